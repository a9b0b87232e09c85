"""The stage that commits a run: it writes the manifest, and `latest.json` last."""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version

import pandas as pd
from pydantic import BaseModel

import scancp
from scancp._runs.manifest import LATEST, MANIFEST, Latest, Manifest
from scancp._runs.stored_run import StoredRun
from scancp._storage.faults import RunError
from scancp_pipeline.schemas.job import Analysis
from scancp_pipeline.tasks.cache.entries import Cache, uses_entry
from scancp_pipeline.tasks.orchestration.decorators import task
from scancp_pipeline.tasks.orchestration.fleet import Fleet
from scancp_pipeline.tasks.orchestration.log import run_log
from scancp_pipeline.tasks.orchestration.progress import FitCounts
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
    cache: Cache,
    fleet: Fleet,
    recorded: Recorded,
    parts: dict[str, str],
    analysis: Analysis,
    fitted: FitCounts,
    to: Destination,
) -> Published:
    """Write the run's manifest, and make it the latest."""
    folder = to.folder
    run_id = to.occasion.run
    changes = recorded.findings.tables["changepoints"]
    windows = sum(batch.windows for batch in fleet.batches)
    windows_fitted = min(fitted.windows, windows)  # A block that was lost with the cache is fitted twice.
    manifest = Manifest(
        id=run_id,
        created=recorded.made,
        previous=to.previous,
        versions={"scancp": scancp.__version__, **{name: version(name) for name in DEPENDENCIES}},
        settings=analysis.described(),
        inputs=fleet.intake.hashes,
        files=recorded.hashes | parts,
        series=fleet.series_count,
        series_fitted=fitted.series,
        windows_fitted=windows_fitted,
        windows_reused=windows - windows_fitted,
        rejected=dict(fleet.rejected),
        periods=recorded.findings.periods,
    )
    cache.remember(uses_entry(run_id), json.dumps(sorted(fleet.used)).encode())
    _commit(to, manifest)
    run_log().info("Published %d rows for %d series in %s", len(changes), fleet.series_count, folder.url)
    return Published(StoredRun(folder, manifest), changes, recorded.worth_telling)


def require_intact(to: Destination, files: Iterable[str]) -> None:
    """Fail if the run has lost any of these files, or the output the pointer that it had at the start."""
    out = to.journal.out
    lost = sorted(set(files) - to.folder.files().keys())
    if to.previous and out.read(LATEST) is None:
        lost.append(LATEST)
    if lost:
        raise RunError(
            f"Files were removed from {out.url} during the run, such as {lost[0]}, so it is not published. "
            "Stop whatever removes them, and run the job again."
        )


def _commit(to: Destination, manifest: Manifest) -> None:
    """Write the manifest and the pointer to it. The run must be whole both before and after."""
    out = to.journal.out
    pointer = _as_file(Latest(run=f"runs/{manifest.id}"))
    require_intact(to, manifest.files)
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
