"""Moved to `alerts.rules`."""

from scancp_pipeline.alerts.rules import limits_for
from scancp_pipeline.alerts.rules import rule_warnings as cautions

__all__ = ["cautions", "limits_for"]
