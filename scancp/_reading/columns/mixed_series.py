"""What labels show about rows whose times never repeat: are they of one series, or of several?"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np
import pandas as pd

from scancp._arrays import FloatArray, IntArray
from scancp._reading.columns.traits import FEWEST_STEPS, is_even
from scancp._reading.values.packed_times import DAY

STEADY_SHARE = 0.6  # of the steps are equal on one series' clock, even if it stops at weekends
TURN_SHARE = 0.8  # of the rows change label where devices are polled in turn, and a few do not answer
MINGLED_SHARE = 0.25  # of the rows change label where devices report at will. A state lasts longer.
ROUND_SHARE = 0.2  # of its period: a working day or week fills more, and a round of polling far less
LEVELS_APART = 2  # times the usual step within a label. In one series, neighbouring rows differ no more.


class Grouping(Enum):
    """How many series the labels stand for."""

    ONE = auto()
    LIKELY_ONE = auto()
    OPEN = auto()
    SEVERAL = auto()


@dataclass(frozen=True, eq=False)
class Labelled:
    """The rows of a table in time order, within each of the series that are already known.

    Attributes:
        rows: Their positions in the table.
        ticks: Their times, as numbers.
        known: The known series of each.
        codes: A number for each pair of a known series and a label.
    """

    rows: IntArray
    ticks: FloatArray
    known: IntArray
    codes: IntArray

    @cached_property
    def changing(self) -> float:
        """The share of rows whose label is not that of the row before."""
        count = len(np.unique(self.codes))
        if count == len(np.unique(self.known)) or count * (FEWEST_STEPS + 1) > len(self.rows):
            return 0
        return float(np.mean(_steps(self.codes, self.known) != 0))

    @cached_property
    def period(self) -> float:
        """The usual time from one row of a label to its next."""
        return float(np.median(_steps(self.ticks, self.codes)))

    def is_steady(self) -> bool:
        """Whether all the labels together make one regular clock."""
        return is_even(_steps(self.ticks, self.known), STEADY_SHARE)

    def is_mingled(self) -> bool:
        """Whether the labels change too often to be states of one series."""
        return self.changing >= MINGLED_SHARE

    def take_turns(self) -> bool:
        """Whether the labels come round again and again, after equal times or equally many rows."""
        counts = np.arange(len(self.rows))
        return self.changing >= TURN_SHARE and any(
            is_even(_steps(clock, self.codes), STEADY_SHARE) for clock in (self.ticks, counts)
        )

    def are_polled(self) -> bool:
        """Whether each round of turns is quick, and followed by a long pause."""
        labels = len(np.unique(self.codes)) / len(np.unique(self.known))
        # Of two labels' steps, half are pauses, so the median may be one.
        turn = np.quantile(_steps(self.ticks, self.known), 0.4)
        return bool(labels * turn < ROUND_SHARE * self.period)

    def lie_in_blocks(self) -> bool:
        """Whether the file gives all the rows of one label, and then those of the next."""
        codes = self.codes[np.argsort(self.rows)]
        return self.changing > 0 and len(np.flatnonzero(np.diff(codes))) < len(np.unique(codes))

    def overlap(self) -> bool:
        """Whether some labels cover the same times."""
        return len(np.flatnonzero(np.diff(self.codes))) >= 2 * len(np.unique(self.codes))

    def differ_in_level(self, values: FloatArray) -> bool:
        """Whether a column of the table jumps to and fro as the labels change."""
        values = values[self.rows]
        between = np.diff(values)[(np.diff(self.codes) != 0) & (np.diff(self.known) == 0)]
        jump, step = (pd.Series(np.abs(steps)).mean() for steps in (between, _steps(values, self.codes)))
        return bool(jump > LEVELS_APART * step > 0)


def classify_labels(
    labelled: Labelled, columns: Iterable[FloatArray], *, named: bool, dated: bool
) -> Grouping:
    """How many series the labels stand for, given some columns of values.

    `named` says that the labels are text or are headed as series are. Other numbers may be a counter that
    wraps round, or a measurement, so it takes more to show that they name series.
    """
    turns = labelled.take_turns()
    apart = (turns or (named and labelled.is_mingled())) and any(map(labelled.differ_in_level, columns))
    if turns:
        # Weekdays and shifts take turns too, and their levels may well differ.
        calendar = dated and labelled.period >= DAY
        if labelled.are_polled() and (named or apart):
            return Grouping.SEVERAL
        if not labelled.is_steady() and (apart or (named and not calendar)):
            return Grouping.SEVERAL
        if apart and not calendar:
            return Grouping.OPEN
        return Grouping.LIKELY_ONE if named or labelled.are_polled() else Grouping.ONE
    if labelled.lie_in_blocks():
        if labelled.overlap() and (named or not labelled.is_steady()):
            return Grouping.SEVERAL
        # One pump after another looks just like one pump before and after a repair.
        return Grouping.LIKELY_ONE if named else Grouping.ONE
    if apart:
        return Grouping.LIKELY_ONE if labelled.is_steady() else Grouping.OPEN
    return Grouping.ONE


def _steps(values: FloatArray | IntArray, groups: IntArray) -> FloatArray:
    """The steps from each value to the next of its group."""
    order = np.argsort(groups, kind="stable")
    steps: FloatArray = np.diff(values[order].astype(np.float64))[np.diff(groups[order]) == 0]
    return steps
