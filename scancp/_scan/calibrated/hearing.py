"""The second look: the scout's leads, with what the regression says of each, given the likely others."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from scancp._arrays import BoolArray, IntArray, among, median_of
from scancp._scan.calibrated.contrasts import Table
from scancp._scan.calibrated.evidence import OFFSETS, REACH, Evidence, below_peak
from scancp._scan.calibrated.gaps import across_gaps
from scancp._scan.calibrated.model import Model, Verdicts
from scancp._scan.calibrated.noise import fit_model
from scancp._scan.calibrated.samples import Samples
from scancp._scan.calibrated.scout import LIKELY, Leads
from scancp._scan.calibrated.sizes import Sizes, measure
from scancp._scan.calibrated.transitions import find_transitions, spanned, without_transitions

CONFIRMED = 5.0**2  # the regression's evidence, without which no step is vouched for


@dataclass(frozen=True, eq=False)
class Hearing:
    """What the judge is shown of one series. `believed` are the ordered slots of steps found before."""

    evidence: Evidence
    leads: Leads
    believed: IntArray = field(default_factory=lambda: np.empty(0, np.int64))

    @cached_property
    def transitions(self) -> IntArray:
        return find_transitions(self.evidence.samples, self.leads.candidates.at[self._is_likely])

    @cached_property
    def model(self) -> Model:
        return fit_model(self._steady, self.likely)

    @cached_property
    def sizes(self) -> Sizes:
        return self.measure(self.likely, self._slots, self.leads.candidates.way, self._verdicts[0])

    @property
    def likely(self) -> IntArray:
        """The slots of the steps that the regression takes as given."""
        return self._slots[self._is_likely]

    def confirms(self, vouched: IntArray) -> BoolArray:
        """Which leads are at the ordered slots `vouched`, with the regression's backing."""
        return among(self._slots, vouched) & (self._verdicts[0].evidence > CONFIRMED)

    def test(self, steps: IntArray, slots: IntArray) -> Verdicts:
        """The regression's verdict on a step at each of `slots`, given the other `steps`."""
        return self._with_gaps(self.model.verdicts(steps, slots), steps, slots)

    def _with_gaps(self, verdicts: Verdicts, steps: IntArray, slots: IntArray) -> Verdicts:
        """A step in a long gap has a test of its own."""
        model, samples = self.model, self.evidence.samples
        gaps = across_gaps(model, steps, samples.w, samples.min_segment)
        at, across = np.searchsorted(model.track.slot, slots), np.searchsorted(model.track.slot, gaps.slot)
        ours, theirs = np.nonzero(at[:, None] == across)
        verdicts.shift[ours], verdicts.error[ours] = gaps.shift[theirs, 0], gaps.error[theirs, 0]
        verdicts.evidence[ours] = gaps.evidence[theirs]
        return verdicts

    def measure(self, steps: IntArray, slots: IntArray, way: IntArray, tested: Verdicts) -> Sizes:
        return measure(self._steady, steps, slots, way, tested)

    def rows(self) -> Table:
        """A row a lead: what the scout was shown, and then what has been learned since."""
        model, ladder, (verdicts, flat, narrow) = self.model, self.model.ladder, self._verdicts
        (at, way), unit = self.leads.candidates, self.evidence.contrasts.unit
        size, (shifts, scales) = np.abs(verdicts.shift) + unit / 4, self.sizes
        aside = np.r_[0, np.cumsum(model.outliers[self.evidence.samples.present])]
        columns = [
            np.arcsinh(self.leads.odds / 2),
            *(np.arcsinh(np.sqrt(each.evidence) / 3) * 2 - 2 for each in (verdicts, flat, narrow)),
            *(np.arcsinh(way * each.shift / each.error / 3) * 2 - 2 for each in (verdicts, flat, narrow)),
            *(np.arcsinh(way * each.shift / unit) for each in (verdicts, flat, narrow)),
            *(np.log(ladder.halves[each.rung] / 50) for each in (verdicts, flat)),
            *(ladder.ranks[each.rung] == 1 for each in (verdicts, flat)),
            np.log(ladder.spreads[verdicts.rung]),
            among(np.searchsorted(model.track.slot, self._slots), model.track.walls),
            np.log1p(np.ptp(spanned(self._slots, self.transitions), axis=0)),
            np.arcsinh(way[:, None] * (shifts[:, 1:] - shifts[:, :1]) / scales[:, :1] / 2),
            np.arcsinh(way[:, None] * shifts[:, 1:] / size[:, None]),
            np.log(scales[:, 0] / unit) / 2,
            *(np.log1p(np.abs(aside[(at + side).clip(0, len(aside) - 1)] - aside[at])) for side in (-12, 12)),
            self._is_likely,
        ]
        known = np.flatnonzero(self._is_likely)
        for side in ("left", "right"):
            beside = np.r_[-1, known, -1][np.searchsorted(at[known], at, side) + (side == "right")]
            columns += [
                np.where(beside < 0, 3, np.log(np.abs(at[beside] - at).clip(1, 1000)) - 4),
                np.where(beside < 0, 0, np.arcsinh(way * verdicts.shift[beside] / size)),
                np.where(beside < 0, 0, np.arcsinh(self.leads.odds[beside] / 2)),
            ]
        whole = [
            np.arctanh(model.phi),
            np.log1p(100 * aside[-1] / len(aside)),
            np.log1p(len(known)),
            np.log1p(len(at) - len(known)),
            np.log(ladder.spreads[ladder.top]),
            np.log(ladder.halves[ladder.top] / 50),
            np.log(median_of(1 / model.track.weight) / unit + 0.01),
        ]
        learned = np.column_stack([*columns, np.tile(whole, (len(at), 1))]).clip(-6, 6)
        return np.hstack([self.evidence.of(self.leads.candidates), learned], dtype=np.float32)

    def around(self) -> Table:
        """The scout's views of the positions near each lead, and the regression's likelihood of each."""
        present, slots = self.evidence.samples.present, self._slots
        near = present[(self.leads.candidates.at[:, None] + OFFSETS).clip(1, len(present) - 1)]
        near = near.clip(slots[:, None] - 4 * REACH, slots[:, None] + 4 * REACH)
        scores = self.model.profiles(self.likely, slots, self._verdicts[0].rung, near[:, [0, -1]] + [0, 1])
        scores = np.take_along_axis(scores, near - near[:, :1], axis=1) * self.leads.candidates.way[:, None]
        likelihood = below_peak(np.maximum(scores, 0) ** 2 / 2)[:, :, None]
        return np.concatenate(
            [self.evidence.around(self.leads.candidates), likelihood], axis=2, dtype=np.float32
        )

    @cached_property
    def _steady(self) -> Samples:
        return without_transitions(self.evidence.samples, self.transitions)

    @cached_property
    def _slots(self) -> IntArray:
        return self.evidence.samples.present[self.leads.candidates.at]

    @cached_property
    def _is_likely(self) -> BoolArray:
        odds = np.where(
            among(self._slots, self.believed), self.leads.odds.clip(LIKELY + 0.1), self.leads.odds
        )
        return self.leads._replace(odds=odds).likely(self.evidence.samples.min_segment)

    @cached_property
    def _verdicts(self) -> tuple[Verdicts, Verdicts, Verdicts]:
        """On the ladder as it is, on all of it, which ends in a flat trend, and on its lower half."""
        top, highest = self.model.ladder.top, len(self.model.ladder.halves) - 1
        own, flat, narrow = self.model.verdicts_up_to([top, highest, top // 2], self.likely, self._slots)
        return self._with_gaps(own, self.likely, self._slots), flat, narrow
