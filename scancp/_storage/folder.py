"""Reach a folder or a bucket through fsspec, with time limits."""

import os
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import fsspec
from fsspec import AbstractFileSystem
from fsspec.core import split_protocol

from scancp._errors import InputError
from scancp._storage.deadlines import scaled
from scancp._storage.faults import PassingError, RunError, http_status, is_of_storage, passes

CONNECT_SECONDS = 5
READ_SECONDS = 20  # of silence
ATTEMPTS = 3  # all by botocore. Those of s3fs are off, since they would multiply these, twice over.
SLOWEST_UPLOAD = 100_000  # bytes a second
LOCK_SECONDS = 60
REQUESTS_AT_ONCE = 10  # the size of botocore's pool of connections
_LOST_RACE = (409, 412)  # what S3 answers to a conditional write that another has beaten

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")


def filesystem(url: str) -> tuple[AbstractFileSystem, str]:
    """The file system that holds `url`, and the path within it. Listings are never cached."""
    protocol = split_protocol(url)[0] or "file"
    options: dict[str, Any] = {}
    if is_s3(url):
        limits = {"connect_timeout": scaled(CONNECT_SECONDS), "read_timeout": scaled(READ_SECONDS)}
        retries = {"mode": "standard", "total_max_attempts": ATTEMPTS}
        options = {"use_listings_cache": False, "config_kwargs": {**limits, "retries": retries}}
        # One request gives one version. Ranges side by side would splice an object that is being replaced.
        options["max_concurrency"] = 1
    try:
        system = fsspec.filesystem(protocol, **options)
    except (ImportError, ValueError) as error:
        raise InputError(f"Cannot open {protocol}:// addresses ({error}). Use a path or s3://.") from error
    if options:
        system.retries = 1  # It counts tries.
    return system, system._strip_protocol(url)


def is_local(url: str) -> bool:
    """Whether `url` is a path on this machine."""
    return split_protocol(url)[0] in (None, "file", "local")


def is_s3(url: str) -> bool:
    """Whether `url` is in a bucket of S3, or of a store that speaks its protocol."""
    return split_protocol(url)[0] in ("s3", "s3a")


def require_supported(url: str) -> None:
    """Refuse an output on storage whose conditional writes and file times scancp does not know."""
    if not (is_local(url) or is_s3(url)):
        raise InputError(
            f"An output cannot be at a {split_protocol(url)[0]}:// address. Use a folder, or s3:// on a "
            "store with conditional writes."
        )


@contextmanager
def explained(verb: str, url: str) -> Iterator[None]:
    """Turn a fault of storage into one line that says what could not be done, and whether it may pass."""
    try:
        yield
    except Exception as error:
        if not is_of_storage(error):
            raise
        cause = getattr(error, "strerror", None) or str(error)
        cause = cause or ("No answer in time" if isinstance(error, TimeoutError) else type(error).__name__)
        message = f"Cannot {verb} {url}: {cause.rstrip('.')}."
        raise (PassingError if passes(error) else RunError)(message) from error


@dataclass(frozen=True)
class Folder:
    """A local folder or a prefix in a bucket, whose files appear whole or not at all."""

    url: str

    @classmethod
    def at(cls, url: str) -> "Folder":
        """The folder at `url`, named so that it means the same in any working directory."""
        return cls(filesystem(url)[1] if is_local(url) else url.rstrip("/"))

    def __truediv__(self, name: str) -> "Folder":
        return Folder(f"{self.url}/{name}")

    def read(self, name: str) -> bytes | None:
        """The file's content, or None if there is no such file."""
        system, path = filesystem(f"{self.url}/{name}")
        with explained("read", self.url), suppress(FileNotFoundError, NotADirectoryError):
            return bytes(system.cat_file(path))
        return None

    def write(self, name: str, content: bytes, *, durable: bool = False) -> None:
        """Create or replace a file. A `durable` one is on the disk, not only in its cache, on return."""
        system, path = filesystem(f"{self.url}/{name}")
        with explained("write to", self.url):
            if is_local(self.url):
                _write_file(Path(path), content, durable, Path.replace)
            else:
                system.pipe_file(path, content, timeout=_upload_seconds(content))

    def create(self, name: str, content: bytes) -> bool:
        """Write a durable file, unless another writer has. Of several at once, exactly one gets True."""
        require_supported(self.url)
        system, path = filesystem(f"{self.url}/{name}")
        with explained("write to", self.url):
            try:
                if is_local(self.url):
                    _write_file(Path(path), content, True, _place_if_absent)
                else:
                    system.pipe_file(path, content, mode="create", timeout=_upload_seconds(content))
            except OSError as error:
                if not isinstance(error, FileExistsError) and http_status(error) not in _LOST_RACE:
                    raise
                if (found := self.read(name)) is None and is_local(self.url):
                    raise  # What is in the way is not that file.
                return found == content  # A request that was sent twice meets its own file.
        return True

    def files(self) -> dict[str, "Stat"]:
        """Every file below the folder, by its name within it."""
        require_supported(self.url)
        system, path = filesystem(self.url)
        with explained("list", self.url):
            found = system.find(path, detail=True)
        return {name[len(path) + 1 :]: Stat.of(info) for name, info in found.items() if name != path}

    def names_after(self, name: str) -> list[str]:
        """The names directly in the folder that sort after `name`. On S3 the earlier ones cost nothing."""
        system, path = filesystem(self.url)
        names: list[str] = []
        with explained("list", self.url), suppress(FileNotFoundError, NotADirectoryError):
            if is_local(self.url):
                names = os.listdir(path)  # noqa: PTH208  It is several times faster than pathlib.
            elif is_s3(self.url):
                names = list(_keys_after(system, path, name))
            else:
                names = [each.rpartition("/")[2] for each in system.ls(path, detail=False)]
        return [each for each in names if each > name]

    def remove(self, names: Iterable[str]) -> None:
        """Delete files. One that is already gone is no fault."""

        def remove_one(name: str) -> None:
            system, path = filesystem(f"{self.url}/{name}")
            with explained("delete from", self.url), suppress(FileNotFoundError):
                system.rm_file(path)

        self.each(remove_one, names)

    def each(self, action: Callable[[_Item], _Value], items: Iterable[_Item]) -> list[_Value]:
        """Do `action` for each item: several at once where each must wait for the network."""
        if is_local(self.url):
            return [action(item) for item in items]
        with ThreadPoolExecutor(REQUESTS_AT_ONCE) as pool:
            return list(pool.map(action, items))


class Stat(NamedTuple):
    """A file's size in bytes, and when it was written, in seconds by the storage's own clock."""

    size: int
    written: float

    @classmethod
    def of(cls, info: dict[str, Any]) -> "Stat":
        return cls(info["size"], info["mtime"] if "mtime" in info else info["LastModified"].timestamp())


def _keys_after(system: Any, path: str, name: str) -> Iterator[str]:
    bucket, prefix, _ = system.split_path(f"{path}/")
    prefix = f"{prefix.rstrip('/')}/"
    while True:
        page = system.call_s3("list_objects_v2", Bucket=bucket, Prefix=prefix, StartAfter=prefix + name)
        names = [each["Key"].removeprefix(prefix) for each in page.get("Contents", [])]
        yield from names
        if not (names and page.get("IsTruncated")):
            return
        name = names[-1]


def _upload_seconds(content: bytes) -> float:
    """The limit on silence starts once a request is sent, and a server that stalls never takes it whole."""
    return scaled(ATTEMPTS * READ_SECONDS + len(content) / SLOWEST_UPLOAD)


def _write_file(path: Path, content: bytes, durable: bool, place: Callable[[Path, Path], object]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        place(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _place_if_absent(draft: Path, path: Path) -> None:
    try:
        os.link(draft, path)
    except FileExistsError:
        raise
    except OSError:  # Some network and removable drives have no hard links.
        from filelock import FileLock

        with FileLock(path.with_name(".lock"), scaled(LOCK_SECONDS)):
            if path.exists():
                raise FileExistsError(path) from None
            draft.replace(path)
