"""The cache in the output store. Every entry is checked as it is read, and none is unpickled."""

from collections.abc import Sequence
from dataclasses import dataclass

from scancp._storage.digest import digest
from scancp._storage.faults import RunError
from scancp._storage.folder import Folder

_DIGEST_LENGTH = 64


class DamagedEntryError(RunError):
    """An entry that an earlier stage left has been deleted or damaged since."""


@dataclass(frozen=True)
class Cache:
    """Entries are named by their content (`put`, `get`) or by what made them (`remember`, `recall`)."""

    folder: Folder

    def put(self, kind: str, content: bytes) -> str:
        """Store `content`, and return the entry's name."""
        name = f"{kind}/{digest(content)}"
        self.folder.write(name, content)
        return name

    def get(self, name: str) -> bytes:
        """What `put` stored."""
        content = self.folder.read(name)
        if content is None or not name.endswith(digest(content)):
            raise DamagedEntryError(f"The cache entry {name} is missing or damaged.")
        return content

    def remember(self, name: str, content: bytes) -> None:
        """Store `content` with a checksum that ties it to `name`."""
        self.folder.write(name, content + digest(name, content).encode())

    def recall(self, name: str) -> bytes | None:
        """What `remember` stored, or None if it is missing or damaged."""
        stored = self.folder.read(name) or b""
        content = stored[:-_DIGEST_LENGTH]
        checksum = stored[-_DIGEST_LENGTH:]
        return content if checksum == digest(name, content).encode() else None

    def recall_all(self, names: Sequence[str]) -> list[bytes]:
        """Entries that an earlier stage has made sure of."""
        found = self.folder.each(self.recall, names)
        if None in found:
            raise DamagedEntryError(f"The cache entry {names[found.index(None)]} is missing or damaged.")
        return [content for content in found if content is not None]

    def lacks(self, names: Sequence[str]) -> list[str]:
        """The names that `recall` would not find."""
        absent = self.folder.each(lambda name: self.recall(name) is None, names)
        return [name for name, is_absent in zip(names, absent, strict=True) if is_absent]


def uses_entry(run_id: str) -> str:
    """The cache entry that lists those that a run used."""
    return f"uses/{run_id}"
