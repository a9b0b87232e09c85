"""List local folders and globs. fsspec passes over an unreadable folder, and takes a link for a file."""

import os
import re
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

from fsspec.utils import glob_translate


@dataclass
class Listing:
    """What lies below a folder.

    Attributes:
        sizes: Each file's size in bytes, by its path.
        unreadable: Why each folder that may hold more could not be listed.
    """

    sizes: dict[str, int] = field(default_factory=dict)
    unreadable: dict[str, str] = field(default_factory=dict)


def list_local(root: str, pattern: str, is_wanted: Callable[[str], bool]) -> Listing:
    """The files in `root` that match `pattern`, or lie in a folder that does.

    `is_wanted` is asked of each folder's path within `root`. Links are followed last, so that a folder which
    is reached in two ways is read once, under its own name.
    """
    found = Listing()
    seen = set()
    matches = re.compile(glob_translate(pattern)).match
    waiting = deque([("", False)])
    while waiting:
        folder, matched = waiting.popleft()
        path = Path(root, folder)
        try:
            if (visit := (path.resolve(), matched)) in seen:
                continue
            seen.add(visit)
            with os.scandir(path) as scan:
                entries = sorted(scan, key=lambda entry: entry.name)
        except (FileNotFoundError, NotADirectoryError):
            continue
        except OSError as error:
            if not folder:
                raise
            found.unreadable[path.as_posix()] = str(error.strerror)
            continue
        for entry in entries:
            name = f"{folder}{entry.name}"
            taken = matched or bool(matches(name))
            if not os.path.isdir(entry):  # noqa: PTH112 - Path.is_dir raises where a link leads out of reach.
                if taken:
                    found.sizes[Path(entry).as_posix()] = _size(entry)
            elif is_wanted(name) and (taken or _may_lead_to(name, pattern)):
                (waiting.append if entry.is_symlink() else waiting.appendleft)((f"{name}/", taken))
    return found


def _may_lead_to(folder: str, pattern: str) -> bool:
    for step, wanted in zip(folder.split("/"), pattern.split("/"), strict=False):
        if "**" in wanted:
            return True
        if not fnmatchcase(step, wanted):
            return False
    return True


def _size(entry: os.DirEntry[str]) -> int:
    try:
        return entry.stat().st_size
    except OSError:  # Reading the file names its fault.
        return 0
