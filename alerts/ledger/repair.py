"""Make a ledger whole again after some of its entries were lost, and lose no alert."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scancp._runs.manifest import SNAPSHOT
from scancp._storage.digest import digest
from scancp._storage.faults import RunError
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.ledger.contents import Ledger, Notified, Unsent, among
from scancp_pipeline.alerts.ledger.entries import Decoder, encoded
from scancp_pipeline.alerts.ledger.history import ledger_of_runs
from scancp_pipeline.alerts.ledger.journal import DamagedLedgerError, Journal, entry_name
from scancp_pipeline.alerts.ledger.notes import Notes


@dataclass(frozen=True)
class Repair:
    """The numbers of the entries that were lost, and the count of changes that the next run looks at anew."""

    lost: list[int]
    reopened: int


def repair(out: Folder) -> Repair:
    """Put a filler in the place of each lost entry. Its changes come from the stored runs."""
    journal = Journal(out)
    journal.read_snapshot()
    last = journal.last_stored()
    entries, lost, last_digest = _surviving(journal, last)
    if not lost:
        return Repair([], 0)
    ledger = journal.known.after(entries)
    recovery = _recovery(ledger, entries, ledger_of_runs(out))

    # The fillers come last: until they are all there, no run can go on without the recovered changes.
    content = encoded(recovery, last, last_digest)
    if not journal.folder.create(entry_name(last + 1), content):
        raise RunError(f"Another process is writing to {journal.folder.url}. Let it end, and try again.")
    for number in lost:
        journal.folder.write(entry_name(number), encoded(Ledger(), number - 1, "", filler=True), durable=True)
    journal.folder.write(SNAPSHOT, encoded(ledger.after([recovery]), last + 1, digest(content)))
    return Repair(lost, int((recovery.changes["unsent"] == Unsent.REPAIRED).sum()))


def _surviving(journal: Journal, last: int) -> tuple[list[Ledger], list[int], str]:
    """The entries after the snapshot that are whole, the numbers of the others, and the last one's digest."""
    decoder = Decoder(journal.known.notes.deliveries)
    whole: dict[int, Ledger] = {}
    last_digest = ""
    for number in range(journal.number + 1, last + 1):
        content = journal.folder.read(entry_name(number)) or b""
        try:
            head, entry = journal.decode(decoder, entry_name(number), content)
        except DamagedLedgerError:
            last_digest = ""
            continue
        if head.number != number - 1:
            last_digest = ""
            continue
        if last_digest not in ("", head.digest) and not head.filler:
            del whole[number - 1]  # It took the place of the entry that this one follows.
        whole[number] = entry
        last_digest = "" if head.filler else digest(content)
    lost = [number for number in range(journal.number + 1, last + 1) if number not in whole]
    return list(whole.values()), lost, last_digest


def _recovery(ledger: Ledger, entries: list[Ledger], stored: Ledger) -> Ledger:
    """The entry with what the stored runs have and the ledger lacks."""
    fates = {each.key: each for entry in entries for each in entry.notes.deliveries}.values()
    runs = {each.run for each in fates}
    recorded = {entry.notes.run for entry in entries} | {each.run for each in ledger.notes.messages.values()}
    # A run's message was delivered if later entries say so for every receiver.
    delivered = {
        run
        for run in runs
        if {each.receiver for each in fates if each.run == run and not each.is_open} >= set(ledger.queues)
    }
    orphaned = {each.run for each in fates if each.is_open and each.message not in ledger.notes.messages}

    missing = stored.changes[~among(stored.changes["id"], ledger.changes["id"])]
    unrecorded = (set(missing["first_run"]) - recorded - delivered) | orphaned
    known = ledger.changes[ledger.changes["new_in"].isin(unrecorded)]
    changes = pd.concat([known, missing], ignore_index=True)
    unsure = ~changes["new_in"].isin(delivered).to_numpy()
    changes["told"] = np.where(unsure, Notified.NOTHING, changes["told"])
    changes["unsent"] = changes["unsent"].mask(unsure, Unsent.REPAIRED.value)

    series = stored.series[~among(stored.series["name"], ledger.series["name"])]
    started = None if ledger.notes.started else stored.notes.started
    return Ledger(changes, series.assign(lag=np.nan), Notes(started=started))
