"""An entry of the ledger as a file: a zip archive, whose checksums show damage."""

import io
import json
from collections.abc import Iterable
from typing import Any, NamedTuple
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo
from zlib import error as zlib_error

from pydantic import BaseModel

from scancp._storage.parquet import from_parquet, to_parquet
from scancp_pipeline.alerts.ledger.contents import TABLES, Ledger, incident_id_for, table_of
from scancp_pipeline.alerts.ledger.notes import Delivery, Notes

# Format 1 is read too. Its writers refuse format 2, whose dismissals and parked messages they would drop.
FORMAT = 2
FEW_ROWS = 1000  # of which a Parquet file is mostly its own description, and packs well
_SIGNS_OF_DAMAGE = (BadZipFile, zlib_error, EOFError, RuntimeError, ValueError, LookupError, TypeError)


class UnreadableEntryError(Exception):
    """The bytes are no entry."""


class NewerFormatError(Exception):
    """The entry is of a later release. The text is its format."""


class Head(BaseModel):
    """Names the last entry that came before. A `filler` stands in for an entry that was lost."""

    format: int
    number: int
    digest: str
    filler: bool = False


class Entry(NamedTuple):
    """A file of the ledger."""

    head: Head
    ledger: Ledger


def encoded(ledger: Ledger, number: int, digest: str, *, filler: bool = False) -> bytes:
    """The file that follows the entry with this `number` and `digest`."""
    head = Head(format=FORMAT, number=number, digest=digest, filler=filler)
    buffer = io.BytesIO()
    with ZipFile(buffer, "w") as archive:
        archive.writestr(ZipInfo("head.json"), head.model_dump_json(exclude_defaults=True))
        archive.writestr(
            ZipInfo("notes.json"), json.dumps(ledger.notes.model_dump(mode="json")), ZIP_DEFLATED
        )
        for name in TABLES:
            if len(table := getattr(ledger, name)):
                packing = ZIP_DEFLATED if len(table) < FEW_ROWS else ZIP_STORED
                archive.writestr(ZipInfo(f"{name}.parquet"), to_parquet(table), packing)
    return buffer.getvalue()


class Decoder:
    """Reads entries in their order, in today's form.

    An entry of format 1 lists all that is pending for a receiver, so what it delivered follows from the
    entries before it. `pending` has the deliveries that were open before the first.
    """

    def __init__(self, pending: Iterable[Delivery] = ()) -> None:
        self._pending = {each.key: each for each in pending}

    def decode(self, content: bytes) -> Entry:
        """The next entry."""
        try:
            with ZipFile(io.BytesIO(content)) as archive:
                head = json.loads(archive.read("head.json"))
                if head["format"] > FORMAT:
                    raise NewerFormatError(head["format"])
                notes = json.loads(archive.read("notes.json"))
                files = [each for each in archive.namelist() if each.endswith(".parquet")]
                tables = {each.partition(".")[0]: from_parquet(archive.read(each)) for each in files}
            for name, table in tables.items():
                if list(table) != list(TABLES[name]):  # It was written before some columns were added.
                    tables[name] = table_of(TABLES[name], table)
            if head["format"] == 1:
                return Entry(Head.model_validate(head), self._of_format_one(notes, tables))
            return Entry(Head.model_validate(head), Ledger(notes=Notes.model_validate(notes), **tables))
        except _SIGNS_OF_DAMAGE as error:
            raise UnreadableEntryError from error

    def _of_format_one(self, notes: dict[str, Any], tables: dict[str, Any]) -> Ledger:
        accounts = notes.pop("accounts")
        listed = [
            Delivery(receiver=receiver, message=message, part=part)
            for receiver, account in accounts.items()
            for message, part in (account["owed"] if account else {}).items()
        ]
        keys = {each.key for each in listed}
        gone = [key for key in self._pending if key[0] in accounts and key not in keys]
        deliveries = [self._pending.pop(key).but(state="delivered") for key in gone] + listed
        self._pending |= {each.key: each for each in listed}

        if "changes" in tables:  # It knew no incidents, so each change is its own.
            tables["changes"]["incident_id"] = tables["changes"]["id"].map(incident_id_for)
        return Ledger(
            notes=Notes.model_validate(notes | {"queues": accounts, "deliveries": deliveries}), **tables
        )
