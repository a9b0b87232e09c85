"""Start the ledger of an output that has runs and none, so that what those told is not told again."""

import logging

import numpy as np
import pandas as pd

from scancp._errors import InputError
from scancp._runs.file_names import is_own
from scancp._runs.manifest import MANIFEST
from scancp._runs.stored_run import DamagedRunError, StoredRun
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.ledger.contents import Ledger, Notes, Notified, among
from scancp_pipeline.alerts.ledger.health import examined, in_trouble
from scancp_pipeline.alerts.ledger.journal import Journal
from scancp_pipeline.alerts.ledger.reconcile import Reconciliation
from scancp_pipeline.alerts.ledger.renames import keyed_series, landmarks_for
from scancp_pipeline.alerts.ledger.survey import SAMPLE_COLUMNS, Survey

NEWEST_RUNS = 100  # each of which has its samples read once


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
    """The ledger that the stored runs would have left, with everything in it told."""
    ledger, names = Ledger(), (out / "runs").files()
    finished = [
        (stat.written, name.partition("/")[0])
        for name, stat in names.items()
        if name.endswith(f"/{MANIFEST}") and is_own(f"runs/{name}")
    ]
    for _, run_id in sorted(finished, key=lambda run: (run[1][:16], run[0]))[-NEWEST_RUNS:]:
        try:
            if run := StoredRun.at(out / "runs" / run_id):
                ledger = _after(ledger, run)
        except DamagedRunError as error:
            logging.getLogger(__name__).warning(
                "The ledger starts without a run that cannot be read: %s", error
            )
    return ledger


def _require_run(out: Folder, ledger: Ledger) -> Ledger:
    if not ledger.notes.started:
        raise InputError(f"{out.url} holds no run of scancp. Give the --out of a finished run.")
    return ledger


def _after(ledger: Ledger, run: StoredRun) -> Ledger:
    manifest, table, parts = run.manifest, run.changepoints(), []
    table["kind"] = table.get("kind", "level")  # The first release knew no other.
    names = [part["series"].unique().tolist() for part in run.parts(["series"])]
    for samples, known in zip(run.parts(SAMPLE_COLUMNS), landmarks_for(ledger.series, names), strict=True):
        if len(samples):
            own = table[among(table["series"], samples["series"])]
            parts.append(Survey.of(samples, own, own.iloc[:0], known))
    if not parts:  # It kept only the samples of series with a change, and had none.
        return ledger
    survey = Survey.joined(parts, manifest.rejected, joint=manifest.settings["mode"] == "sync")
    series = keyed_series(ledger.series, survey)
    work = Reconciliation(ledger.changes, series, manifest.id)
    work.take(survey, np.zeros(0, bool))
    never = pd.Series(np.nan, series.index)
    health = examined(ledger.series, series, manifest.rejected, never, manifest.created)
    # Nobody was told of a freeze, so that one is still news.
    health["told"] = in_trouble(health) & health["stuck_at"].isna()
    return Ledger(work.changes.assign(told=int(Notified.CHANGE)), health, Notes(started=manifest.created))
