"""Moved to `alerts.channels.failures`."""

from scancp_pipeline.alerts.channels.failures import report_failure as tell_of_failure

__all__ = ["tell_of_failure"]
