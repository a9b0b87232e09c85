"""Keep Prefect's cache records in the output store, without letting a record say how it is read.

Prefect takes the name of a record's deserializer from the record, so whoever could write to the bucket
could name pickle. Here only the result is stored, and the rest of the record is made afresh on reading.
"""

import json
from contextlib import suppress
from typing import Any

from prefect.exceptions import ObjectAlreadyExists
from prefect.filesystems import WritableFileSystem
from prefect.serializers import Serializer
from pydantic import Field, PrivateAttr

from scancp._storage.digest import digest
from scancp._storage.faults import RunError
from scancp._storage.folder import Folder
from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.cache.entries import Cache

KIND = "records"


class BatchSerializer(Serializer):  # Prefect cannot register a subscripted one.
    """A stage's result as JSON. It can give back a `Batch` and nothing else."""

    type: str = Field(default="scancp-batch", frozen=True)

    def dumps(self, obj: Any) -> bytes:
        if not isinstance(obj, Batch):
            return b"null"
        return json.dumps({"type": type(obj).__name__, "batch": obj.model_dump()}).encode()

    def loads(self, blob: bytes) -> Batch:
        record = json.loads(blob)
        return _batch_types()[record["type"]].model_validate(record["batch"])


def _batch_types(base: type[Batch] = Batch) -> dict[str, type[Batch]]:
    """`base` and all its subclasses, by name."""
    below = (_batch_types(subclass) for subclass in base.__subclasses__())
    return {base.__name__: base} | {name: each for types in below for name, each in types.items()}


class RecordStore(WritableFileSystem):
    """The cache of a scancp output, as result storage."""

    _block_type_name = "scancp cache"
    _seen: dict[str, bytes] = PrivateAttr(default_factory=dict)

    url: str

    @classmethod
    def of(cls, cache: Cache) -> "RecordStore":
        """The store in `cache`, saved on the server, as Prefect asks of result storage."""
        store = cls(url=cache.folder.url)
        name = digest(cache.folder.url)[:16]
        with suppress(ObjectAlreadyExists):  # Two runs at once may both register the block's type.
            store.save(name, overwrite=True)
            return store
        store.save(name, overwrite=True)
        return store

    @property
    def used(self) -> list[str]:
        """The records that were read or written."""
        return list(self._seen)

    def read_path(self, path: str, **_: Any) -> bytes:  # type: ignore[override]
        # Prefect reads a record twice, and it must not vanish in between.
        result = self._seen.get(path) or Cache(Folder(self.url)).recall(path)
        if result is None:
            raise FileNotFoundError(path)
        self._seen[path] = result
        metadata = {"storage_key": path, "serializer": BatchSerializer().model_dump()}
        return json.dumps({"metadata": metadata, "result": result.decode()}).encode()

    def write_path(self, path: str, content: bytes, **_: Any) -> None:  # type: ignore[override]
        if path.startswith(f"{KIND}/"):  # Prefect also offers the exceptions of failed tasks.
            self._seen[path] = json.loads(content)["result"].encode()
            with suppress(RunError):  # A lost record costs the next run a little time, and this one nothing.
                Cache(Folder(self.url)).remember(path, self._seen[path])
