"""Remove old runs, and the state and the cache entries that no run that is kept would use again."""

import json
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from scancp._errors import InputError
from scancp._runs.file_names import is_own, start_of
from scancp._runs.manifest import DECOMPOSITION, LATEST, MANIFEST, STATE
from scancp._runs.stored_run import DamagedRunError, StoredRun
from scancp._storage.folder import Folder, Stat, is_local
from scancp_pipeline.tasks.cache.entries import Cache, DamagedEntryError, uses_entry
from scancp_pipeline.tasks.cache.plan import read_index

ABANDONED_SECONDS = 24 * 3600  # an unfinished run this much older than the latest is no longer being written


@dataclass(frozen=True)
class Pruning:
    """What is to be removed: the ids of runs, and the files of those, of their state and of the cache."""

    out: Folder
    runs: list[str]
    files: dict[str, Stat]

    @classmethod
    def plan(cls, out: Folder, keep: int) -> "Pruning":
        """Keep the latest run, the `keep - 1` before it, and whatever a run in progress has written since."""
        latest = StoredRun.latest(out)
        if latest is None:
            raise InputError(f"{out.url} has no {LATEST}, so it is no output of scancp. Check the address.")
        runs: dict[str, dict[str, Stat]] = defaultdict(dict)
        for name, stat in _own_files(out, "runs").items():
            run, _, file = name.partition("/")
            runs[run][file] = stat
        if MANIFEST not in runs.get(_id(latest), {}):
            raise InputError(f"{latest.folder.url} has been renamed. Run the job again before pruning.")
        doomed = [*_old_runs(out, runs, latest, keep), *_abandoned_runs(runs, latest)]
        files = {f"runs/{run}/{name}": stat for run in doomed for name, stat in runs[run].items()}
        cache = Cache(out / "cache")
        now = runs[_id(latest)][MANIFEST].written
        used = {name for run in runs.keys() - doomed for name in _entries_used(cache, run)}
        for name, stat in _own_files(out, "cache").items():
            if name not in used and stat.written <= now:
                files[f"cache/{name}"] = stat
        states = _own_files(out, STATE)
        kept = [StoredRun.at(out / "runs" / run) for run in runs.keys() - doomed] if states else []
        needed = {name for run in kept if run and run.state for name in run.state.files()}
        files |= {
            f"{STATE}/{name}": stat
            for name, stat in states.items()
            if name not in needed and stat.written <= now
        }
        return cls(out, doomed, files)

    def carry_out(self) -> None:
        """Remove the files. Manifests go first, so that no run is left that looks whole and is not."""
        self.out.remove(f"runs/{run}/{MANIFEST}" for run in self.runs)
        self.out.remove(self.files)
        for run in self.runs if is_local(self.out.url) else []:
            folder = Path(self.out.url, "runs", run)
            for empty in [folder / DECOMPOSITION, folder]:
                with suppress(OSError):
                    empty.rmdir()


def _own_files(out: Folder, folder: str) -> dict[str, Stat]:
    return {name: stat for name, stat in (out / folder).files().items() if is_own(f"{folder}/{name}")}


def _id(run: StoredRun) -> str:
    return run.folder.url.rpartition("/")[2]


def _old_runs(out: Folder, runs: dict[str, dict[str, Stat]], latest: StoredRun, keep: int) -> list[str]:
    """The finished runs that are not kept. Their ids give their order, since a copy changes files' times."""
    finished = [run for run, files in runs.items() if MANIFEST in files]
    starts = Counter(map(start_of, finished))
    finished.sort(key=lambda run: (start_of(run), _end_of(out, run) if starts[start_of(run)] > 1 else 0))
    older = finished[: finished.index(_id(latest))]
    return older[: max(len(older) - (keep - 1), 0)]


def _end_of(out: Folder, run_id: str) -> float:
    with suppress(DamagedRunError):
        if run := StoredRun.at(out / "runs" / run_id):
            return run.manifest.created.timestamp()
    return 0


def _abandoned_runs(runs: dict[str, dict[str, Stat]], latest: StoredRun) -> list[str]:
    limit = runs[_id(latest)][MANIFEST].written - ABANDONED_SECONDS
    return [
        run
        for run, files in runs.items()
        if MANIFEST not in files and max(stat.written for stat in files.values()) < limit
    ]


def _entries_used(cache: Cache, run_id: str) -> list[str]:
    used: list[str] = json.loads(cache.recall(uses_entry(run_id)) or b"[]")
    for entry in [name for name in used if name.startswith("index/")]:
        with suppress(DamagedEntryError):
            used += [name for names in read_index(cache, entry).values() for name in names]
    return [*used, uses_entry(run_id)]
