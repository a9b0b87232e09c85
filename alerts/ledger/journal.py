"""Keep the ledger in the output, as numbered entries that are only ever added.

Of two writers that want one number, the storage lets one win. The other reads that entry, and thinks again.
"""

import io
import json
from collections.abc import Callable
from contextlib import suppress
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo
from zlib import error as zlib_error

import scancp
from scancp._errors import InputError
from scancp._runs.manifest import LEDGER, SNAPSHOT
from scancp._storage.digest import digest
from scancp._storage.faults import RunError
from scancp._storage.folder import Folder
from scancp._storage.parquet import from_parquet, to_parquet
from scancp_pipeline.alerts.ledger.contents import Ledger, Notes

FORMAT = 1
SNAPSHOT_ENTRIES, SNAPSHOT_BYTES = 20, 1_000_000  # what a reader may have to go through after the snapshot
FEW_ROWS = 1000  # of which a Parquet file is mostly its own description, and packs well
_TABLES = ("changes", "series")


class DamagedLedgerError(RunError):
    """A file of the ledger is not as it was written."""


class Journal:
    """One output's ledger, as far as this process has read it.

    Attributes:
        out: The output.
        number: The number of the last entry, which is 0 if there is none.
    """

    def __init__(self, out: Folder) -> None:
        self.out, self.number = out, 0
        self._folder, self._ledger, self._digest = out / LEDGER, Ledger(), ""
        self._since_snapshot: list[int] = []

    @property
    def known(self) -> Ledger:
        """The ledger as it was when it was last read or added to."""
        return self._ledger

    def read(self) -> Ledger:
        """The ledger as it is now."""
        if not self.number and (content := self._folder.read(SNAPSHOT)):
            with suppress(DamagedLedgerError):  # It only saves time: the entries hold everything.
                self._ledger, self.number, self._digest = self._decoded(SNAPSHOT, content)
        entries, number, last = [], self.number, self._digest
        while (content := self._folder.read(_name(number + 1))) is not None:
            entry, number_before, follows = self._decoded(_name(number + 1), content)
            if (number_before, follows) != (number, last):
                raise self._damage(_name(number + 1), "is damaged, or the entry before it is")
            entries.append(entry)
            number, last = number + 1, digest(content)
            self._since_snapshot.append(len(content))
        if entries:
            self._ledger, self.number, self._digest = self._ledger.after(entries), number, last
        return self._ledger

    def append(self, entry: Ledger) -> bool:
        """Add an entry, unless another has been added since the last `read`."""
        content = self._encoded(entry)
        if not self._folder.create(_name(self.number + 1), content):
            return False
        self._ledger = self._ledger.after([entry])
        self.number, self._digest = self.number + 1, digest(content)
        self._since_snapshot.append(len(content))
        if len(self._since_snapshot) >= SNAPSHOT_ENTRIES or sum(self._since_snapshot) > SNAPSHOT_BYTES:
            with suppress(RunError):
                self._folder.write(SNAPSHOT, self._encoded(self._ledger))
                self._since_snapshot = []
        return True

    def update(self, entry_for: Callable[[Ledger], Ledger]) -> None:
        """Add the entry that `entry_for` makes of the newest ledger."""
        while not self.append(entry_for(self.read())):
            pass

    def _encoded(self, entry: Ledger) -> bytes:
        """A zip file, whose checksums show damage. Its head names the last entry that came before it."""
        head = {"format": FORMAT, "number": self.number, "digest": self._digest}
        buffer = io.BytesIO()
        with ZipFile(buffer, "w") as archive:
            archive.writestr(ZipInfo("head.json"), json.dumps(head))
            notes = json.dumps(entry.notes.model_dump(mode="json"))
            archive.writestr(ZipInfo("notes.json"), notes, ZIP_DEFLATED)
            for name in _TABLES:
                if len(table := getattr(entry, name)):
                    packing = ZIP_DEFLATED if len(table) < FEW_ROWS else ZIP_STORED
                    archive.writestr(ZipInfo(f"{name}.parquet"), to_parquet(table), packing)
        return buffer.getvalue()

    def _decoded(self, name: str, content: bytes) -> tuple[Ledger, int, str]:
        try:
            with ZipFile(io.BytesIO(content)) as archive:
                head = json.loads(archive.read("head.json"))
                if head["format"] <= FORMAT:
                    notes = Notes.model_validate(json.loads(archive.read("notes.json")))
                    files = [each for each in archive.namelist() if each.endswith(".parquet")]
                    tables = {each.partition(".")[0]: from_parquet(archive.read(each)) for each in files}
                    return Ledger(notes=notes, **tables), head["number"], head["digest"]
        except (BadZipFile, zlib_error, EOFError, RuntimeError, ValueError, LookupError, TypeError) as error:
            raise self._damage(name, "is damaged, or was not written by scancp") from error
        raise InputError(
            f"{self._folder.url} is in format {head['format']}, which is newer than the format {FORMAT} "
            f"of scancp {scancp.__version__}. Upgrade scancp."
        )

    def _damage(self, name: str, fault: str) -> DamagedLedgerError:
        return DamagedLedgerError(
            f"{self._folder.url}/{name} {fault}. Restore it, or move that whole folder away. The next run "
            "then starts a ledger from the stored runs, without acknowledgements, mutes and unsent messages."
        )


def _name(number: int) -> str:
    return f"{number:010}"
