"""What one source held, once it has been read."""

from dataclasses import dataclass, field

import pandas as pd

from scancp._reading.options import Pins
from scancp._reading.series_labels import SeriesLabels


@dataclass(frozen=True, eq=False)
class Reading:
    """The series of a source, and what the user should know about them.

    Attributes:
        series: Floats in time order, an entry for each of the user's rows, NaN where a sample is missing.
            The index is named 'time' and holds datetimes or numbers, or else is a plain range.
        rejected: Why each of the other series was rejected.
        summary: One line that says what was read. The pieces of a split table share it.
        hashes: The SHA-256 of each file or answer, by its label. One piece of a split table has it.
        doubts: The guesses that would matter if they were wrong, and what a server warned of.
        sample_labels: For each series, the commit or version of each sample, if the source gives them.
        series_labels: The labels of each series, including those that were rejected.
        pins: The options that state what was guessed, if they were asked for.
    """

    series: dict[str, pd.Series]
    rejected: dict[str, str]
    summary: str
    hashes: dict[str, str]
    doubts: tuple[str, ...] = ()
    sample_labels: dict[str, pd.Series] = field(default_factory=dict)
    series_labels: dict[str, SeriesLabels] = field(default_factory=dict)
    pins: Pins = field(default_factory=dict)
