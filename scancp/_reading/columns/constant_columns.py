"""Find the columns that label series without naming them, such as the zone in which each host lies."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from scancp._reading.columns.traits import encode_labels
from scancp._reading.options import ReadOptions
from scancp._reading.series_labels import is_followed
from scancp._reading.table import is_text, join_chunks

# Distinct cells for each series, on average. A few may be empty or differ only in padding, but no more.
MOST_SPELLINGS = 4
# Of the rows of the series that have the label. A column that is emptier holds remarks on single rows.
LEAST_FILLED = 0.5


def constant_columns(
    chunks: Iterable[Mapping[str, pa.Array]],
    series_columns: Sequence[str],
    candidates: Sequence[str],
    options: ReadOptions,
) -> tuple[str, ...]:
    """The candidates that hold one text within every series, apart from empty cells.

    The table comes in `chunks` of rows, so that memory grows only with the number of series. Series that
    --follow joins count as one.
    """
    keys = [name for name in series_columns if not is_followed(name, options)]
    tallies = {name: _Tally(keys, name) for name in candidates}
    for chunk in chunks if tallies else ():
        for tally in tallies.values():
            tally.add(chunk)
        tallies = {name: tally for name, tally in tallies.items() if tally.may_be_constant()}
        if not tallies:
            break
    return tuple(name for name, tally in tallies.items() if tally.is_constant())


def holds_words(column: pa.Array) -> bool:
    """Whether the column's type can label a series. Bytes, for example, cannot."""
    return is_text(column) or bool(pa.types.is_boolean(column.type))


class _Tally:
    """How many rows of each series hold each of a column's cells."""

    def __init__(self, keys: Sequence[str], name: str) -> None:
        self._names = [*keys, name]
        self._columns: list[pa.Array] = [pa.nulls(0) for _ in self._names]
        self._rows = np.zeros(0, np.int64)

    def add(self, chunk: Mapping[str, pa.Array]) -> None:
        columns = {
            str(place): join_chunks([known, chunk[name]])
            for place, (known, name) in enumerate(zip(self._columns, self._names, strict=True))
        }
        rows = np.concatenate([self._rows, np.ones(len(chunk[self._names[-1]]), np.int64)])
        groups = pa.table(columns | {"rows": rows}).group_by(list(columns), use_threads=False)
        counted = groups.aggregate([("rows", "sum")])
        self._columns = [counted[place].combine_chunks() for place in columns]
        self._rows = counted["rows_sum"].to_numpy()

    def may_be_constant(self) -> bool:
        """A quick test, which gives up a column of messages before it fills the memory."""
        keys = {str(place): column for place, column in enumerate(self._columns[:-1])}
        series = len(pa.table(keys).group_by(list(keys), use_threads=False).aggregate([])) if keys else 1
        return len(self._rows) <= MOST_SPELLINGS * series

    def is_constant(self) -> bool:
        series = np.zeros(len(self._rows), np.int64)
        for codes, cells in map(encode_labels, self._columns[:-1]):
            series = pd.factorize(series * len(cells) + codes)[0]
        codes, cells = encode_labels(self._columns[-1])
        filled = np.array(list(map(bool, cells)))[codes]
        if not filled.any() or pd.Series(codes[filled]).groupby(series[filled]).nunique().max() > 1:
            return False
        labelled = np.isin(series, series[filled])
        return bool(self._rows[filled].sum() > LEAST_FILLED * self._rows[labelled].sum())
