"""Tell a series' own changes from those that its group shares, and add the shared ones that went out."""

from dataclasses import dataclass, replace

import numpy as np

from scancp._arrays import FloatArray
from scancp._result import Changes
from scancp._scan.explain.explanation import Explanation
from scancp._scan.gls import step_at
from scancp._scan.results import ScanResult
from scancp._scan.settings import ScanSettings

PEERS_MOVED = (
    4.0  # z-score of a step in the explained part, from which a change there is not the series' alone
)
NO_STEP = 3.0  # that under which the explained part adds nothing to a change's size
SLACK = 3  # rows by which a step of the net series may miss a shared one, and still be that
BEYOND_LEAKS = 7.0  # z-score from which a step is believed, though it mirrors one of a control
SHOWN = 0.2  # p-value under which a series shows by itself a step that its group has
LIKELY = 0.05  # p-value from which a time at which the group moved decides a change's scope


@dataclass(frozen=True)
class _Row:
    """One change."""

    index: int
    low: int
    high: int
    shift: float
    error: float
    p_value: float
    scope: str = "own"
    kind: str = "level"
    before: float = np.nan

    def meets(self, low: float, high: float) -> bool:
        return self.low <= high and low <= self.high


def with_scope(result: ScanResult, explanation: Explanation, settings: ScanSettings) -> Changes:
    """The changes of a series, from those of its net series and those that it shows alone."""
    explained = explanation.before_peers - explanation.net
    shared = [
        _Row(int(index), int(low), int(high), np.nan, np.nan, p_value)
        for index, low, high, p_value in explanation.shared.reshape(-1, 4)
        if p_value < max(LIKELY, settings.alpha)
    ]
    reach = max(settings.segment_for(len(explained)), (settings.min_cp_distance or 1) - 1)
    # The net series has a chance of a false alarm too, so these get half of alpha.
    alone = [
        _as_shared(_Row(int(index), int(low), int(high), shift, error, 2 * p_value), shared, reach)
        for index, low, high, shift, error, p_value in explanation.alone.reshape(-1, 6)
        if "level" in settings.kinds and 2 * p_value < max(SHOWN, settings.alpha)
    ]
    rows = []
    for row in _rows(result):
        same = [each for each in alone if each.meets(row.index - reach, row.index + reach)]
        if row.kind == "level" and not same and _is_leak(row, explanation.mirrored.reshape(-1, 2), reach):
            continue
        scoped = _scoped(row, same, explained, shared) if row.kind == "level" else row
        if scoped:
            rows.append(scoped)
            alone = [each for each in alone if each not in same]
    for row in sorted(alone, key=lambda each: each.p_value):
        if row.p_value <= settings.alpha and all(row.index != each.index for each in rows):
            by_peers = step_at(explained, row.index)[0] / row.shift > 0.5
            rows.append(replace(row, scope="shared") if by_peers else row)
    strongest = sorted(rows, key=lambda row: (row.p_value, row.error / (abs(row.shift) or 1)))
    return _changes(
        sorted(strongest[: settings.max_changepoints], key=lambda row: row.index), result._changes
    )


def _is_leak(row: _Row, mirrored: FloatArray, reach: int) -> bool:
    """Whether a faint step of the net series is what an error in a control's own step would leave."""
    near = [size for at, size in mirrored if row.meets(at - reach / 2, at + reach / 2)]
    return abs(row.shift) < BEYOND_LEAKS * row.error and any(size / row.shift > 1 / 2 for size in near)


def _as_shared(row: _Row, shared: list[_Row], reach: int) -> _Row:
    """A step that a series shows alone. If the group moved there, it knows better when, and how surely."""
    near = [each for each in shared if each.meets(row.low - reach, row.high + reach)]
    if not near:
        return row
    surest = min(near, key=lambda each: (each.high - each.low, abs(each.index - row.index)))
    place = row if row.high - row.low <= min(surest.high - surest.low, 1) else surest
    p_value = min(each.p_value for each in [row, *near])
    return replace(place, shift=row.shift, error=row.error, p_value=p_value, scope="shared")


def _scoped(row: _Row, alone: list[_Row], explained: FloatArray, shared: list[_Row]) -> _Row | None:
    """A step of the net series as it is reported, or None if it only mirrors a step of the peers."""
    whole = min(alone, key=lambda each: abs(each.index - row.index), default=row)
    place = min(row, whole, key=lambda each: each.high - each.low)
    shift, error = step_at(explained, place.index)
    of_group = any(place.meets(each.low - SLACK, each.high + SLACK) for each in shared)
    if not of_group and (abs(shift) < PEERS_MOVED * error or abs(row.shift) > 2 * abs(shift)):
        return row
    if alone:
        p_value = min(row.p_value, whole.p_value)
        return replace(place, shift=whole.shift, error=whole.error, p_value=p_value, scope="shared")
    if abs(shift) < NO_STEP * error:
        return replace(row, scope="shared")
    if abs(row.shift + shift) < abs(shift) / 2:
        return None
    return replace(row, shift=row.shift + shift, error=float(np.hypot(row.error, error)), scope="shared")


def _rows(result: ScanResult) -> list[_Row]:
    found, changes = result._found(), result._changes
    return [
        _Row(
            index=int(found.index[each]),
            low=int(found.low[each]),
            high=int(found.high[each]),
            shift=found.shift[each],
            error=found.error[each],
            p_value=found.p_value[each],
            kind="level" if changes.kind is None else changes.kind[each],
            before=np.nan if changes.before is None else changes.before[each],
        )
        for each in range(len(found.index))
    ]


def _changes(rows: list[_Row], like: Changes) -> Changes:
    return replace(
        like,
        column=np.zeros(len(rows), np.int64),
        index=np.array([row.index for row in rows], np.int64),
        index_low=np.array([row.low for row in rows], np.int64),
        index_high=np.array([row.high for row in rows], np.int64),
        shift=np.array([row.shift for row in rows], np.float64),
        shift_se=np.array([row.error for row in rows], np.float64),
        p_value=np.array([row.p_value for row in rows], np.float64),
        kind=np.array([row.kind for row in rows], np.str_),
        before=np.array([row.before for row in rows], np.float64),
        scope=np.array([row.scope for row in rows], np.str_),
    )
