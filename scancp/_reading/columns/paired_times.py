"""Recognise a table in which each series has a time column of its own, as historians export them."""

import re
from collections.abc import Mapping
from itertools import groupby

from scancp._reading import vocabulary
from scancp._reading.columns.traits import holds_times_of_day, is_strictly_ordered, values_of
from scancp._reading.options import ReadOptions
from scancp._reading.table import Table
from scancp._reading.values.cells import Kind

# The columns of a time, and the columns of numbers that are on it.
Pair = tuple[tuple[str, ...], tuple[str, ...]]


def find_pairs(table: Table, kinds: Mapping[str, Kind], options: ReadOptions) -> list[Pair]:
    """Each time with the numbers beside it, if times and numbers alternate and the times differ."""
    timed = {name for name, kind in kinds.items() if kind is Kind.TIME}
    numeric = {name for name, kind in kinds.items() if kind is Kind.NUMBER}
    axes = [name for name in numeric if vocabulary.may_be_time(name) or vocabulary.is_numbered_time(name)]
    if not timed and 1 < len(axes) <= len(numeric) / 2 and set(axes) <= set(table.columns):
        timed = {name for name in axes if is_strictly_ordered(values_of(table, name, options))}
    used = [name for name in kinds if name in timed or name in numeric]
    runs = [tuple(run) for _, run in groupby(used, timed.__contains__)]
    if len(runs) % 2 and runs[0][0] not in timed and len(runs[0]) == 1:
        del runs[0]  # Row numbers.
    if len(runs) < 4 or len(runs) % 2:
        return []
    times, values = (runs[::2], runs[1::2]) if runs[0][0] in timed else (runs[1::2], runs[::2])
    if not all(
        len(time) == 1 or (len(time) == 2 and holds_times_of_day(table.columns[time[1]])) for time in times
    ):
        return []
    cells = [[table.columns[name] for name in time] for time in times]
    return [] if all(other == cells[0] for other in cells) else list(zip(times, values, strict=True))


def are_named_alike(pairs: list[Pair]) -> bool:
    """Whether the times' names differ only as their series' do, unlike those of a trade and of its expiry."""
    stems = {_letters(time[0]) - _letters(values[0]) for time, values in pairs}
    return len(stems) == 1 or len({_letters(time[0]) for time, _ in pairs}) == 1


def _letters(name: str) -> frozenset[str]:
    return frozenset(re.findall(r"[^\W\d]+", vocabulary.words(name)))
