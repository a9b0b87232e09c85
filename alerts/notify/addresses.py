"""Moved to `alerts.channels.addresses`."""

from scancp_pipeline.alerts.channels.addresses import addressed_receivers

__all__ = ["addressed_receivers"]
