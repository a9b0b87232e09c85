"""The cache in the output store. Every entry is checked as it is read, and none is unpickled."""

import hashlib
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic_core import to_json

from scancp._for_pipeline.errors import RunError
from scancp._for_pipeline.series import FloatArray
from scancp._for_pipeline.storage import Folder

_DIGEST_LENGTH = 64


class DamagedEntryError(RunError):
    """An entry that an earlier stage left has been deleted or damaged since."""


def digest(*parts: object) -> str:
    """The SHA-256 of bytes, or of any values that JSON can hold."""
    total = hashlib.sha256()
    for part in parts:
        total.update(part if isinstance(part, bytes) else to_json(part))
    return total.hexdigest()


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
        content, checksum = stored[:-_DIGEST_LENGTH], stored[-_DIGEST_LENGTH:]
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


def compact_parquet(table: pa.Table) -> bytes:
    """A Parquet file that holds positions and times as differences. Only names repeat enough to be listed."""
    counted = [
        each.name for each in table.schema if each.type == pa.int64() or pa.types.is_timestamp(each.type)
    ]
    sink = pa.BufferOutputStream()
    encodings = dict.fromkeys(counted, "DELTA_BINARY_PACKED")
    pq.write_table(table, sink, compression="zstd", use_dictionary=["series"], column_encoding=encodings)
    return bytes(sink.getvalue())


def pack_arrays(arrays: Sequence[FloatArray]) -> bytes:
    """Vectors as one npz file."""
    buffer = io.BytesIO()
    np.savez(buffer, values=np.concatenate(arrays), ends=np.cumsum([len(array) for array in arrays]))
    return buffer.getvalue()


def unpack_arrays(content: bytes) -> list[FloatArray]:
    """The inverse of `pack_arrays`."""
    stored: Any = np.load(io.BytesIO(content), allow_pickle=False)
    return np.split(stored["values"], stored["ends"][:-1])
