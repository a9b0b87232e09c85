"""Gather a table's rows into series in time order, and reject those that have a fault."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from scancp._arrays import BoolArray, IntArray
from scancp._errors import InputError
from scancp._reading import vocabulary
from scancp._reading.columns.roles import Roles
from scancp._reading.columns.traits import encode_labels, holds_hashes, plain_spelling, ticks_of
from scancp._reading.columns.value_columns import holds_only_errors
from scancp._reading.misfit import misfit
from scancp._reading.options import ReadOptions
from scancp._reading.reruns import merge_reruns
from scancp._reading.series_labels import METRIC, SOURCE, SeriesLabels, is_followed, notation
from scancp._reading.sources.source import Source
from scancp._reading.table import LISTED, Table, counted, is_text, listing, quote
from scancp._reading.values.missing_codes import find_codes, spell
from scancp._reading.values.numbers import Numbers, read_numbers
from scancp._reading.values.times import localize
from scancp._signal import UNNAMED

SHOWN_DUPLICATES = 3
TOTAL_RATIO = 5  # times the largest sample: a sum that is less may be a sample, and equal by chance
TOTAL_TOLERANCE = 1e-3  # of a total, which is saved as it was displayed
MINGLED_ROWS = 10  # for each step back of the clock: a late row or a shuffle displaces far fewer
MOST_BAD_CELLS = 0.5  # of a column, under a job file that pins its format
NO_NAME = "(no name)"


@dataclass
class Gathered:
    """The series of a table, the reasons for those rejected, and what was done to their rows.

    Attributes:
        series: By name.
        rejected: Why each of the others cannot be read.
        notes: What was done to the rows, for the summary.
        series_labels: The labels that make up the name of each series, including the rejected ones.
        tags: The further labels of each series.
        sample_labels: For each series, the commit or version of each sample, if a column gives them.
        suspects: The series that each doubt is about. The doubt has {} for their names.
        missing_codes: The numbers that were taken for missing samples.
        joined_names: Under --follow, what each series is called without the followed label.
    """

    series: dict[str, pd.Series] = field(default_factory=dict)
    rejected: dict[str, str] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)
    series_labels: dict[str, SeriesLabels] = field(default_factory=dict)
    tags: dict[str, SeriesLabels] = field(default_factory=dict)
    sample_labels: dict[str, pd.Series] = field(default_factory=dict)
    suspects: dict[str, list[str]] = field(default_factory=dict)
    missing_codes: dict[str, None] = field(default_factory=dict)
    joined_names: dict[str, str] = field(default_factory=dict)

    def include(self, other: "Gathered") -> None:
        """Add the series of other columns."""
        self.series |= other.series
        self.rejected |= other.rejected
        self.notes |= other.notes
        self.series_labels |= other.series_labels
        self.tags |= other.tags
        self.sample_labels |= other.sample_labels
        self.missing_codes |= other.missing_codes
        self.joined_names |= other.joined_names
        for doubt, names in other.suspects.items():
            self.suspects.setdefault(doubt, []).extend(names)

    def all_labels(self) -> dict[str, SeriesLabels]:
        """Each series' labels, with its tags."""
        return {name: {**self.tags[name], **own} for name, own in self.series_labels.items()}

    def doubts(self) -> list[str]:
        """Each doubt, with the series that it is about."""
        return [doubt.replace("{}", listing(names), 1) for doubt, names in self.suspects.items()]


@dataclass(frozen=True, eq=False)
class _Clock:
    """The rows of one or more series in time order. Rows with equal `positions` in the index are averaged."""

    rows: IntArray
    index: pd.Index
    positions: IntArray | None = None


def gather(
    table: Table, roles: Roles, times: pd.Index | None, source: Source, options: ReadOptions
) -> Gathered:
    """The series of `table`."""
    numbers = read_numbers(table, roles.values, options)
    if options.pinned:
        _require_pinned_formats(table, roles, times, numbers)
    used = _used_rows(table, roles, times, numbers)
    found = Gathered()
    if (
        (times is None or times[-1:].hasnans)
        and not table.is_long
        and _ends_in_total(numbers, timed=times is not None)
    ):
        used = used[used < len(table) - 1]
        found.notes[f"skipped {table.place(-1)}, a total of those above"] = None
    sample_labels = _sample_labels(table, roles)
    by_commit = _has_commits(table, roles)
    found.notes |= {f"{name!r} is in {own.unit}": None for name, own in numbers.items() if own.unit}
    tags_of = _tag_reader(table, roles, times)
    keys = []
    for key, key_labels, rows in _groups(table, roles, used):
        if roles.keys and key not in roles.keys:
            continue
        keys.append(key)
        names = _name_series(found, source, roles, key, key_labels, options)
        found.tags |= dict.fromkeys(names.values(), tags_of(rows))
        try:
            if key == NO_NAME:
                raise InputError(f"{table.cell(roles.series[0], rows[0])}. Name the series on every row.")
            clock = _order(table, roles, times, rows, options, found.notes)
        except InputError as error:
            if not roles.series:
                raise
            found.rejected |= dict.fromkeys(names.values(), str(error))
            continue
        for column, name in names.items():
            try:
                series = _extract(found, name, table, column, numbers[column], clock, options)
                if not (series.count() or source.is_resumed):
                    raise InputError(
                        f"column {column!r} has no samples for this series. Fill it in, or leave it out."
                    )
            except InputError as error:
                found.rejected[name] = str(error)
                continue
            found.series[name] = series
            if sample_labels is not None:  # Rows that are averaged go by the first one's label.
                firsts = slice(None) if clock.positions is None else np.diff(clock.positions, prepend=-1) > 0
                found.sample_labels[name] = sample_labels.iloc[clock.rows[firsts]]
            if by_commit:
                found.series[name] = merge_reruns(series, found.sample_labels[name])
                if found.series[name] is not series:
                    found.notes["the runs of one commit count as one sample, their median"] = None
    if misspelt := _spelled_alike(keys):
        found.suspects["{} differ only in case or punctuation, and are read as different series"] = misspelt
    # With no clock, an empty line or a stray dash moves every later sample, so say that it was counted.
    if times is None and (missing := sum(len(one) - one.count() for one in found.series.values())):
        found.notes[counted(missing, "missing sample")] = None
    return found


def _require_pinned_formats(
    table: Table, roles: Roles, times: pd.Index | None, numbers: dict[str, Numbers]
) -> None:
    """A few bad cells cost only their series. Where most are bad, the format has changed."""
    if times is not None and np.mean(times.isna()) > MOST_BAD_CELLS:
        cell = table.cell(roles.time[0], int(times.isna().argmax()))
        raise misfit(f"{cell}, which is not a time in the pinned format")
    for name, own in numbers.items():
        if own.wrong.mean() > MOST_BAD_CELLS and not holds_only_errors(table.columns[name]):
            raise misfit(
                f"{table.cell(name, int(own.wrong.argmax()))}, which is not a number in the pinned format"
            )


def _has_commits(table: Table, roles: Roles) -> bool:
    """Whether the label column holds commit hashes, and not versions or batches."""
    return any(is_text(table.columns[name]) and holds_hashes(table.columns[name]) for name in roles.label)


def _spelled_alike(keys: list[str]) -> list[str]:
    spellings: dict[str, list[str]] = {}
    for key in keys:
        spellings.setdefault(plain_spelling(key), []).append(key)
    return [key for alike in spellings.values() if len(alike) > 1 for key in alike]


def _sample_labels(table: Table, roles: Roles) -> pd.Series | None:
    """Each row's cell of the label column, as text. An empty one is null."""
    if not roles.label:
        return None
    codes, distinct = encode_labels(table.columns[roles.label[0]])
    return pd.Series(pd.Categorical([text or None for text in distinct]).take(codes))


def _tag_reader(table: Table, roles: Roles, times: pd.Index | None) -> Callable[[IntArray], SeriesLabels]:
    """A function from a series' rows to its tags. Each is the newest cell that is not empty."""
    if not roles.tags:
        return lambda _: {}
    ticks = np.arange(len(table)) if times is None else np.nan_to_num(ticks_of(times), nan=-np.inf)
    encoded = {name: encode_labels(table.columns[name]) for name in roles.tags}
    filled = {name: np.array(list(map(bool, cells)))[codes] for name, (codes, cells) in encoded.items()}

    def tags_of(rows: IntArray) -> SeriesLabels:
        tags = {}
        for name, (codes, cells) in encoded.items():
            if len(own := rows[filled[name][rows]]):
                tags[name] = cells[codes[own[ticks[own].argmax()]]]
        return tags

    return tags_of


def _used_rows(table: Table, roles: Roles, times: pd.Index | None, numbers: dict[str, Numbers]) -> IntArray:
    """All rows but those that have neither a value nor a place: a time, or else a series."""
    placed: BoolArray = np.ones(len(table), bool)
    if times is not None:
        placed = np.logical_not(times.isna())
    elif roles.series:
        codes, labels = encode_labels(table.columns[roles.series[0]])
        placed = np.array([bool(label) for label in labels])[codes]
    if not placed.all():
        if times is not None and not placed.any():
            raise InputError(_explain_time(table, roles, 0))
        for column in numbers.values():
            placed |= column.wrong | ~np.isnan(column.values)
    return np.flatnonzero(placed)


def _ends_in_total(numbers: dict[str, Numbers], *, timed: bool) -> bool:
    """Whether the last row holds the columns' sums. If it alone has no time, their means will do."""
    filled = [column.values for column in numbers.values() if not np.isnan(column.values[-1])]
    for values in filled:
        above = pd.Series(values[:-1], copy=False)
        is_sum = abs(values[-1]) > TOTAL_RATIO * above.abs().max()
        if not (is_sum or timed):
            return False
        if not np.isclose(values[-1], [above.sum(), above.mean()], rtol=TOTAL_TOLERANCE, atol=0).any():
            return False
    return bool(filled)


def _groups(table: Table, roles: Roles, rows: IntArray) -> Iterator[tuple[str, SeriesLabels, IntArray]]:
    """Each series' key, labels and rows, in order of first appearance. A wide table is one group."""
    if not roles.series:
        yield "", {}, rows
        return
    encoded = [encode_labels(table.columns[name]) for name in roles.series]
    groups = encoded[0][0][rows]
    for codes, labels in encoded[1:]:
        groups = pd.factorize(groups * len(labels) + codes[rows])[0]
    order = np.argsort(groups.astype(np.min_scalar_type(groups.max(initial=0))), kind="stable")
    for own in np.split(rows[order], np.flatnonzero(np.diff(groups[order])) + 1) if len(rows) else []:
        parts = [labels[codes[own[0]]] for codes, labels in encoded]
        key = "/".join(parts) if any(parts) else NO_NAME
        if roles.declared:
            yield key, table.series_labels.get(key) or {METRIC: key}, own
        else:
            yield key, dict(zip(roles.series, parts, strict=True)), own


def _name_series(
    found: Gathered, source: Source, roles: Roles, key: str, key_labels: SeriesLabels, options: ReadOptions
) -> dict[str, str]:
    """Name the series of this key in each column of values, and note their labels in `found`."""
    names = {}
    for column in roles.values:
        name, labels = _identify(source, roles, key, key_labels, column)
        if name in found.series_labels:
            raise InputError(f"two of its series would be called {quote(name)}. Rename one.")
        names[column] = name
        found.series_labels[name] = labels
        if options.follow:
            rest = {label: value for label, value in key_labels.items() if not is_followed(label, options)}
            shorter = notation(rest) if roles.declared else "/".join(rest.values())
            joined_key = key if rest == key_labels else shorter
            found.joined_names[name] = _identify(source, roles, joined_key, rest, column)[0]
    return names


def _identify(
    source: Source, roles: Roles, key: str, key_labels: SeriesLabels, column: str
) -> tuple[str, SeriesLabels]:
    """The name and the labels of the series that has this key, in this column of values."""
    # A format that names its series has already used the query's name.
    query = source.query.name if source.query and not roles.declared else ""
    prefix = "/".join(filter(None, (source.prefix, query)))
    # A column called 'value' adds nothing to a name, which so stays the same when the table gains a column.
    if (column.lower() == UNNAMED and (key or prefix)) or (
        roles.lone and (key or vocabulary.is_unnamed(column))
    ):
        column = ""
    name = "/".join(filter(None, (prefix, key, column))) or UNNAMED
    labels = {METRIC: column or query, **key_labels, SOURCE: source.prefix}
    return name, {label: value for label, value in labels.items() if value}


def _order(
    table: Table,
    roles: Roles,
    times: pd.Index | None,
    rows: IntArray,
    options: ReadOptions,
    notes: dict[str, None],
) -> _Clock:
    if times is None:
        return _Clock(rows, pd.RangeIndex(len(rows)))
    index = times[rows]
    if index.hasnans:
        raise InputError(_explain_time(table, roles, rows[index.isna().argmax()]))
    if options.timezone and isinstance(index, pd.DatetimeIndex):
        index = localize(index, options.timezone)
        if index.hasnans:
            cell = table.cell(roles.time[-1], rows[index.isna().argmax()])
            raise InputError(f"{cell}, a time that clocks in {options.timezone} skipped. Check --timezone.")
    elif (
        index.dtype.kind == "f" and (index.to_numpy() % 1 == 0).all() and abs(index.to_numpy()).max() < 2**53
    ):
        index = index.astype(np.int64)  # Years stay whole, whether or not an empty row made floats of them.
    if not index.is_monotonic_increasing:
        order = index.argsort(kind="stable")
        restart = _find_restart(index, order)
        if restart is not None and _may_be_uptime(index, options):
            name = roles.time[0]
            if options.pinned:
                raise misfit(f"{table.cell(name, rows[restart])}, where the times start again")
            raise InputError(
                f"{table.cell(name, rows[restart])}: the times start again there, and sorting would mix the "
                "runs. Pass --time-column none to keep the rows in the file's order, --series-column if a "
                f"column tells the runs apart, or --time-column {name!r} to sort them."
            )
        rows = rows[order]
        index = index[order]
        notes["sorted by time" + ", which mixes runs of rows that overlap" * (restart is not None)] = None
    if index.is_unique:
        return _Clock(rows, index)
    repeats = index.duplicated()
    if options.duplicate_times == "refuse":
        raise InputError(_explain_duplicates(table, roles, rows, index))
    notes["duplicate times averaged"] = None
    return _Clock(rows, index[~repeats], np.cumsum(~repeats) - 1)


def _find_restart(index: pd.Index, order: IntArray) -> int | None:
    """Where the clock first turns back, if the rows are a few runs that the sorting `order` interleaves."""
    turns = min(np.flatnonzero(index[1:] < index[:-1]), np.flatnonzero(index[1:] > index[:-1]), key=len)
    mingled = np.count_nonzero(np.abs(np.diff(order)) != 1)
    return int(turns[0]) + 1 if 0 < MINGLED_ROWS * len(turns) <= mingled else None


def _may_be_uptime(index: pd.Index, options: ReadOptions) -> bool:
    """Whether the times are numbers, which start again at a reboot, and the user has not vouched for them."""
    vouched = (options.time_column and not options.pinned) or options.duplicate_times == "average"
    return not isinstance(index, pd.DatetimeIndex) and not vouched


def _extract(
    found: Gathered,
    name: str,
    table: Table,
    column: str,
    numbers: Numbers,
    clock: _Clock,
    options: ReadOptions,
) -> pd.Series:
    """The series called `name`. The doubts about it are noted in `found`."""
    wrong = clock.rows[numbers.wrong[clock.rows]]
    if len(wrong):
        row = int(wrong.min())
        first = row == 0 and table.unit == "line"
        others = f" (nor are {counted(len(wrong) - 1, 'more cell')})" * (len(wrong) > 1)
        cure = f"Correct it, or pass its text to --missing{' (or --skip-rows, if it is a heading)' * first}"
        if len(table.columns[column].take(wrong).unique()) > LISTED:
            cure = "Write the column as plain numbers in one unit, or leave it out with --columns"
        raise InputError(f"{table.cell(column, row)}, which is not a finite number{others}. {cure}.")
    values = numbers.values[clock.rows]
    codes, suspects = ([], []) if "none" in options.missing else find_codes(values)
    if codes and options.pinned:
        raise InputError(
            f"{spell(codes[0])} repeats far outside the other samples, and the job file does not say what it "
            f'means. Add "{spell(codes[0])}" to missing if it marks a missing sample, or "none" to keep it.'
        )
    if codes:
        found.missing_codes |= dict.fromkeys(map(spell, codes))
        values = np.where(np.isin(values, codes), np.nan, values)
    doubts = [numbers.doubt] * bool(numbers.doubt)
    doubts += [
        f"{spell(code)} is taken for a missing sample in {{}}: --missing={spell(code)} confirms that, and "
        "--missing none keeps it"
        for code in codes
    ]
    doubts += [
        f"{spell(code)} repeats far outside the other samples of {{}}: if it marks a missing one, pass "
        f"--missing={spell(code)}"
        for code in suspects
    ]
    for doubt in doubts:
        found.suspects.setdefault(doubt, []).append(name)
    if clock.positions is not None:
        values = np.asarray(pd.Series(values).groupby(clock.positions).mean(), np.float64)
    return pd.Series(values, clock.index, name=name, copy=False)


def _explain_time(table: Table, roles: Roles, row: int) -> str:
    cells = " and ".join(table.cell(name, row) for name in roles.time)
    cure = "Correct it, or pass --time-format, or --time-column with another column or none"
    if table.is_long:  # The times come from a header or a format, and there are no columns to choose from.
        cure = "Correct it or remove it"
    return f"{cells}, which gives no time. {cure}."


def _explain_duplicates(table: Table, roles: Roles, rows: IntArray, index: pd.Index) -> str:
    repeated = index[index.duplicated()].unique()
    shown = []
    for time in repeated[:SHOWN_DUPLICATES]:
        places = table.places[rows[index == time]]
        listed = ", ".join(map(str, places[:SHOWN_DUPLICATES])) + ", ..." * (len(places) > SHOWN_DUPLICATES)
        files = [] if table.origins is None else sorted(set(table.origins[rows[index == time]].tolist()))
        within = f" of {' and '.join(table.files[at] for at in files[:SHOWN_DUPLICATES])}" * bool(files)
        shown.append(f"{time} ({table.unit}s {listed}{within})")
    cures = [
        "--duplicate-times average to average their rows",
        "--series-column if a column tells them apart",
    ]
    if isinstance(index, pd.DatetimeIndex) and index.tz is None:
        cures.append("--timezone if the clocks went back")
    return (
        f"column {roles.time[0]!r} repeats {counted(len(repeated), 'time')}: {', '.join(shown)}. "
        f"Pass {', or '.join(cures)}."
    )
