"""Artifacts are a courtesy to those who look at Prefect's UI, so one that fails stops nothing."""

from collections.abc import Iterator
from contextlib import contextmanager

from scancp_pipeline.tasks.orchestration.log import warn


@contextmanager
def optional_artifact(what: str) -> Iterator[None]:
    """Warn if making or updating an artifact fails, and go on."""
    try:
        yield
    except Exception as error:
        warn("Prefect's UI will lack the run's %s (%s).", what, type(error).__name__)
