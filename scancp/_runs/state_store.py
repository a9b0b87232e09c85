"""The files that incremental runs hand on. Each is named by its SHA-256, and so never changes."""

from dataclasses import dataclass

from scancp._runs.errors import DamagedStateError
from scancp._runs.manifest import STATE
from scancp._storage.digest import digest
from scancp._storage.folder import Folder


@dataclass(frozen=True)
class StateStore:
    """The folder `state` of an output. A file in it counts only once a run's manifest names it."""

    folder: Folder

    @classmethod
    def of(cls, out: Folder) -> "StateStore":
        """The store of an output."""
        return cls(out / STATE)

    def put(self, content: bytes) -> str:
        """Store `content`, and return its name."""
        name = digest(content)
        self.folder.write(name, content, durable=True)
        return name

    def get(self, name: str) -> bytes:
        """What `put` stored."""
        content = self.folder.read(name)
        if content is None or digest(content) != name:
            fault = "is missing" if content is None else "does not match its hash"
            raise DamagedStateError(f"{self.folder.url}/{name} {fault}.")
        return content
