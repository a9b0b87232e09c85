"""Keep the ledger in the output, as numbered entries that are only ever added.

Of two writers that want one number, the storage lets one win. The other reads that entry, and thinks again.
"""

import re
from collections.abc import Callable
from contextlib import suppress

import scancp
from scancp._errors import InputError
from scancp._runs.manifest import LEDGER, SNAPSHOT
from scancp._storage.digest import digest
from scancp._storage.faults import RunError
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.ledger.contents import Ledger
from scancp_pipeline.alerts.ledger.entries import (
    FORMAT,
    Decoder,
    Entry,
    NewerFormatError,
    UnreadableEntryError,
    encoded,
)

SNAPSHOT_ENTRIES = 20  # the most that a reader has to go through after the snapshot
SNAPSHOT_BYTES = 1_000_000  # and their most bytes


class DamagedLedgerError(RunError):
    """A file of the ledger is missing, or is not as it was written."""


class Journal:
    """One output's ledger, as far as this process has read it.

    Attributes:
        out: The output.
        folder: The ledger's folder in it.
        number: The number of the last entry, which is 0 if there is none.
    """

    def __init__(self, out: Folder) -> None:
        self.out = out
        self.folder = out / LEDGER
        self.number = 0
        self._ledger = Ledger()
        self._digest = ""  # of the last entry. It is empty after a filler, which any entry may follow.
        self._since_snapshot: list[int] = []
        self._has_listed = False

    @property
    def known(self) -> Ledger:
        """The ledger as it was when it was last read or added to."""
        return self._ledger

    def read(self) -> Ledger:
        """The ledger as it is now."""
        if not self.number:
            self.read_snapshot()
        # The list comes first, so that entries which others add meanwhile do not look like a gap.
        last_listed = 0 if self._has_listed else self.last_stored()
        decoder = Decoder(self._ledger.notes.deliveries)
        entries = []
        number, last_digest = self.number, self._digest
        while (content := self.folder.read(name := entry_name(number + 1))) is not None:
            head, entry = self.decode(decoder, name, content)
            if head.number != number or (last_digest not in ("", head.digest) and not head.filler):
                raise self._damage(name, "is damaged, or the entry before it is")
            entries.append(entry)
            number += 1
            last_digest = "" if head.filler else digest(content)
            self._since_snapshot.append(len(content))
        if number < last_listed:
            raise self._damage(
                entry_name(number + 1), f"is missing, and entries up to {last_listed} follow it"
            )
        self._has_listed = True
        if entries:
            self._ledger = self._ledger.after(entries)
            self.number, self._digest = number, last_digest
        return self._ledger

    def read_snapshot(self) -> None:
        """Start from the snapshot, if it is whole. It only saves time: the entries hold everything."""
        if content := self.folder.read(SNAPSHOT):
            with suppress(DamagedLedgerError):
                head, self._ledger = self.decode(Decoder(), SNAPSHOT, content)
                self.number, self._digest = head.number, head.digest

    def last_stored(self) -> int:
        """The highest number that a file of the ledger has."""
        names = self.folder.names_after(entry_name(self.number))
        return max((int(name) for name in names if re.fullmatch(r"[0-9]{10}", name)), default=self.number)

    def append(self, entry: Ledger) -> bool:
        """Add an entry, unless another has been added since the last `read`."""
        content = encoded(entry, self.number, self._digest)
        if not self.folder.create(entry_name(self.number + 1), content):
            return False
        self._ledger = self._ledger.after([entry])
        self.number += 1
        self._digest = digest(content)
        self._since_snapshot.append(len(content))
        if len(self._since_snapshot) >= SNAPSHOT_ENTRIES or sum(self._since_snapshot) > SNAPSHOT_BYTES:
            with suppress(RunError):
                self.folder.write(SNAPSHOT, encoded(self._ledger, self.number, self._digest))
                self._since_snapshot = []
        return True

    def update(self, entry_for: Callable[[Ledger], Ledger]) -> None:
        """Add the entry that `entry_for` makes of the newest ledger."""
        while not self.append(entry_for(self.read())):
            pass

    def decode(self, decoder: Decoder, name: str, content: bytes) -> Entry:
        """The entry in one of its files."""
        try:
            return decoder.decode(content)
        except UnreadableEntryError as error:
            raise self._damage(name, "is damaged, or was not written by scancp") from error
        except NewerFormatError as newer:
            raise InputError(
                f"{self.folder.url} is in format {newer}, which is newer than the format {FORMAT} "
                f"of scancp {scancp.__version__}. Upgrade scancp."
            ) from None

    def _damage(self, name: str, fault: str) -> DamagedLedgerError:
        return DamagedLedgerError(
            f"{self.folder.url}/{name} {fault}. Restore that file, or run `scancp alerts {self.out.url} "
            "--repair`, which keeps all other entries and every alert that is yet to be sent."
        )


def entry_name(number: int) -> str:
    """The file of an entry."""
    return f"{number:010}"
