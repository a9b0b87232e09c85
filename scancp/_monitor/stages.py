"""The stages of one series' update, around the window fits. `Monitor` and the pipeline both chain these.

`append` takes the new rows in, screens them, and says whether a scan is due. `advance` then decides.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scancp._arrays import BoolArray, FloatArray
from scancp._errors import InputError
from scancp._kinds import KINDS
from scancp._monitor.changes import (
    CONFIRMED,
    INDICES,
    LATE,
    NO_RECORDS,
    PROVISIONAL,
    WITHDRAWN,
    Records,
    records_of,
    successors,
    with_status,
)
from scancp._monitor.covariates import Explained, check_covariates
from scancp._monitor.history import History, merge
from scancp._monitor.schedule import Schedule
from scancp._monitor.screen import fit_profile, flagged_ages
from scancp._monitor.settings import MonitorSettings
from scancp._monitor.state import SeriesState
from scancp._scan.fit.blocks import fit_windows
from scancp._scan.results import ScanResult
from scancp._scan.stages import Prepared, build_detector, decompose, prepare, search
from scancp._signal import Signal

HINT = 0.3  # A p-value under this earns a position its next look, and keeps a confirmed change standing.
SAME_CHANGE = 2  # segments by which two scans' intervals for one change may miss each other


@dataclass(frozen=True, eq=False)
class Pending:
    """A series with its new rows taken in.

    Attributes:
        altered: The index of the first row that is new or revised. The count of rows if none is.
        prepared: The history, ready to be fitted, if a scan is due.
    """

    state: SeriesState
    altered: int
    prepared: Prepared | None


@dataclass(frozen=True, eq=False)
class Update:
    """What came of a series' new rows.

    Attributes:
        state: The state to keep.
        history: The rows that were kept before, and all the new ones.
        altered: As in `Pending`.
        confirmed: The changes that are newly confirmed.
        changes: All that stand in `history`.
        result: The scan of `history`, net of any covariates, if there was one.
    """

    state: SeriesState
    history: History
    altered: int
    confirmed: Records
    changes: Records
    result: ScanResult | None


def append(
    state: SeriesState | None,
    samples: Signal,
    settings: MonitorSettings,
    covariates: Mapping[str, Signal] | None = None,
) -> Pending:
    """Take in the rows of one series and of its covariates, and screen them."""
    check_covariates(state.explained if state else None, state is None, samples, covariates)
    if state is None:
        history = History.of(samples)
        explained = Explained.of(history, covariates) if covariates else None
        return _for_scan(SeriesState(str(samples.names[0]), history, explained=explained), 0, settings)

    before = len(state.net.present)
    state, altered = _merged(state, samples, covariates or {})
    arrived = len(state.net.present) - before
    unscreened = int(state.net.age(altered))
    # A row that is revised again and again must not buy a scan each time, so a few count for nothing.
    counted = unscreened if unscreened - arrived >= settings.segment else arrived
    state = replace(
        state,
        since_scan=state.since_scan + counted,
        youngest_flag=None if state.youngest_flag is None else state.youngest_flag + arrived,
    )
    if state.version == settings.version:
        state = _screened(state, unscreened, settings)
        if state.since_scan < state.due:
            return Pending(state, altered, None)
    return _for_scan(state, altered, settings)


def fit_detectors(pending: Sequence[Pending]) -> list[FloatArray | None]:
    """The detector of each series whose scan is due, fitted in this process."""
    return [_detector(each.prepared) if each.prepared else None for each in pending]


def advance(pending: Pending, detector: FloatArray | None, settings: MonitorSettings) -> Update:
    """Decide on the new rows. `detector` is that of `pending.prepared`, if a scan is due."""
    state = pending.state
    confirmed = NO_RECORDS
    result = None
    if pending.prepared and detector is not None:
        result, found = _scan(pending.prepared, detector, state.history.first, settings)
        changes, confirmed = _reconciled(state, found, settings)
        state = _renewed(replace(state, changes=changes), pending.prepared, result, found, settings)
    if state.since_scan < state.due:  # Otherwise a scan is owed, and the series is too short for one.
        state = replace(state, judged=state.history.rows)
    kept = state.trimmed(settings.history)
    return Update(kept, state.history, pending.altered, confirmed, state.standing, result)


def suspects(state: SeriesState, settings: MonitorSettings) -> Records:
    """The moves that are too young to confirm. If the screen has flagged a young one, this takes a scan."""
    suspected = with_status(state.changes, PROVISIONAL)
    if (state.youngest_flag is not None or state.profile is None) and (
        prepared := _prepared(state, settings)
    ):
        result, found = _scan(prepared, _detector(prepared), state.history.first, settings)
        changes, confirmed = _reconciled(state, found, settings)
        young = records_of(result.suspected, state.history.first)
        young = young[successors(young, with_status(state.changes, CONFIRMED), 0) < 0]
        suspected = np.concatenate([confirmed, with_status(changes, PROVISIONAL), young])
    suspected["p_value"] = np.nan
    return np.sort(suspected, order="index")


def _merged(state: SeriesState, samples: Signal, covariates: Mapping[str, Signal]) -> tuple[SeriesState, int]:
    """The state with the new rows, and the index of the first that is new or revised."""
    merged = merge(state.history, History.of(samples), state.name)
    explained, altered = state.explained, merged.altered
    if explained:
        explained, altered = explained.extended(merged, covariates, state.name)
    changes = state.changes.copy()
    for name in INDICES:
        changes[name] = merged.moved(changes[name])
    judged = min(state.judged, altered)
    return replace(
        state, history=merged.history, changes=changes, judged=judged, explained=explained
    ), altered


def _for_scan(state: SeriesState, altered: int, settings: MonitorSettings) -> Pending:
    if state.explained and len(state.history.present) >= settings.horizon():
        state = replace(state, explained=state.explained.refitted(state.history, state.name, settings.scan))
    return Pending(state, altered, _prepared(state, settings))


def _prepared(state: SeriesState, settings: MonitorSettings) -> Prepared | None:
    """The net history on its clock, or None while it is too short for these settings or covariates."""
    if state.explained and state.explained.model is None:
        return None
    try:
        return prepare(state.net.signal(state.name), settings.scan)
    except InputError:
        return None


def _detector(prepared: Prepared) -> FloatArray:
    return build_detector(fit_windows(prepared.grid.values[:, 0], prepared.fit))


def _screened(state: SeriesState, count: int, settings: MonitorSettings) -> SeriesState:
    """The state, with its next scan brought forward if the newest `count` samples flag a position."""
    if count and state.profile and len(flagged := flagged_ages(*state.without_steps(), state.profile, count)):
        schedule = Schedule(len(state.net.present), settings)
        first_look = state.since_scan + schedule.wait_for_first_look(flagged)
        due = min(state.due, max(first_look, schedule.least_wait))
        youngest = min(flagged.min(), state.youngest_flag or flagged.min())
        state = replace(state, due=due, youngest_flag=int(youngest))
    if state.youngest_flag is not None and state.youngest_flag > 2 * settings.segment:
        return replace(state, youngest_flag=None)
    return state


def _scan(
    prepared: Prepared, detector: FloatArray, first: int, settings: MonitorSettings
) -> tuple[ScanResult, Records]:
    """The scan at the user's alpha, and its changes with the hints of others."""
    scan = settings.scan
    searched = search(prepared, detector, scan)
    result = decompose(prepared, detector, scan, found=searched)
    lenient = decompose(prepared, detector, replace(scan, alpha=max(scan.alpha, HINT)), found=searched)
    if not len(lenient.changepoints):
        return result, NO_RECORDS
    found = records_of(result.to_frame(), first)
    if len(lenient.changepoints) > len(result.changepoints):
        hints = records_of(lenient.to_frame(), first)
        hints = hints[(hints["p_value"] > scan.alpha) & ~np.isin(hints["index"], found["index"])]
        found = np.concatenate([found, hints])
    return result, found


def _reconciled(state: SeriesState, found: Records, settings: MonitorSettings) -> tuple[Records, Records]:
    """The series' changes after a scan, and those of them that it newly confirms."""
    history = state.net
    reach = SAME_CHANGE * settings.segment
    returned = with_status(state.changes, CONFIRMED, WITHDRAWN)
    successor = successors(returned, found, reach)
    renewed = found[successor[successor >= 0]]
    renewed["status"] = CONFIRMED

    # Once the history's start draws near a change, no scan can see it. That is no reason to withdraw it.
    unseen = with_status(state.changes, LATE)
    unseen = unseen[(successors(unseen, found, reach) < 0) & _fading(unseen, history, settings)]
    lost = returned[successor < 0]
    lost["status"][~_fading(lost, history, settings)] = WITHDRAWN

    new = np.delete(found, successor[successor >= 0])
    new = new[new["p_value"] <= settings.scan.alpha]
    ages = history.age(new["index"])
    new["status"][new["p_value"] <= Schedule(len(history.present), settings).alpha_at(ages)] = CONFIRMED
    horizons = np.array([settings.horizon(kind) for kind in KINDS])[new["kind"]]
    new["status"][ages - history.age(state.judged) >= horizons] = LATE
    if state.explained:
        new["status"][np.isin(new["index"], state.explained.doubtful)] = PROVISIONAL
    changes = np.sort(np.concatenate([renewed, unseen, lost, new]), order="index")
    return changes, np.sort(with_status(new, CONFIRMED), order="index")


def _fading(changes: Records, history: History, settings: MonitorSettings) -> BoolArray:
    """Which changes have lost too much of what came before them to be judged again."""
    return np.asarray((history.first > 0) & (changes["index"] < history.first + settings.history // 2))


def _renewed(
    state: SeriesState, prepared: Prepared, result: ScanResult, found: Records, settings: MonitorSettings
) -> SeriesState:
    """The state with the profile of a new scan, and with the next scan scheduled."""
    history = state.net
    values, clock = state.without_steps()
    tick = np.ptp(history.clock()) / prepared.grid.ticks[-1]
    cycles = tick * np.unique([min(result.periods), max(result.periods)] if result.periods and tick else [])
    # The open positions are left out, or a shift among them would set its own limit.
    unsettled = min(settings.horizon(), len(values) // 4)
    usual = slice(-unsettled - settings.history, -unsettled)
    profile = fit_profile(values[usual], clock[usual], cycles)
    flagged = flagged_ages(values, clock, profile, unsettled)
    hinted = history.age(found["index"])
    return replace(
        state,
        profile=profile,
        version=settings.version,
        since_scan=0,
        due=Schedule(len(values), settings).wait_after_scan(state.name, flagged, hinted),
        youngest_flag=int(flagged.min()) if (flagged <= 2 * settings.segment).any() else None,
        periods=result.periods,
        detectable_shift=float(result.detectable_shift.iloc[0]),
    )
