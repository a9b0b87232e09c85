"""The tables of an incremental run, and what the ledger needs, from some series' updates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from scancp._arrays import FloatArray
from scancp._monitor.changes import INDICES, Records, change_table
from scancp._monitor.settings import MonitorSettings
from scancp._monitor.stages import Update, suspects
from scancp._runs.kept_history import FITTED_COLUMNS, kept_decomposition
from scancp._runs.manifest import DECOMPOSITION, SERIES
from scancp_pipeline.alerts.ledger.survey import Survey
from scancp_pipeline.schemas.time_column import join_tables
from scancp_pipeline.tasks.output.decomposition import lean, whole
from scancp_pipeline.tasks.output.findings import Findings

# A report draws all the series of a fleet up to this size. Of a larger one it draws those that the run has
# scanned and that have a change, since drawing any other costs a scan.
MOST_DRAWN = 50


def survey_of(
    updates: Sequence[Update], known: pd.DataFrame, settings: MonitorSettings, time_type: str, *, early: bool
) -> Survey:
    """What the ledger needs to know. `known` has its rows of these series. `early` asks for young shifts too.

    The ledger sees each kept history as it would a horizon that moves on, and then gets the true indices.
    """
    firsts = pd.Series({update.state.name: update.history.first for update in updates})
    changes = _changes(updates, lambda update: update.changes, settings, time_type)
    suspected = changes.iloc[:0]
    if early:
        suspected = _changes(updates, lambda update: suspects(update.state, settings), settings, time_type)
    samples = _samples(updates, lambda update: update.history.first, time_type)
    samples["index"] -= np.repeat(firsts.to_numpy(), [len(update.history.values) for update in updates])
    survey = Survey.of(
        samples.assign(season=0.0), _moved(changes, -firsts), _moved(suspected, -firsts), known
    )
    series = survey.series
    own = firsts[series.index].to_numpy()
    return replace(
        survey,
        series=series.assign(
            origin=series["origin"] - own,
            first_index=series["first_index"] + own,
            last_index=series["last_index"] + own,
        ),
        changes=_moved(survey.changes, firsts),
        suspected=_moved(survey.suspected, firsts),
    )


def with_withdrawals(survey: Survey) -> Survey:
    """The survey of a whole fleet. A Monitor has applied the laxer test, so what it dropped is withdrawn."""
    return replace(survey, weaker=survey.changes.iloc[:0], retested=frozenset(survey.series.index))


def findings_of(updates: Sequence[Update], settings: MonitorSettings, time_type: str) -> Findings:
    """The tables of the run. Those with a row a sample have only the samples that are new or revised."""
    states = [update.state for update in updates]
    series = {
        "series": [state.name for state in states],
        "samples": [len(update.history.values) for update in updates],
        "detectable_shift": [state.detectable_shift for state in states],
    }
    tables = {
        "changepoints": _changes(updates, lambda update: update.changes, settings, time_type),
        SERIES: pd.DataFrame(series),
        "segments": _segments(updates),
        "outliers": _outliers(updates, time_type),
        DECOMPOSITION: _new_rows(updates, time_type),
    }
    return Findings(tables, {state.name: list(state.periods) for state in states if state.periods})


def panels_of(
    updates: Sequence[Update], changes: pd.DataFrame, nets: Mapping[str, FloatArray], fleet_size: int
) -> list[dict[str, object]]:
    """Each series' view for the report. `nets` has what is left of those with covariates or peers."""
    from scancp._plots.report import blank_panel, points_per_series, series_panel

    rows = changes.groupby("series", sort=False).indices
    panels = []
    for update in updates:
        name = update.state.name
        history = update.history
        if fleet_size > MOST_DRAWN and not (name in rows and (update.result or len(update.confirmed))):
            panels.append(blank_panel(name, len(history.values)))
            continue
        own = changes.iloc[rows.get(name, [])]
        components = kept_decomposition(
            name, history, own, update.state.periods, update.result, nets.get(name)
        )
        outliers = components.iloc[update.result.outliers["index"].tolist() if update.result else []]
        panels.append(series_panel(components, own, outliers, points=points_per_series(fleet_size)))
    return panels


def _by_clock(updates: Sequence[Update]) -> list[list[Update]]:
    """The updates in runs whose times have one type, in their order."""
    runs: list[list[Update]] = []
    last = None
    for update in updates:
        labels = update.history.labels
        clock = (None if labels is None else labels.dtype.str, update.history.zone)
        if clock != last:
            runs.append([])
        runs[-1].append(update)
        last = clock
    return runs


def _changes(
    updates: Sequence[Update], records: Callable[[Update], Records], settings: MonitorSettings, time_type: str
) -> pd.DataFrame:
    slopes = "slope" in settings.scan.kinds
    parts = ([(each.state.name, each.history, records(each)) for each in run] for run in _by_clock(updates))
    return join_tables((change_table(own, slopes=slopes) for own in parts), time_type)


def _moved(changes: pd.DataFrame, offsets: pd.Series) -> pd.DataFrame:
    own = offsets[changes["series"]].to_numpy()
    return changes.assign(**{name: changes[name] + own for name in INDICES})


def _samples(updates: Sequence[Update], start: Callable[[Update], int], time_type: str) -> pd.DataFrame:
    """The series, index, time and value of each update's rows, from the index that `start` gives."""
    tables = []
    for run in _by_clock(updates):
        tails = [update.history.trimmed(update.history.rows - start(update)) for update in run]
        lengths = [len(tail.values) for tail in tails]
        labels = [tail.labels for tail in tails if tail.labels is not None]
        times = replace(tails[0], labels=np.concatenate(labels)).index() if labels else None
        columns = {
            "series": pd.array([update.state.name for update in run], "str").repeat(lengths),
            "index": np.concatenate([np.arange(tail.first, tail.rows) for tail in tails]),
            "time": pd.NaT if times is None else times,
            "value": np.concatenate([tail.values for tail in tails]),
        }
        tables.append(pd.DataFrame(columns))
    return join_tables(tables, time_type)


def _new_rows(updates: Sequence[Update], time_type: str) -> pd.DataFrame:
    """The new rows of the decomposition. Their fitted columns are null unless the series was scanned."""
    table = _samples(updates, lambda update: update.altered, time_type)
    fitted = np.full((len(FITTED_COLUMNS), len(table)), np.nan)
    ends = np.cumsum([update.history.rows - update.altered for update in updates])
    for update, end in zip(updates, ends, strict=True):
        if update.result and (count := update.history.rows - update.altered):
            rounded = whole(lean(update.result.components()), [update.history.signal(update.state.name)])
            fitted[:, end - count : end] = [rounded[name].to_numpy()[-count:] for name in FITTED_COLUMNS]
    return table.assign(**dict(zip(FITTED_COLUMNS, fitted, strict=True)))


def _outliers(updates: Sequence[Update], time_type: str) -> pd.DataFrame:
    """The outliers among the new rows of the series that were scanned."""
    tables = [_samples(updates[:1], lambda update: update.history.rows, time_type)]
    for update in updates:
        if update.result and len(own := update.result.outliers):
            own["index"] += update.history.first
            tables.append(own[own["index"] >= update.altered])
    return join_tables(tables, time_type)


def _segments(updates: Sequence[Update]) -> pd.DataFrame:
    rows = []
    for update in updates:
        history = update.history
        edges = [history.first, *update.changes["index"].tolist(), history.rows]
        for start, end in pairwise(dict.fromkeys(edges)):
            values = history.values[start - history.first : end - history.first]
            values = values[~np.isnan(values)]
            rows.append((update.state.name, start, end, np.median(values) if len(values) else np.nan))
    return pd.DataFrame(rows, columns=["series", "start", "end", "level"])
