"""Fit a series to its covariates, beside its own drift and steps.

The fit is generalised least squares, so a drift is credited to no covariate. Each group of terms has its own
ridge penalty, chosen by the marginal likelihood (automatic relevance determination), which drops most.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import linalg, ndimage, signal

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._scan.explain.alignment import Covariates
from scancp._scan.explain.model import (
    LAGS,
    LONGEST_DELAY,
    CovariateModel,
    Terms,
    hidden_output,
    lagged,
    network_inputs,
)
from scancp._scan.explain.ranges import excursions
from scancp._scan.gls import bend_columns, falling_spectrum, step_columns, to_cosines
from scancp._scan.separately import scan_derived
from scancp._scan.settings import ScanSettings

LEAST_ROWS = 40  # under which no covariate is credited
MOST_ROWS = 12_000  # that are fitted. A longer series gives this many in evenly spaced blocks.
BLOCKS = 12
MOST_PAIRED = 4  # covariates of which every pair is tried before any has been credited
LONG_GAP = 12  # rows left out, across which the level is free
TURNS = 3  # of fitting the weights and estimating the residuals' spectrum
NETWORK_TURNS = 4  # of training the hidden layer, and fitting the rest again beside it
UPDATES = 12  # of the penalties in each turn
DROPPED = 1e4  # penalty, for each row, at which a group of terms is dropped
SPIKE = 5.0  # deviations from the running median at which a residual is clipped
FOLDS = 10
STRIDE = 8  # rows across which the moves are taken that a covariate must predict
LEAST_GAIN = 20.0  # variances of such a move by which it must lower the held-out error
CLEAR_DELAY = 5.0  # z-score of the cross-correlation from which a delay is believed
STEP_ALPHA = 0.05  # at which a step of the net series is fitted beside the covariates


@dataclass(frozen=True, eq=False)
class _Design:
    """The terms at the rows that are fitted.

    Attributes:
        columns: A column a term.
        group: The number of each column's group, which shares a penalty.
        place: Each column's lag, and its number among the model's weights for that lag.
        uses: For each column, which covariates it is made of.
    """

    columns: FloatArray
    group: IntArray
    place: IntArray
    uses: BoolArray

    @classmethod
    def of(cls, terms: Terms, values: FloatArray, rows: IntArray, *, products: bool) -> "_Design":
        inputs = terms.inputs(values)
        columns: list[FloatArray] = []
        group, place, uses = [], [], []
        first = 0
        for covariates, curve in terms.curves(inputs, products=products):
            for lag, time_constant in enumerate(LAGS):
                group += [len(columns)] * curve.shape[1]
                place += [(lag, first + column) for column in range(curve.shape[1])]
                uses += [np.isin(np.arange(inputs.shape[1]), covariates)] * curve.shape[1]
                columns.append(lagged(curve, time_constant)[rows])
            first += curve.shape[1]
        return cls(np.hstack(columns), np.array(group), np.array(place), np.array(uses))


@dataclass(frozen=True, eq=False)
class _Fit:
    """A fit of some target, which is the series or its logarithm.

    Attributes:
        weights: One for each column of the design.
        prior: The variance that each weight was allowed. It is 0 for those that were dropped.
        target: The target with its spikes clipped.
        residual: What is left of that, without the steps.
        spectrum: That of the residual.
        deviance: Twice the negative log-likelihood.
    """

    weights: FloatArray
    prior: FloatArray
    target: FloatArray
    residual: FloatArray
    spectrum: FloatArray
    deviance: float


def fit_covariates(
    values: FloatArray, time: pd.Index | None, covariates: Covariates, settings: ScanSettings
) -> CovariateModel:
    """The model of one series. Of the settings it uses the solver, the accelerator and the period."""
    delays = np.array([_delay(values, column) for column in covariates.values.T])
    terms = Terms.of(covariates.values, delays)
    known = terms.delayed(covariates.known) & ~np.isnan(values)[:, None]
    credited = _credited(values, terms, covariates.values, known)
    terms, inputs = terms.take(credited), covariates.values[:, credited]
    rows = _fitted_rows(known[:, credited])
    if not len(credited) or len(rows) < LEAST_ROWS:
        return CovariateModel(
            (), terms.take(credited[:0]), np.empty((len(LAGS), 0)), np.empty((2, 0)), 0.0, False
        )

    design = _Design.of(terms, inputs, rows, products=True)
    # A move to values that were never seen teaches nothing: it may only coincide with a step of the series.
    edges = [
        edge
        for column in terms.delayed(inputs).T
        for each in excursions(column)
        for edge in (each.start, each.end)
    ]
    fit, multiplies = _better_scale(values[rows], design, _cuts(rows, edges))
    names = tuple(covariates.names[each] for each in credited)
    target = np.log(values[rows]) if multiplies else values[rows]

    def model_of(fit: _Fit, hidden: FloatArray) -> CovariateModel:
        weights = np.zeros(design.place.max(axis=0) + 1)
        weights[tuple(design.place.T)] = fit.weights
        model = CovariateModel(names, terms, weights, hidden, 0.0, multiplies)
        return replace(model, offset=float(np.median(model.effect(inputs)[rows])))

    hidden = np.empty((len(LAGS) * len(names) + 2, 0))
    for turn in range(NETWORK_TURNS):
        net = np.full(len(values), np.nan)
        net[rows] = model_of(fit, hidden).net(values, inputs)[rows]
        steps = scan_derived(net, time, period=settings.period, alpha=STEP_ALPHA).changepoints
        features = network_inputs(terms.inputs(inputs))[rows]
        learned = hidden_output(features, hidden)
        if turn or len(steps):
            fit = _fit(target - learned, design, _cuts(rows, [*edges, *steps]))
        if settings.solver != "lightning":
            break
        from scancp._scan.explain.network import train_hidden_layer

        better = train_hidden_layer(
            features, fit.residual + learned, fit.spectrum, hidden, settings.accelerator
        )
        if better is None:
            break
        hidden = better
    return model_of(fit, hidden)


def _delay(values: FloatArray, covariate: FloatArray) -> int:
    """The lag at which the two move together most, if they clearly do. Of near ties, the shortest."""
    ours, theirs = _tamed_moves(values), _tamed_moves(covariate)
    scale = np.linalg.norm(ours) * np.linalg.norm(theirs) / np.sqrt(len(ours))
    if not scale:
        return 0
    lags = signal.correlate(ours, theirs)[len(ours) - 1 :][: min(LONGEST_DELAY, len(ours) // 10) + 1]
    scores = np.abs(lags) / scale
    return int(np.argmax(scores > 0.9 * scores.max())) if scores.max() > CLEAR_DELAY else 0


def _tamed_moves(values: FloatArray) -> FloatArray:
    """The roots of the first differences, clipped so that no spike can decide a correlation."""
    moves = np.nan_to_num(np.diff(values))
    sizes = np.sqrt(np.abs(moves))
    most = np.quantile(sizes[sizes > 0], 0.99) if sizes.any() else 0
    return np.asarray(np.sign(moves) * np.minimum(sizes, most))


def _fitted_rows(known: BoolArray) -> IntArray:
    rows = np.flatnonzero(known.all(axis=1))
    if len(rows) <= MOST_ROWS:
        return rows
    length = MOST_ROWS // BLOCKS
    starts = np.linspace(0, len(rows) - length, BLOCKS).astype(np.int64)
    return np.asarray(rows[np.unique(starts[:, None] + np.arange(length))])


def _cuts(rows: IntArray, steps: list[int]) -> IntArray:
    """Where the level is free among the fitted `rows`: at these steps, and after each long gap."""
    spacing = np.diff(rows)
    gaps = 1 + np.flatnonzero(spacing > LONG_GAP * np.median(spacing))
    cuts = np.union1d(np.searchsorted(rows, steps), gaps)
    return cuts[(cuts > 0) & (cuts < len(rows))]


def _credited(values: FloatArray, terms: Terms, inputs: FloatArray, known: BoolArray) -> IntArray:
    """The covariates that predict the series' moves in one part of it from those in the others.

    So a covariate whose only step happens to fall on the series' own is not credited with it.
    """
    tried = np.flatnonzero((terms.high > terms.low) & (known.sum(axis=0) >= LEAST_ROWS))
    # A covariate that is seldom known may not hide the others' worth, so the scarcest waits for its turn.
    while len(tried) > 1 and known[:, tried].all(axis=1).sum() < LEAST_ROWS:
        tried = np.delete(tried, known[:, tried].sum(axis=0).argmin())
    rows = _fitted_rows(known[:, tried])
    if not len(tried) or not np.ptp(values[rows]):
        return tried[:0]
    design = _Design.of(terms.take(tried), inputs[:, tried], rows, products=len(tried) <= MOST_PAIRED)
    fit = _fit(values[rows], design, _cuts(rows, []))

    doubtful = np.zeros(len(values), bool)
    for column in terms.delayed(inputs)[:, tried].T:
        for each in excursions(column):
            doubtful |= each.doubtful
    folds = _Folds.of(fit, design, ~doubtful[rows])
    kept = np.ones(len(tried), bool)
    while kept.any():
        dropped = np.asarray(design.uses[:, ~kept].any(axis=1))
        errors = folds.errors(dropped)
        gains = np.full(len(tried), np.inf)
        for covariate in np.flatnonzero(kept):
            by_fold = folds.errors(dropped | design.uses[:, covariate]) - errors
            gains[covariate] = by_fold.sum() - min(by_fold.min(), 0)
        if gains.min() > LEAST_GAIN:
            break
        kept[gains.argmin()] = False
    return tried[kept]


@dataclass(frozen=True, eq=False)
class _Folds:
    """The Gram matrices of the moves in each stretch of time, with the target last, in units of the noise."""

    grams: FloatArray
    active: BoolArray

    @classmethod
    def of(cls, fit: _Fit, design: _Design, usable: BoolArray) -> "_Folds":
        active = fit.prior > 0
        table = np.column_stack([design.columns[:, active] * np.sqrt(fit.prior[active]), fit.target])
        left = fit.residual[STRIDE:] - fit.residual[:-STRIDE]
        noise = max(float(left.std()), 1e-6 * float(np.ptp(fit.target)))
        moves = (table[STRIDE:] - table[:-STRIDE]) * (usable[STRIDE:] & usable[:-STRIDE])[:, None] / noise
        # Each fold begins a stride late, so that no step is in two.
        parts = [part[STRIDE:] for part in np.array_split(moves, min(FOLDS, len(moves) // (2 * STRIDE)))]
        return cls(np.array([part.T @ part for part in parts]), active)

    def errors(self, without: BoolArray) -> FloatArray:
        """Each fold's squared error under the fit to the others, without some columns of the design."""
        columns = np.r_[np.flatnonzero(~without[self.active]), self.grams.shape[1] - 1]
        grams = self.grams[:, columns][:, :, columns]
        others = grams.sum(axis=0) - grams
        weights = np.linalg.solve(others[:, :-1, :-1] + np.eye(len(columns) - 1), others[:, :-1, -1:])
        signed = np.concatenate([weights[..., 0], -np.ones((len(grams), 1))], axis=1)
        return np.asarray(np.einsum("fi,fij,fj->f", signed, grams, signed))


def _better_scale(values: FloatArray, design: _Design, cuts: IntArray) -> tuple[_Fit, bool]:
    """The likelier of the fits to the series and to its logarithm, and whether that is the logarithm."""
    plain = _fit(values, design, cuts)
    if values.min() <= 0:
        return plain, False
    logged = _fit(np.log(values), design, cuts)
    jacobian = 2 * (len(values) - 1) * np.log(values).mean()
    multiplies = bool(logged.deviance + jacobian < plain.deviance)
    return (logged if multiplies else plain), multiplies


def _fit(target: FloatArray, design: _Design, cuts: IntArray) -> _Fit:
    size = len(target)
    low, high = np.quantile(target, [0.01, 0.99])
    unit = float(high - low) or float(np.ptp(target)) or 1.0
    scaled = (target - low) / unit
    clipped = scaled.clip(-1, 2)
    free = np.column_stack([step_columns(size, cuts), bend_columns(size)])
    free_cosines, cosines = to_cosines(free), to_cosines(design.columns)
    spectrum = falling_spectrum(to_cosines(clipped))
    for _ in range(TURNS):
        deviation = np.sqrt(spectrum)[:, None]
        basis, triangle = np.linalg.qr(free_cosines / deviation)
        table = np.column_stack([cosines, to_cosines(clipped)]) / deviation
        along = basis.T @ table
        table -= basis @ along
        weights, prior, freedom = _sparse_ridge(table.T @ table, design.group, size - 1 - free.shape[1])
        levels = np.linalg.lstsq(triangle, along @ np.r_[-weights, 1], rcond=None)[0]
        fitted = design.columns @ weights + free @ levels
        residual = _without_spikes(scaled - fitted)
        clipped = fitted + residual
        spectrum = falling_spectrum(to_cosines(residual), (basis**2).sum(axis=1))
    deviance = np.log(spectrum).sum() + 2 * (size - 1) * np.log(unit) + 2 * freedom
    return _Fit(
        unit * weights, unit**2 * prior, unit * clipped, unit * residual, unit**2 * spectrum, deviance
    )


def _sparse_ridge(gram: FloatArray, group: IntArray, rows: int) -> tuple[FloatArray, FloatArray, float]:
    """The weights, their prior variances, and the degrees of freedom, by MacKay's updates of the penalties.

    The last row and column of `gram` are the target's.
    """
    counts = np.bincount(group)
    scale = np.sqrt(np.bincount(group, np.diag(gram)[:-1]) / counts / rows)
    penalty = np.where(scale > 1e-9 * scale.max(), 1e-3 * rows, np.inf)
    scale[np.isinf(penalty)] = 1
    weights, prior = np.zeros((2, len(group)))
    freedom = 0.0
    for _ in range(UPDATES):
        active = np.flatnonzero(penalty[group] < DROPPED * rows)
        weights[:] = prior[:] = freedom = 0
        if not len(active):
            break
        unit, ridge = scale[group[active]], penalty[group[active]]
        inverse = linalg.inv(gram[np.ix_(active, active)] / np.outer(unit, unit) + np.diag(ridge))
        products = gram[active, -1] / unit
        solved = inverse @ products
        used = (1 - ridge * np.diag(inverse)).clip(1e-9)
        freedom = float(used.sum())
        error = max(gram[-1, -1] - solved @ (products + ridge * solved), 1e-12 * gram[-1, -1])
        variance = error / max(rows - freedom, 1)
        weights[active] = solved / unit
        prior[active] = variance / ridge / unit**2
        sizes = np.bincount(group[active], solved**2, len(counts))
        wanted = variance * np.bincount(group[active], used, len(counts))
        penalty = np.divide(wanted, sizes, out=np.full(len(counts), np.inf), where=sizes > 0).clip(
            1e-9 * rows
        )
    return weights, prior, freedom


def _without_spikes(residual: FloatArray) -> FloatArray:
    level = ndimage.median_filter(residual, 2 * LONG_GAP + 1, mode="mirror")
    reach = SPIKE * np.quantile(np.abs(residual - level), 0.9) / 1.645
    return np.asarray(residual.clip(level - reach, level + reach)) if reach else residual
