"""Find the steps and spikes that are a control's own, so that they show in no series that it serves.

A step in one control moves the residuals of all that lean on it, and its own the most, in units of the noise.
So the residuals' shifts at one time are explained by forward selection: the series with the largest first.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from scancp._arrays import BoolArray, FloatArray, IntArray, among
from scancp._scan.explain.loadings import Regressors, baseline, deviation, fit_loadings
from scancp._scan.gls import StepFit, fit_steps

ROUNDS = 6
NEW_STEP = (
    3.6  # z-score of a step at a new time. It is lenient: one that is missed leaks, and a false one hardly.
)
SAME_TIME = 3.0  # that of a step at a time when another series has one
NEAR = 3  # rows within which two steps are at the same time
APART = 25  # rows within which only one new time is taken up in a round
SPIKE = 3.0  # deviations at which a residual is clipped
CELL = 4.0  # deviations from which a sample is a spike of the control's own
MOST_SPIKES = 3  # controls that are mended in one row


@dataclass(eq=False)
class Controls:
    """A table of controls while it is cleaned: a column a series.

    Attributes:
        values: The controls, with their missing samples filled in, and without the own steps found so far.
        present: Which samples were given.
        loadings: Column `j` has the weights of the other controls in control `j`.
        steps: For each row at which some have a step of their own, its size in each of those.
    """

    values: FloatArray
    present: BoolArray
    loadings: FloatArray
    steps: dict[int, dict[int, float]] = field(default_factory=dict)

    @classmethod
    def cleaned(cls, table: FloatArray) -> "Controls":
        """The controls without their own steps and spikes."""
        present, rows = ~np.isnan(table), np.arange(len(table))
        bridged = [
            np.interp(rows, rows[own], column[own]) for column, own in zip(table.T, present.T, strict=True)
        ]
        controls = cls(np.column_stack(bridged), present, np.zeros((table.shape[1],) * 2))
        for turn in range(ROUNDS):
            controls._fit(afresh=turn < 2)
            controls._fill()
            if not controls._take_out_steps() and turn:
                break
        controls.values -= own_spikes(controls.surprises(), controls.loadings, controls.noise())
        return controls

    def residuals(self) -> FloatArray:
        """What the other controls leave of each."""
        return self.values - self.values @ self.loadings

    def surprises(self) -> FloatArray:
        """The residuals about their running medians."""
        return np.column_stack([column - baseline(column) for column in self.residuals().T])

    def noise(self) -> FloatArray:
        """The deviation of each control's residual."""
        pairs = zip(self.surprises().T, self.present.T, strict=True)
        return np.array([deviation(column[own]) or np.inf for column, own in pairs])

    def _fit(self, *, afresh: bool) -> None:
        everywhere = Regressors.of(self.values)
        for column, own in enumerate(self.present.T):
            regressors = everywhere if own.all() else Regressors.of(self.values[own])
            start = None if afresh else self.loadings[:, column]
            self.loadings[:, column] = fit_loadings(
                self.values[own, column], regressors.without(column), start
            )
            self.loadings[column, column] = 0

    def _fill(self) -> None:
        """A missing sample is what the others lead one to expect, at the series' level beside the gap."""
        rows = np.arange(len(self.values))
        for column in np.flatnonzero(~self.present.all(axis=0)):
            own = self.present[:, column]
            expected = self.values @ self.loadings[:, column]
            level = np.interp(rows, rows[own], baseline((self.values[:, column] - expected)[own]))
            self.values[~own, column] = (expected + level)[~own]

    def _take_out_steps(self) -> bool:
        """Measure the known steps again, and add new ones. Say whether there were any."""
        noise = self.noise()
        residuals = self.residuals()
        cuts = [
            np.array([row for row in sorted(self.steps) if column in self.steps[row]], np.int64)
            for column in range(len(noise))
        ]
        fits = [_fit_clipped(*each) for each in zip(residuals.T, cuts, noise, strict=True)]
        errors = np.column_stack([fit.errors for fit in fits])
        scores = np.column_stack([fit.scores for fit in fits]) * self.present
        shifts = scores * np.where(np.isfinite(errors), errors, 0)
        for column, (fit, own) in enumerate(zip(fits, cuts, strict=True)):
            shifts[own, column] = fit.shift
            errors[own, column] = fit.error

        known = np.array(sorted(self.steps), np.int64)
        strongest = np.abs(scores).max(axis=1)
        strongest[among(np.arange(len(scores)), known, NEAR)] = 0
        peaks = np.flatnonzero(
            (strongest > NEW_STEP) & (strongest == ndimage.maximum_filter1d(strongest, 2 * APART + 1))
        )
        added = False
        for row in [*known.tolist(), *peaks[np.diff(peaks, prepend=-APART - 1) > APART].tolist()]:
            added |= self._select(row, shifts[row], errors[row], noise)
        return added

    def _select(self, row: int, shifts: FloatArray, errors: FloatArray, noise: FloatArray) -> bool:
        """Explain the residuals' `shifts` at one row by steps in few series. Say whether any is new."""
        mixing = np.eye(len(noise)) - self.loadings.T
        before = np.zeros(len(noise))
        for column, size in self.steps.pop(row, {}).items():
            before[column] = size
        shifts = shifts + mixing @ before
        chosen: list[int] = []
        sizes, left = np.zeros(len(noise)), shifts
        while len(chosen) < len(noise) - 1:
            clear = np.abs(left) > SAME_TIME * errors
            clear[chosen] = False
            if not clear.any():
                break
            chosen.append(int(np.where(clear, np.abs(left) / noise, -1).argmax()))
            sizes[chosen] = np.linalg.lstsq(mixing[np.ix_(chosen, chosen)], shifts[chosen], rcond=None)[0]
            left = shifts - mixing @ sizes
        self.values[row:] -= sizes - before
        if chosen:
            self.steps[row] = {column: float(sizes[column]) for column in chosen}
        return bool((before[chosen] == 0).any())


def own_spikes(surprises: FloatArray, loadings: FloatArray, noise: FloatArray) -> FloatArray:
    """The part of each sample that is a spike of that control alone, from the residuals' surprises."""
    spikes, rows = np.zeros_like(surprises), np.arange(len(surprises))
    for _ in range(min(MOST_SPIKES, len(noise) - 1)):
        left = surprises - spikes + spikes @ loadings
        worst = (np.abs(left) / noise).argmax(axis=1)
        size = left[rows, worst]
        spikes[rows, worst] += size * (np.abs(size) > CELL * noise[worst])
    return spikes


def _fit_clipped(residual: FloatArray, cuts: IntArray, noise: float) -> StepFit:
    level = baseline(residual)
    return fit_steps(residual.clip(level - SPIKE * noise, level + SPIKE * noise), cuts)
