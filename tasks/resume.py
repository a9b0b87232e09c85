"""The first stage of an incremental run: take up the checkpoint, and work out what is left to read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

import pandas as pd

from scancp._reading.intake import Intake
from scancp._reading.sources.content import file_version
from scancp._reading.sources.source import Source, resumed
from scancp._runs.manifest import IncrementalManifest
from scancp._runs.state_store import StateStore
from scancp._runs.stored_run import StoredRun
from scancp._storage.digest import digest
from scancp._storage.folder import Folder, explained
from scancp_pipeline.schemas.alert_rules import seconds_in
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.tasks.incremental.checkpoint import Bookmark, Bookmarks, Checkpoint
from scancp_pipeline.tasks.orchestration.decorators import task
from scancp_pipeline.tasks.orchestration.log import warn

# The default overlap is the longer of these two.
OVERLAP_SECONDS = 3600
OVERLAP_SAMPLES = 12

# These options decide how much is read, and not what a sample means.
_EXTENT = {
    "accept_warnings",
    "since",
    "until",
    "query_timeout",
    "max_file_mb",
    "max_unpacked_mb",
    "max_columns",
}


@dataclass(eq=False)
class Resumption:
    """What a run must read, given the checkpoint that it starts from.

    Attributes:
        sources: The sources, or what is new of them.
        in_part: The sources that are not read whole, by their keys. A series that such a one does not give is
            still in the input, unless its newest sample is before this time.
        unchanged: The SHA-256 of each file that is not read again, by its label.
    """

    checkpoint: Checkpoint
    sources: list[Source] = field(default_factory=list)
    in_part: dict[str, float] = field(default_factory=dict)
    unchanged: dict[str, str] = field(default_factory=dict)
    _bookmarks: dict[str, Bookmark] = field(default_factory=dict)
    _versions: dict[str, str] = field(default_factory=dict)

    def keys_by_label(self) -> dict[str, str]:
        """The key of each source that the reader may name as a series' origin."""
        return {each.label: _key(each) for source in self.sources for each in (source, *source.members)}

    def bookmarks_after(self, intake: Intake, needed: Sequence[str]) -> Bookmarks:
        """The bookmarks once the sources have been read. A file with a `needed` series is read again."""
        again = {intake.origins.get(name) for name in needed}
        given = set(intake.origins.values())
        marks = dict(self._bookmarks)
        for source in self.sources:
            is_apart = source.label not in given and any(each.label in given for each in source.members)
            if is_apart and not source.is_resumed:
                marks[_key(source)] = Bookmark(apart=True)
            for each in source.members if is_apart else [source]:
                old = marks.get(_key(each), Bookmark())
                pins = intake.pins.get(each.label, old.pins)
                if each.query:
                    marks[_key(each)] = Bookmark(until=each.query.until, pins=pins)
                elif each.label in given - again:
                    labels = [file.label for file in each.members or [each] if file.label in self._versions]
                    marks[_key(each)] = Bookmark(
                        versions=old.versions | {label: self._versions[label] for label in labels},
                        hashes=old.hashes | {label: intake.hashes.get(label, "") for label in labels},
                        pins=pins,
                    )
        return Bookmarks(reading=self.checkpoint.bookmarks.reading, sources=marks)

    def add_server(self, source: Source, series: pd.DataFrame, overlap: str | None) -> None:
        """Ask a server only for what follows its known `series`, if they have dates and it has a --since."""
        mark = self.checkpoint.bookmarks.sources.get(_key(source))
        query = source.query
        if not (query and query.since and mark and mark.until and len(series) and series["dated"].all()):
            self.sources.append(source)
            return
        # A database may be filled hours after the fact, so its rows count here, and not only the clock.
        reached = min(series["newest"].max(), mark.until.timestamp(), query.until.timestamp())
        seconds = seconds_in(overlap or "") or max(
            OVERLAP_SECONDS, OVERLAP_SAMPLES * series["step"].fillna(0).median()
        )
        since = datetime.fromtimestamp(reached - (0 if overlap == "off" else seconds), UTC)
        self.sources.append(resumed(source, since, mark.pins))
        self.in_part[_key(source)] = query.since.timestamp()

    def add_files(self, source: Source, series: pd.DataFrame) -> None:
        """Read only the files that have changed, also of several that continue one another."""
        mark = self.checkpoint.bookmarks.sources.get(_key(source), Bookmark())
        files = source.members or (source,)
        same = {
            each.label
            for each in files
            if mark.versions.get(each.label, "") == self._versions.get(each.label)
        }
        changed = tuple(each for each in files if each.label not in same)
        # Without times, a row's place depends on all the rows before it.
        if not same or ((changed or len(same) < len(mark.versions)) and series["newest"].isna().any()):
            self.sources.append(source)
            return
        if changed:
            # The columns are left open, so that one which a new file adds becomes a series.
            pins = {name: pin for name, pin in mark.pins.items() if name != "columns"}
            self.sources.append(replace(source, members=changed, pins=pins | {"join_files": "yes"}))
        hashes = {label: sha256 for label, sha256 in mark.hashes.items() if label in same}
        versions = {label: version for label, version in mark.versions.items() if label in same}
        self._bookmarks[_key(source)] = Bookmark(versions=versions, hashes=hashes, pins=mark.pins)
        self.in_part[_key(source)] = -math.inf
        self.unchanged |= hashes


@task("resume")
def resume(out: Folder, previous: str | None, sources: Sequence[Source], job: Job) -> Resumption:
    """See what is new since the run `previous`. Without one that was incremental, everything is."""
    checkpoint = _checkpoint(out, previous, job)
    marks = checkpoint.bookmarks.sources
    apart = {_key(each): marks[_key(each)] for each in sources if marks.get(_key(each), Bookmark()).apart}
    plan = Resumption(checkpoint, _bookmarks=apart, _versions=_versions(sources))
    rows = checkpoint.catalog.groupby("source").indices
    for source in sources:
        for each in source.members if _key(source) in apart else [source]:
            series = checkpoint.catalog.iloc[rows.get(_key(each), [])]
            if each.query:
                plan.add_server(each, series, job.overlap)
            else:
                plan.add_files(each, series)
    return plan


def _checkpoint(out: Folder, previous: str | None, job: Job) -> Checkpoint:
    own_periods = [(rule.series, rule.labels, rule.exclude) for rule in job.rules if rule.exclude]
    reading = digest(
        job.read.model_dump(exclude=_EXTENT, exclude_defaults=True),
        own_periods,
        job.covariates,
        job.controls,
        job.group_by,
    )
    run = StoredRun.at(out / "runs" / previous) if previous and not job.refresh else None
    if run and isinstance(run.manifest, IncrementalManifest):
        checkpoint = Checkpoint.read(StateStore.of(out), run.manifest)
        if checkpoint.bookmarks.reading == reading:
            return checkpoint
        warn(
            "The job reads or explains its series differently, so the whole input replaces the kept history."
        )
    return Checkpoint(Bookmarks(reading=reading))


def _versions(sources: Sequence[Source]) -> dict[str, str]:
    """Each file's version, from before it is read. One that changes meanwhile is thus read again."""
    files = [file for source in sources for file in source.members or [source]]
    versions = {}
    for file in files:
        with explained("read", file.label):
            if version := file_version(file):
                versions[file.label] = digest(file.prefix, version)  # The prefix names its series.
    return versions


def _key(source: Source) -> str:
    """What a source is called in every run. The label of several files changes as more come."""
    return f"{source.prefix}*" if source.members else source.label
