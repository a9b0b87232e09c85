"""Start the ledger of an output that has runs and none, so that their alerts are not sent again."""

import logging
from collections.abc import Iterable

import numpy as np
import pandas as pd

from scancp._errors import InputError
from scancp._runs.file_names import is_own
from scancp._runs.manifest import MANIFEST
from scancp._runs.stored_run import DamagedRunError, StoredRun
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.ledger.contents import Ledger, Notified, among, incident_id_for
from scancp_pipeline.alerts.ledger.health import examined, in_trouble
from scancp_pipeline.alerts.ledger.journal import Journal
from scancp_pipeline.alerts.ledger.notes import Notes
from scancp_pipeline.alerts.ledger.progress import advanced, with_progress
from scancp_pipeline.alerts.ledger.reconcile import Reconciliation
from scancp_pipeline.alerts.ledger.renames import keyed_series, landmarks_for
from scancp_pipeline.alerts.ledger.survey import SAMPLE_COLUMNS, Survey

NEWEST_RUNS = 100  # each of which has its samples read once
JOINED = 1000  # series of an incremental run whose histories are held at once


def open_journal(out: Folder) -> Journal:
    """The output's journal, started from its stored runs if need be."""
    journal = Journal(out)
    journal.read()
    if not journal.number and (past := ledger_of_runs(out)).notes.started:
        journal.append(past)  # If another process was first, its entry serves as well.
    return journal


def existing_journal(out: Folder) -> Journal:
    """Like `open_journal`, but refuses an address at which no run has been stored."""
    journal = open_journal(out)
    _require_run(out, journal.read())
    return journal


def read_ledger(out: Folder) -> Ledger:
    """The ledger of an output, for someone who may have no right to write there."""
    journal = Journal(out)
    ledger = journal.read()
    return _require_run(out, ledger if journal.number else ledger_of_runs(out))


def ledger_of_runs(out: Folder) -> Ledger:
    """The ledger that the stored runs would have left, with everything in it sent."""
    ledger, names = Ledger(), (out / "runs").files()
    finished = [
        (stat.written, name.partition("/")[0])
        for name, stat in names.items()
        if name.endswith(f"/{MANIFEST}") and is_own(f"runs/{name}")
    ]
    newest = [run_id for _, run_id in sorted(finished, key=lambda run: (run[1][:16], run[0]))[-NEWEST_RUNS:]]
    for run_id in newest:
        try:
            if run := StoredRun.at(out / "runs" / run_id):
                ledger = _after(ledger, run, is_last=run_id == newest[-1])
        except DamagedRunError as error:
            logging.getLogger(__name__).warning(
                "The ledger starts without a run that cannot be read: %s", error
            )
    return ledger


def _require_run(out: Folder, ledger: Ledger) -> Ledger:
    if not ledger.notes.started:
        raise InputError(f"{out.url} holds no run of scancp. Give the --out of a finished run.")
    return ledger


def _surveys(ledger: Ledger, run: StoredRun, *, is_last: bool) -> list[Survey]:
    table = run.changepoints()
    table["kind"] = table.get("kind", "level")  # The first release knew no other.
    parts: Iterable[pd.DataFrame]
    if run.manifest.format == 1:
        names = [part["series"].unique().tolist() for part in run.parts(["series"])]
        parts = run.parts(SAMPLE_COLUMNS)
    else:  # An incremental run's parts hold only its new samples, and whole histories are costly to join.
        wanted = (run.series() if is_last else table[table["new"]])["series"].unique().tolist()
        names = [wanted[start : start + JOINED] for start in range(0, len(wanted), JOINED)]
        parts = (
            pd.concat(own.values()) if (own := run.decompositions(each)) else table[:0] for each in names
        )
    return [
        _survey_of(samples, table[among(table["series"], samples["series"])], known)
        for samples, known in zip(parts, landmarks_for(ledger.series, names), strict=True)
        if len(samples)
    ]


def _survey_of(samples: pd.DataFrame, changes: pd.DataFrame, known: pd.DataFrame) -> Survey:
    """A survey counts each series' samples from the first that it is given."""
    starts = samples.groupby("series")["index"].min()
    samples = samples.assign(index=samples["index"] - starts[samples["series"]].to_numpy())
    changes = changes.assign(index=changes["index"] - starts[changes["series"]].to_numpy())
    return Survey.of(samples, changes, changes.iloc[:0], known)


def _after(ledger: Ledger, run: StoredRun, *, is_last: bool) -> Ledger:
    manifest = run.manifest
    parts = _surveys(ledger, run, is_last=is_last)
    if not parts:  # It kept only the samples of series with a change, and had none.
        return ledger
    survey = Survey.joined(parts, manifest.rejected, joint=manifest.settings["mode"] == "sync")
    survey = survey.with_series_labels(dict(run.series()[["series", "labels"]].to_numpy()))
    series = with_progress(keyed_series(ledger.series, survey), ledger, manifest.created)
    work = Reconciliation(ledger.changes, series, manifest.id)
    work.take(survey, np.zeros(0, bool))
    never = pd.Series(np.nan, series.index)
    health = examined(ledger.series, series, manifest.rejected, never, manifest.created)
    # No alert was sent for a freeze, so that one is still news.
    health["told"] = in_trouble(health) & health["stuck_at"].isna()
    health, front = advanced(health, series, ledger.notes.front)
    changes = work.changes.assign(
        told=int(Notified.CHANGE),
        retract=False,
        incident_id=work.changes["id"].map(incident_id_for).astype("str"),
    )
    return Ledger().after([Ledger(changes, health, Notes(started=manifest.created, front=front))])
