"""Decide what each column is: the time, the name of a series, values, or nothing to analyse."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from scancp._errors import InputError
from scancp._reading import vocabulary
from scancp._reading.columns.constant_columns import constant_columns, holds_words
from scancp._reading.columns.label_columns import guess_label
from scancp._reading.columns.paired_times import Pair, are_named_alike, find_pairs
from scancp._reading.columns.pinned_columns import require_pinned_columns
from scancp._reading.columns.series_columns import guess_series
from scancp._reading.columns.time_columns import FEWEST_TIMES, format_of, guess_time
from scancp._reading.columns.traits import encode_labels, kind_of_column
from scancp._reading.columns.value_columns import guess_values
from scancp._reading.misfit import misfit
from scancp._reading.options import ReadOptions
from scancp._reading.series_labels import is_followed
from scancp._reading.table import LONG_COLUMNS, Table, clean_name, counted, listing, quote
from scancp._reading.values.calendar_parts import parts_of
from scancp._reading.values.cells import Kind, kind_of
from scancp._reading.values.packed_times import may_be_days
from scancp._reading.values.times import read_times


@dataclass(frozen=True)
class Roles:
    """The columns of a table, by what they are for.

    Attributes:
        time: Those that make up the time. There may be none.
        series: Those that name each row's series. A wide table has none.
        values: Those to analyse.
        ignored: The rest, including `tags`.
        pairs: Any further times, each with the columns that are on it and not on `time`.
        doubts: The guesses that would matter if they were wrong.
        label: The one that names each change, if there is one.
        lone: Whether the whole table has one column that could hold values, which so adds nothing to a name.
        declared: Whether the format gave these roles.
        keys: The series to read from such a table, if not all.
        tags: Those that label each series without naming it.
    """

    time: tuple[str, ...]
    series: tuple[str, ...]
    values: tuple[str, ...]
    ignored: tuple[str, ...] = ()
    pairs: tuple[Pair, ...] = ()
    doubts: tuple[str, ...] = ()
    label: tuple[str, ...] = ()
    lone: bool = False
    declared: bool = False
    keys: tuple[str, ...] = ()
    tags: tuple[str, ...] = ()

    def used(self) -> list[str]:
        """All the columns that must be read."""
        clocks = (name for own in (self, *self.by_time()) for name in own.time)
        return list(dict.fromkeys([*clocks, *self.series, *self.values, *self.label, *self.tags]))

    def by_time(self) -> list["Roles"]:
        """The roles of each set of values that share a time."""
        own = {name: time for time, names in self.pairs for name in names}
        shared: dict[tuple[str, ...], list[str]] = {}
        for name in self.values:
            shared.setdefault(own.get(name, self.time), []).append(name)
        return [replace(self, time=time, values=tuple(values), pairs=()) for time, values in shared.items()]


def find_roles(
    table: Table,
    options: ReadOptions,
    names: Sequence[str] | None = None,
    folders: Collection[str] = (),
    *,
    whole: bool = True,
) -> tuple[Roles, pd.Index | None]:
    """The roles, from the options or else by guessing, and the rows' times.

    If `table` is only a sample of a wider one, `names` are all its columns. Those left out hold numbers.
    `folders` are the columns by which its files are partitioned, which are never values. `whole` says that
    `table` has all the rows. If it has not, guessed `tags` are only candidates for `constant_columns`.
    """
    names = names or list(table.columns)
    if not len(table) or not names:
        raise InputError("it has no rows of data. Check the program that wrote it.")
    if table.is_long:
        return _declared(table, options)
    if options.pinned:
        require_pinned_columns(names, options, options.columns or ())
    label = _given("--label-column", options.label_column, names)
    if label and len(label) > 1:
        raise InputError(f"--label-column takes one column, and not {listing(label)}.")
    time = _given("--time-column", options.time_column, names)
    series = _given("--series-column", options.series_column, names)
    values = options.columns and resolve("--columns", options.columns, names)
    given = [*(time or ()), *(series or ()), *(values or ())]
    if len(set(given)) < len(given):
        twice = next(name for name in given if given.count(name) > 1)
        raise InputError(
            f"column {twice!r} is given twice among --time-column, --series-column and --columns."
        )
    kinds = {
        name: kind_of_column(table.columns[name], options) if name in table.columns else Kind.NUMBER
        for name in names
    }
    followed = [name for name in names if is_followed(name, options)]
    tags, doubts = given_tags(names, options)
    # A column that the user calls a label is no measurement, even if it holds numbers.
    unmeasured = (*folders, *(tags or ()))
    # Columns that the user chose still count as numbers, so that no guess depends on --columns.
    claimed = (*(time or ()), *(series or ()), *followed)
    open_kinds = {name: kind for name, kind in kinds.items() if name not in claimed}
    unclaimed = [name for name in open_kinds if name not in (values or ())]
    if label is None:
        label = guess_label(table, unclaimed, by_name=True) or None
    # A build's number or date may be the time as well.
    open_kinds = {
        name: kind for name, kind in open_kinds.items() if name not in (label or ()) or kind is not Kind.TEXT
    }
    pairs: list[Pair] = []
    if time is None:
        pairs = [] if series or followed else find_pairs(table, open_kinds, options)
        if pairs and not are_named_alike(pairs):
            if kinds[pairs[1][0][0]] is Kind.TIME:
                doubts.append("all series are on that time, though other times stand beside some")
            pairs = []
        time = pairs[0][0] if pairs else guess_time(table, open_kinds, options)
        time = () if set(time) & set(values or ()) else time
    times = read_times(table, time, options) if time else None
    clocks = {*time, *(name for own, _ in pairs for name in own)}
    open_kinds = {name: kind for name, kind in open_kinds.items() if name not in (*clocks, *(label or ()))}
    if len(time) == 1 and times is not None and not options.time_format:
        doubts += _serial_doubts(table, time[0], times, options)
    if len(time) == 2 and not options.time_column and _is_unsure_month(table, time, options):
        doubts.append(f"{time[1]!r} is read as the month: if it names series, pass --time-column {time[0]!r}")
    if series is None:
        series, about_series = ((), []) if pairs else guess_series(table, open_kinds, times, options)
        series = tuple(name for name in series if name not in (values or ()))
        doubts += about_series
    series = (*series, *(name for name in followed if name not in series))
    open_kinds = {name: kind for name, kind in open_kinds.items() if name not in series}
    if label is None:
        label = guess_label(table, [name for name in unclaimed if name in open_kinds], by_name=False)
    open_kinds = {name: kind for name, kind in open_kinds.items() if name not in label}
    idle: tuple[str, ...] = ()
    if not values:
        candidates = {name: kind for name, kind in open_kinds.items() if name not in unmeasured}
        values, idle = guess_values(table, candidates, time, series, times, options, whole=whole)
        if not time:
            _refuse_sideways(values, len(table), options)
    analysed = set(values)
    ignored = tuple(name for name in open_kinds if name not in analysed)
    # A column that is idle today may move tomorrow, which must not rename the others' series.
    lone = len(values) + len(idle) == 1 and sum(map(vocabulary.is_unnamed, time)) < 3
    lone = lone and not options.name_by_column
    if tags is None:
        # In a wide table, a note or a status is about the rows, even while it stays the same.
        spare = {name: kinds[name] for name in ignored if series or not vocabulary.is_remark(name)}
        tags = tag_candidates(table, spare)
        tags = constant_columns([table.columns], series, tags, options) if whole else tags
    roles = Roles(time, series, values, ignored, tuple(pairs[1:]), tuple(doubts), label, lone, tags=tags)
    return roles, times


def given_tags(names: Sequence[str], options: ReadOptions) -> tuple[tuple[str, ...] | None, list[str]]:
    """The columns of --tag-columns, if it is set, and a doubt about any that are not among `names`.

    Such a column is an error only under a job file, since some of a job's tables may well lack it.
    """
    if options.tag_columns is None:
        return None, []
    known = {name.casefold(): name for name in reversed(names)} | {name: name for name in names}
    found = {text: known.get(text) or known.get(text.casefold()) for text in options.tag_columns}
    absent = [text for text, name in found.items() if not name and text.lower() != "none"]
    if absent and options.pinned:
        raise misfit(f"it has no column {listing(absent)}, but {listing(names)}")
    doubt = f"there is no column {listing(absent)} to label the series: check --tag-columns"
    return tuple(filter(None, found.values())), [doubt] * bool(absent)


def tag_candidates(table: Table, kinds: Mapping[str, Kind]) -> tuple[str, ...]:
    """The columns of text among those in `kinds`. One that looks empty may have text in other rows."""
    texts = (name for name, kind in kinds.items() if kind in (Kind.TEXT, Kind.MISSING))
    return tuple(name for name in texts if holds_words(table.columns[name]))


def resolve(flag: str, wanted: Sequence[str], names: Sequence[str]) -> tuple[str, ...]:
    """The columns that the user means: by name, by name in another letter case, or by place from 1."""
    known = {str(place): name for place, name in enumerate(names, 1)}
    known |= {name.casefold(): name for name in reversed(names)}
    exact = set(names)
    if ",".join(wanted) in exact or ", ".join(wanted) in exact:  # One name that holds a comma.
        wanted = list({",".join(wanted), ", ".join(wanted)} & exact)
    found = []
    for text in map(clean_name, wanted):
        if text not in exact and text.casefold() not in known:
            raise InputError(f"it has no column {quote(text)}. Pass {flag} one of {listing(names)}.")
        found.append(text if text in exact else known[text.casefold()])
    return tuple(dict.fromkeys(found))


def _declared(table: Table, options: ReadOptions) -> tuple[Roles, pd.Index]:
    """The roles in a table whose format names its series. --columns chooses among these."""
    for name in ("label_column", "time_column"):
        if getattr(options, name) not in (None, "time" if name == "time_column" else "none"):
            flag = name.replace("_", "-")
            raise InputError(f"it holds series, and no columns to choose from. Leave out --{flag}.")
    keys = options.columns and resolve(
        "--columns", options.columns, encode_labels(table.columns["series"])[1]
    )
    tags = tuple(name for name in table.columns if name not in LONG_COLUMNS)
    roles = Roles(("time",), ("series",), ("value",), lone=True, declared=True, keys=keys or (), tags=tags)
    return roles, read_times(table, roles.time, options)


def _serial_doubts(table: Table, name: str, times: pd.Index, options: ReadOptions) -> list[str]:
    """Under a plain 'time', 45322.5 may be days or seconds."""
    if vocabulary.is_date(name) or kind_of_column(table.columns[name], options) is not Kind.NUMBER:
        return []
    if not isinstance(times, pd.DatetimeIndex):
        doubt = f"{name!r} is read as plain numbers: for a spreadsheet's days, pass --time-format excel"
        return [doubt] * may_be_days(times.dropna().to_numpy(float), name)
    doubt = f"{name!r} is read as a spreadsheet's days: if it is not, pass --time-format number"
    return [doubt] * (format_of(table, name, options) == "excel")


def _is_unsure_month(table: Table, time: Sequence[str], options: ReadOptions) -> bool:
    return vocabulary.units_of(time)[1] is None and parts_of(table, time, options)[1] == "month"


def _given(flag: str, text: str | None, names: Sequence[str]) -> tuple[str, ...] | None:
    if text is None:
        return None
    if text.lower() == "none" and text not in names:
        return ()
    return resolve(flag, [part.strip() for part in text.split(",")], names)


def _refuse_sideways(values: Sequence[str], rows: int, options: ReadOptions) -> None:
    if len(values) > 2 and all(kind_of(name, options) is Kind.TIME for name in values[-3:]):
        sign = f"its columns are named by times ({listing(values)})"
    elif rows < FEWEST_TIMES < len(values) and all(map(vocabulary.is_unnamed, values)):
        sign = f"it has {counted(rows, 'row')} and {len(values):,} columns without names"
    else:
        return
    raise InputError(f"{sign}, so its series run along the rows. Transpose it, so that each row is a time.")
