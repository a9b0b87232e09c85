"""Load the runs in a tool's files, and put them in order."""

import posixpath
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import compress
from operator import attrgetter

from scancp._errors import InputError
from scancp._reading.benchmarks.file_names import counters_in, placed, without_hashes
from scancp._reading.benchmarks.results import Run
from scancp._reading.benchmarks.tools.choose import parse_runs, tool_of
from scancp._reading.options import ReadOptions
from scancp._reading.sources.content import read_content
from scancp._reading.sources.source import Source
from scancp._storage.folder import explained


@dataclass(frozen=True)
class Loaded:
    """The runs of a source.

    Attributes:
        tool: The name of the tool that wrote them.
        runs: From the oldest to the newest.
        times: The time by which each was ordered, or None if the files' names and lines gave the order.
        hashes: The SHA-256 of each file, by its label.
        rejected: Why each damaged file was skipped, by its label.
    """

    tool: str
    runs: list[Run]
    times: list[datetime] | None
    hashes: dict[str, str]
    rejected: dict[str, str]

    def without(self, commit: str) -> "Loaded":
        """The runs of all other code than this commit's."""
        kept = [run.commit != commit or run.dirty for run in self.runs]
        times = None if self.times is None else list(compress(self.times, kept))
        return replace(self, runs=list(compress(self.runs, kept)), times=times)

    def require_order(self) -> None:
        """Refuse files that nothing puts in order. That of their hashes would scatter every change."""
        first_of: dict[str, Run] = {}
        for run in self.runs if self.times is None else []:
            first = first_of.setdefault(without_hashes(run.path), run)
            if first.path != run.path:
                raise InputError(
                    f"Nothing says whether {first.path} or {run.path} came first, since {self.tool} "
                    "records no time. Start each file's name with its date and time, or with a counter."
                )


def load_runs(source: Source, options: ReadOptions) -> Loaded:
    """The runs in the files of `source`. A damaged file among several is skipped."""
    files = source.members or (source,)
    root = posixpath.commonpath([posixpath.dirname(posixpath.normpath(f"/{file.url}")) for file in files])
    tool = ""
    runs: list[Run] = []
    hashes = {}
    rejected = {}
    for file in files:
        try:
            with explained("read", file.label):
                content, hashes[file.label] = read_content(file, options)
            path = posixpath.relpath(posixpath.normpath(f"/{file.url}"), root)
            runs += placed(parse_runs(content), path)
        except InputError as error:
            rejected[file.label] = f"{file.label}: {error}"
            continue
        tool = tool or getattr(tool_of(content), "NAME", "")
    if not runs:
        raise InputError(next(iter(rejected.values())))
    return _in_order(Loaded(tool, runs, None, hashes, rejected))


def _in_order(loaded: Loaded) -> Loaded:
    """The commits' times decide where all runs have them, since an old commit may be measured late."""
    runs = sorted(loaded.runs, key=lambda run: counters_in(run.path))
    times = None
    for field in ("started", "committed"):  # The sort is stable, so each clock breaks the next one's ties.
        if all(getattr(run, field) for run in runs):
            runs.sort(key=attrgetter(field))
            times = [getattr(run, field) for run in runs]
    return replace(loaded, runs=runs, times=times)
