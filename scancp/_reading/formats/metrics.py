"""Make a table of series that a monitoring system has already named and timed."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from scancp._arrays import FloatArray, IntArray
from scancp._errors import InputError
from scancp._reading.options import ReadOptions
from scancp._reading.series_labels import SeriesLabels
from scancp._reading.table import Table, check_unpacked, listing


class Samples(NamedTuple):
    """One series: its times in microseconds since 1970, and its values."""

    times: IntArray
    values: FloatArray

    @classmethod
    def of(cls, seconds: Any, values: Any) -> "Samples":
        """From JSON's lists, in which a value may be text or null."""
        times = np.round(np.array(seconds, np.float64) * 1e3).astype(np.int64) * 1000
        if len(times) != len(values):
            raise ValueError("a series has unequally many times and values")
        return cls(times, np.array(values, np.float64))


def as_table(
    series: Mapping[str, Samples], labels: Mapping[str, SeriesLabels], options: ReadOptions
) -> Table:
    """The long table of these series. One without a point gets no row, and is named in a doubt.

    An infinite value, as a query gives for a division by zero, is a missing sample.
    """
    empty = [name for name, samples in series.items() if not len(samples.values)]
    if len(empty) == len(series):
        raise InputError("it is an answer that holds no samples. Check the query that gave it.")
    lengths = [len(samples.values) for samples in series.values()]
    check_unpacked(16 * sum(lengths), options)
    times, values = (np.concatenate(part) for part in zip(*series.values(), strict=True))
    table = Table.long(
        list(series),
        np.repeat(np.arange(len(series)), lengths),
        pa.array(times, pa.timestamp("us", "UTC")),
        pa.array(np.where(np.isinf(values), np.nan, values)),
        np.concatenate([np.arange(length) + 1 for length in lengths]),
        "point",
        labels,
    )
    infinite = [name for name, samples in series.items() if np.isinf(samples.values).any()]
    return table.doubting(
        f"there are no samples of {listing(empty)}" * bool(empty),
        f"infinite values of {listing(infinite)} are read as missing samples" * bool(infinite),
    )
