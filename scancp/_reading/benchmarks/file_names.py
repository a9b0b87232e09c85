"""What a file's name says of its run. Several tools record neither the commit nor the time."""

import re
from dataclasses import replace
from datetime import UTC, datetime

from scancp._reading.benchmarks.results import Run, as_time
from scancp._reading.sources.files import SUFFIX

# A short hash is told from a word and from a number by having both letters and digits.
_HASH = re.compile(r"(?<![^\W_])(?:[0-9a-f]{40}|(?=\d*[a-f])(?=[a-f]*\d)[0-9a-f]{7,39})(?![^\W_])")
_DATE = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_./]?(\d\d)[-_./]?(\d\d)"
    r"(?:[-_T ]?(\d\d)[-_:.]?(\d\d)(?:[-_:.]?(\d\d))?Z?)?(?!\d)"
)
_EPOCH = re.compile(r"(?<![^\W_])1[3-9]\d{8}(?![^\W_])")  # in seconds, from 2011 to 2033
_COUNTER = re.compile(r"(?<![^\W_])\d+")  # but not the digits of a word such as py311


def placed(runs: list[Run], path: str) -> list[Run]:
    """The runs of one file, with its path, and with what that says and they do not."""
    hashes = _HASH.findall(path)
    commit = hashes[-1] if hashes else ""
    # The runs of several commits have no one time.
    time = _time_in(_HASH.sub("", path)) if commit or len(runs) == 1 else None
    return [replace(run, path=path, commit=run.commit or commit, started=run.started or time) for run in runs]


def counters_in(path: str) -> list[int]:
    """The numbers by which files without times are put in order."""
    return [int(digits) for digits in _COUNTER.findall(without_hashes(path))]


def without_hashes(path: str) -> str:
    """A path without what says nothing of its order."""
    return _HASH.sub("", path)


def stem_of(path: str) -> str:
    """What the files of successive runs share: linux/codec for linux/codec-2024-03-01-8b4ae5f.json."""
    bare = _COUNTER.sub("", _DATE.sub("", without_hashes(SUFFIX.sub("", path, 1))))
    steps = (re.sub(r"[-_. ]{2,}", "-", step).strip("-_. ") for step in bare.split("/"))
    return "/".join(filter(None, steps))


def _time_in(path: str) -> datetime | None:
    if date := _DATE.search(path):
        year, month, day, hour, minute, second = (part or "00" for part in date.groups())
        return as_time(f"{year}-{month}-{day}T{hour}:{minute}:{second}")
    epoch = _EPOCH.search(path)
    return datetime.fromtimestamp(int(epoch[0]), UTC) if epoch else None
