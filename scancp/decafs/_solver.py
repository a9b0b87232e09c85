"""Minimise the objective for given parameters, and put the answer in the user's rows and units."""

import math

import numpy as np
import pandas as pd

from scancp._arrays import BoolArray, FloatArray
from scancp._errors import InputError
from scancp._result import Changes
from scancp._signal import Signal
from scancp.decafs import _pieces
from scancp.decafs._observations import Observations
from scancp.decafs._parameters import Parameters
from scancp.decafs._result import DeCAFSResult
from scancp.decafs._variogram import is_noiseless

TABLE_ROWS = 1024  # noisy series need a few dozen pieces; the search starts again if it needs more
NO_NOISE = 1e-9  # of the smallest thing that matters: stands in for an sd_nu of 0, which cannot be a unit
LARGEST_RISE = 1e100  # in units of the noise: beyond it a rise is a change anyway, and squares overflow


def solve(signal: Signal, samples: Observations, parameters: Parameters, beta: float | None) -> DeCAFSResult:
    """The exact minimiser. `beta` defaults to twice the logarithm of the number of samples."""
    beta = default_beta(samples) if beta is None else beta
    rises = np.diff(samples.values)
    unit = max(parameters.sd_nu, NO_NOISE * parameters.sd_eta)
    noiseless = not unit
    if noiseless:
        rises, unit = _noiseless_rises(samples, rises)
    scaled = rises.clip(-LARGEST_RISE * unit, LARGEST_RISE * unit) / unit
    phi = parameters.phi
    variance = 1 / ((1 - phi) * (1 + phi))
    links = _links(samples, phi, variance, (parameters.sd_eta / unit) ** 2)

    changes, table = _search(scaled, links, variance, beta, _reach(phi, beta))
    residuals, variances, misfit = _pieces.smooth(scaled, links, variance, changes)

    at = np.flatnonzero(changes)
    objective = misfit + beta * len(at)
    levels = samples.values - unit * residuals
    shift_se = unit * np.sqrt(variances[at] + links[at, 2])  # The drift's own step is no part of a shift.
    return DeCAFSResult(
        _signal=signal,
        _changes=Changes(
            column=np.zeros(len(at), np.int64),
            index=samples.rows[at + 1],
            shift=rises[at] - unit * (residuals[at + 1] - residuals[at]),
            shift_se=np.zeros(len(at)) if noiseless else shift_se,
        ),
        signal=_fill_gaps(samples, levels, changes),
        cost_function=_cost_function(table, samples.values[-1], unit, objective),
        estimated_parameters=parameters,
        beta=beta,
        objective=objective,
    )


def default_beta(samples: Observations) -> float:
    return 2 * math.log(max(len(samples), 2))


def _noiseless_rises(samples: Observations, rises: FloatArray) -> tuple[FloatArray, float]:
    """The rises without rounding errors, and a unit in which every other one is a change."""
    moved = np.abs(rises) > samples.rounding
    if moved.any() and not is_noiseless(samples, slope=0.0):
        raise InputError(
            "sd_eta and sd_nu are both 0, but the series is noisy, so every sample would be a change. "
            "Give a positive sd_nu, or estimate it from a series that has noise."
        )
    return np.where(moved, rises, 0.0), NO_NOISE * (np.abs(rises[moved]).min() if moved.any() else 1.0)


def _links(samples: Observations, phi: float, variance: float, drift: float) -> FloatArray:
    """Minimising over the g − 1 missing samples of a gap leaves one term for g steps of each process."""
    gaps = np.diff(samples.ticks)
    links = np.tile([phi, 1.0, drift], (len(gaps), 1))
    wide = np.flatnonzero(gaps > 1)
    rho = phi ** gaps[wide]
    links[wide] = np.column_stack([rho, variance * (1 - rho) * (1 + rho), drift * gaps[wide]])
    return links


def _reach(phi: float, beta: float) -> float:
    """A bound on optimal residuals. Gaps only tighten it.

    Two changes would let any run of levels move together, so at the optimum no such move gains more
    than 2β. That bounds the noise term's gradient along every run, and a residual is that gradient
    along φ^|k| / (1 − φ²): a mixture of runs if φ ≥ 0, and otherwise a sum of single samples.
    """
    if phi >= 0:
        return math.sqrt(beta) * math.sqrt(4 - 2 * (1 - phi) ** 2) / (1 - phi**2)
    return math.sqrt(beta) * math.sqrt(2 + 2 * phi**2) / (1 + phi) ** 2


def _search(
    rises: FloatArray, links: FloatArray, variance: float, beta: float, reach: float
) -> tuple[BoolArray, FloatArray]:
    rows = TABLE_ROWS
    while True:
        work = np.zeros((4, rows, _pieces.HISTORY + 1))
        changes, last = _pieces.search(rises, links, variance, beta, reach, work)
        if last:
            return changes, work[0, : last + 1]
        rows *= 8


def _fill_gaps(samples: Observations, levels: FloatArray, changes: BoolArray) -> FloatArray:
    """The level in every row: a straight line across a gap, or flat until the change that ends it."""
    if len(samples) == len(samples.clock):
        return levels
    filled = np.interp(samples.clock, samples.ticks, levels)
    before = (np.searchsorted(samples.ticks, samples.clock, side="right") - 1).clip(min=0)
    return np.where(np.append(changes, False)[before], levels[before], filled)


def _cost_function(table: FloatArray, last_value: float, unit: float, objective: float) -> pd.DataFrame:
    """Turn the pieces over the last residual into pieces over the last level."""
    edges = last_value - unit * table[::-1, _pieces.RIGHT]
    pieces = table[:0:-1]
    return pd.DataFrame(
        {
            "low": edges[:-1],
            "high": edges[1:],
            "center": last_value - unit * pieces[:, _pieces.MEAN],
            "width": unit * np.sqrt(pieces[:, _pieces.VARIANCE]),
            "minimum": objective + pieces[:, _pieces.COST],
        }
    )
