"""A group's controls: a bounded panel of its series without their own steps, and the times when it moved."""

import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._errors import InputError
from scancp._scan.explain.loadings import Regressors, baseline, fit_loadings, takes_logarithm
from scancp._scan.explain.own_steps import Controls, own_spikes
from scancp._scan.gls import step_at
from scancp._scan.one_thread import one_blas_thread
from scancp._scan.separately import scan_derived
from scancp._scan.settings import ScanSettings
from scancp._signal import Signal

MOST_CONTROLS = 32  # so that the cost for each series does not grow with the group
LEAST_ROWS = 30  # under which peers are not used
SEVERAL = 3  # controls with a step at one time, from which the group may have moved there
LEAST_SHARE = 0.5  # of the rows that a control must have


def choose_controls(names: Iterable[str]) -> list[str]:
    """A sample of a group, which series that come and go hardly change."""
    return sorted(
        sorted(names, key=lambda name: (zlib.crc32(name.encode(errors="replace")), name))[:MOST_CONTROLS]
    )


@dataclass(frozen=True, eq=False)
class PanelModel:
    """What turns later rows of the panel's series into controls. Each field has an entry for each series.

    Attributes:
        names: The series.
        logged: Whether it is taken in logarithms.
        offset: What is subtracted from that: its centre, and the steps of its own so far.
        loadings: Column `j` has the weights of the other controls in control `j`.
        level: The newest level of what those leave of it.
        noise: The deviation about that level.
    """

    names: tuple[str, ...]
    logged: BoolArray
    offset: FloatArray
    loadings: FloatArray
    level: FloatArray
    noise: FloatArray

    def controls(self, rows: FloatArray) -> FloatArray:
        """The controls at later rows, from a column for each of `names`.

        A sample that is missing, or far from what the others lead one to expect, is replaced by that. So a
        large new step of one control stays out. A small one leaks until the panel is fitted again.
        """
        with np.errstate(all="ignore"):
            values = np.where(self.logged, np.log(rows), rows) - self.offset
        missing = ~np.isfinite(values)
        values[missing] = 0
        mixing = np.eye(len(self.names)) - self.loadings
        for row in np.flatnonzero(missing.any(axis=1) & ~missing.all(axis=1)):
            own = missing[row]
            wanted = (self.level - values[row] @ mixing)[own]
            values[row, own] = np.linalg.lstsq(mixing[np.ix_(own, own)].T, wanted, rcond=None)[0]
        return np.asarray(values - own_spikes(values @ mixing - self.level, self.loadings, self.noise))

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """Named one-dimensional arrays, from which `from_arrays` makes it again."""
        return {each.name: np.ravel(getattr(self, each.name)) for each in fields(self)} | {
            "names": np.array(self.names, np.str_)
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "PanelModel":
        names = tuple(map(str, arrays["names"]))
        loadings = arrays["loadings"].reshape(len(names), len(names))
        return cls(
            names, arrays["logged"].astype(bool), arrays["offset"], loadings, arrays["level"], arrays["noise"]
        )


@dataclass(frozen=True, eq=False)
class Loadings:
    """How one series follows the controls: a weight for each, and whether they scale it or add to it."""

    weights: FloatArray
    multiplies: bool

    def net(self, values: FloatArray, controls: FloatArray) -> FloatArray:
        """The series as it would be with the controls at their usual values."""
        effect = controls @ self.weights
        return np.asarray(values * np.exp(-effect) if self.multiplies else values - effect)


@dataclass(frozen=True, eq=False)
class Panel:
    """A group's controls over its whole history.

    Attributes:
        model: Their names, and what continues them.
        controls: A column for each, centred, and without its own steps and spikes.
        step_rows: The rows at which some had a step of their own.
        step_sizes: A row for each of those, with the step of each control.
        shared: A row for each time at which the group moved: its row, and the first and last that it may be.
        p_value: For each of those, the chance of such evidence in a group that does not change.
    """

    model: PanelModel
    controls: FloatArray
    step_rows: IntArray
    step_sizes: FloatArray
    shared: IntArray
    p_value: FloatArray

    @classmethod
    @one_blas_thread()
    def of(cls, table: Signal, settings: ScanSettings) -> "Panel":
        """From the series that `choose_controls` chose. It uses the settings period and min_segment."""
        usable = [column for column, values in enumerate(table.values.T) if _can_serve(values)]
        names = tuple(str(table.names[column]) for column in usable)
        if len(usable) < 2:
            nothing = np.empty(0)
            model = PanelModel((), nothing > 0, nothing, np.empty((0, 0)), nothing, nothing)
            no_rows = np.empty(0, np.int64)
            return cls(
                model, np.empty((len(table), 0)), no_rows, np.empty((0, 0)), no_rows.reshape(0, 3), nothing
            )
        values = table.values[:, usable]
        logged = np.array([takes_logarithm(column) for column in values.T])
        values[:, logged] = np.log(values[:, logged])
        centre = np.nanmedian(values, axis=0)
        rows = np.flatnonzero(~np.isnan(values).all(axis=1))
        cleaned = Controls.cleaned(values[rows] - centre)

        usual = np.median(cleaned.values, axis=0)
        cleaned.values -= usual
        step_rows = rows[sorted(cleaned.steps)]
        step_sizes = np.zeros((len(step_rows), len(names)))
        for sizes, (_, own) in zip(step_sizes, sorted(cleaned.steps.items()), strict=True):
            sizes[list(own)] = list(own.values())
        offset = centre + usual + step_sizes.sum(axis=0)
        level = np.array([baseline(column)[-1] for column in cleaned.residuals().T])
        model = PanelModel(names, logged, offset, cleaned.loadings, level, cleaned.noise())
        controls = np.full(values.shape, np.nan)
        controls[rows] = cleaned.values
        movers = dict(zip(step_rows.tolist(), np.count_nonzero(step_sizes, axis=1).tolist(), strict=True))
        return cls(
            model, controls, step_rows, step_sizes, *_shared_times(controls, movers, table.time, settings)
        )

    def at(self, rows: IntArray) -> FloatArray:
        """The controls at these rows of theirs. Where they have none, which is -1, they are interpolated."""
        controls = np.where(rows[:, None] >= 0, self.controls[rows], np.nan)
        known = np.flatnonzero(~np.isnan(controls).any(axis=1))
        if len(known) < LEAST_ROWS:
            return np.zeros_like(controls)
        for column in controls.T if len(known) < len(rows) else ():
            column[:] = np.interp(np.arange(len(rows)), known, column[known])
        return controls

    def loadings_of(self, name: str, values: FloatArray, controls: FloatArray) -> Loadings:
        """How a series follows the controls, which are on its rows. It is no control of itself."""
        present, multiplies = ~np.isnan(values), takes_logarithm(values)
        if not self.model.names or present.sum() < LEAST_ROWS:
            return Loadings(np.zeros(controls.shape[1]), multiplies)
        regressors = Regressors.of(controls[present])
        if name in self.model.names:
            regressors = regressors.without(self.model.names.index(name))
        target = np.log(values[present]) if multiplies else values[present]
        return Loadings(fit_loadings(target - np.median(target), regressors), multiplies)

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """Named one-dimensional arrays, from which `from_arrays` makes it again."""
        own = {each.name: getattr(self, each.name).ravel() for each in fields(self) if each.name != "model"}
        return self.model.to_arrays() | own | {"rows": np.array([len(self.controls)])}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "Panel":
        model = PanelModel.from_arrays(arrays)
        return cls(
            model=model,
            controls=arrays["controls"].reshape(int(arrays["rows"][0]), len(model.names)),
            step_rows=arrays["step_rows"],
            step_sizes=arrays["step_sizes"].reshape(len(arrays["step_rows"]), len(model.names)),
            shared=arrays["shared"].reshape(-1, 3),
            p_value=arrays["p_value"],
        )


def _can_serve(values: FloatArray) -> bool:
    present = values[~np.isnan(values)]
    return len(present) >= max(LEAST_SHARE * len(values), LEAST_ROWS) and bool(np.ptp(present))


def _shared_times(
    controls: FloatArray, movers: Mapping[int, int], time: pd.Index | None, settings: ScanSettings
) -> tuple[IntArray, FloatArray]:
    """The steps of the controls' first principal component, and the times at which many have a step.

    A shift of the whole group also leaves a step in each series that the shared noise moves more or less
    than the others. So where several have one, the component is tested at that very row.
    """
    moves = np.nan_to_num(np.diff(controls, axis=0))
    units = np.abs(moves).mean(axis=0) + np.finfo(np.float64).tiny
    axis = np.linalg.eigh((moves / units).T @ (moves / units))[1][:, -1]
    common = controls @ (axis / units)
    times: list[tuple[int, int, int, float]] = []
    with suppress(InputError):  # The settings do not suit these rows, which each series' own scan will say.
        steps = scan_derived(common, time, min_segment=settings.min_segment, period=settings.period)._found()
        times += zip(steps.index, steps.low, steps.high, steps.p_value, strict=True)
    several = {row: count for row, count in movers.items() if count >= SEVERAL}
    for row, count in several.items():
        shift, error = step_at(common, row)
        p_value = min(2 * special.ndtr(-abs(shift) / error) * len(several), 1)
        times.append((row, row, row, 0.0 if 2 * count >= controls.shape[1] else p_value))
    table = np.array(times).reshape(-1, 4)
    return table[:, :3].astype(np.int64), table[:, 3]
