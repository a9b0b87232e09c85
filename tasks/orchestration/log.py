"""The two logs of a run: a few lines for whoever started it, and the full one, which Prefect keeps."""

import logging

terminal = logging.getLogger("scancp_pipeline")


def run_log() -> "logging.Logger | logging.LoggerAdapter[logging.Logger]":
    """Prefect's log of the task or the flow that is running."""
    from prefect import get_run_logger

    return get_run_logger()
