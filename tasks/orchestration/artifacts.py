"""Artifacts are a courtesy to those who look at Prefect's UI, so one that fails or stalls stops nothing."""

from collections.abc import Callable
from typing import TypeVar

from scancp._storage.deadlines import in_time, scaled
from scancp_pipeline.tasks.orchestration.log import warn

ARTIFACT_SECONDS = 15

_Value = TypeVar("_Value")


def optional_artifact(what: str, make: Callable[[], _Value]) -> _Value | None:
    """Make or update an artifact. If that fails, warn and give None."""
    try:
        return in_time(scaled(ARTIFACT_SECONDS), make)
    except Exception as error:
        warn("Prefect's UI will lack the run's %s (%s).", what, type(error).__name__)
        return None
