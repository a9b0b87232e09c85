"""The stage that commits a run: it writes the manifest, and `latest.json` last."""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version

import pandas as pd
from pydantic import BaseModel

import scancp
from scancp._runs.manifest import (
    LATEST,
    MANIFEST,
    SERIES,
    STATE,
    IncrementalLatest,
    IncrementalManifest,
    Latest,
    Manifest,
    State,
)
from scancp._runs.stored_run import StoredRun
from scancp._storage.faults import RunError
from scancp_pipeline.schemas.job import Analysis
from scancp_pipeline.tasks.cache.entries import uses_entry
from scancp_pipeline.tasks.orchestration.decorators import task
from scancp_pipeline.tasks.orchestration.fleet import Fleet
from scancp_pipeline.tasks.orchestration.log import run_log
from scancp_pipeline.tasks.orchestration.stage_runner import StageRunner
from scancp_pipeline.tasks.record import Destination, Recorded

DEPENDENCIES = ("numpy", "pandas", "numba", "torch", "pytorch-lightning", "prefect", "dask")


@dataclass(frozen=True, eq=False)
class Published:
    """A stored run, with its changepoint table at hand, and how many of its changes pass the alert rules."""

    stored: StoredRun
    changes: pd.DataFrame
    worth_telling: int = 0


@task("publish")
def publish(
    stages: StageRunner,
    fleet: Fleet,
    recorded: Recorded,
    parts: dict[str, str],
    analysis: Analysis,
    to: Destination,
    state: State | None = None,
) -> Published:
    """Write the run's manifest, and make it the latest. That also commits an incremental run's `state`."""
    tables = recorded.findings.tables
    fitted = stages.progress.counts
    windows = sum(batch.windows for batch in fleet.batches)
    windows_fitted = min(fitted.windows, windows)  # A block that was lost with the cache is fitted twice.
    manifest = Manifest(
        id=to.occasion.run,
        created=recorded.made,
        previous=to.previous,
        versions={"scancp": scancp.__version__, **{name: version(name) for name in DEPENDENCIES}},
        settings=analysis.described(),
        inputs=fleet.intake.hashes,
        files=recorded.hashes | parts,
        series=len(tables[SERIES]),
        series_fitted=fitted.series,
        windows_fitted=windows_fitted,
        windows_reused=windows - windows_fitted,
        rejected=dict(fleet.rejected),
        periods=recorded.findings.periods,
    )
    if state:
        manifest = IncrementalManifest(**manifest.model_dump(exclude={"format"}), state=state)
    used = sorted(fleet.used.union(stages.records.used))
    stages.cache.remember(uses_entry(manifest.id), json.dumps(used).encode())
    _commit(to, manifest, state)
    changes = tables["changepoints"]
    run_log().info("Published %d rows for %d series in %s", len(changes), manifest.series, to.folder.url)
    return Published(StoredRun(to.folder, manifest), changes, recorded.worth_telling)


def require_intact(to: Destination, files: Iterable[str], state: State | None = None) -> None:
    """Fail if any of these files of the run is gone, or its state, or the pointer to the run before."""
    out = to.journal.out
    lost = sorted(set(files) - to.folder.files().keys())
    if state:
        lost += [f"{STATE}/{name}" for name in set(state.files()) - (out / STATE).files().keys()]
    if to.previous and out.read(LATEST) is None:
        lost.append(LATEST)
    if lost:
        raise RunError(
            f"Files were removed from {out.url} during the run, such as {lost[0]}, so it is not published. "
            "Stop whatever removes them, and run the job again."
        )


def _commit(to: Destination, manifest: Manifest, state: State | None) -> None:
    """Write the manifest and the pointer to it. The run must be whole both before and after."""
    out = to.journal.out
    pointer = _as_file((IncrementalLatest if state else Latest)(run=f"runs/{manifest.id}"))
    require_intact(to, manifest.files, state)
    to.folder.write(MANIFEST, _as_file(manifest), durable=True)
    out.write(LATEST, pointer, durable=True)
    try:
        require_intact(to, [*manifest.files, MANIFEST])
    except RunError:
        with suppress(RunError):  # A run needs no right to delete.
            if to.folder.read(MANIFEST) is None and out.read(LATEST) == pointer:
                out.remove([LATEST])
        raise


def _as_file(model: BaseModel) -> bytes:
    return f"{model.model_dump_json(indent=2)}\n".encode()
