"""Moved to `alerts.recording`."""

from scancp_pipeline.alerts.recording import RunInfo as Occasion
from scancp_pipeline.alerts.recording import in_doubt, record

__all__ = ["Occasion", "in_doubt", "record"]
