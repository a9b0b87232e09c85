"""The two logs of a run: a few lines for whoever started it, and the full one, which Prefect keeps."""

import logging

COMPILING = "Compiling for this processor. Later runs will not have to."

terminal = logging.getLogger("scancp_pipeline")


def warn(text: str, *values: object) -> None:
    """Warn in both logs."""
    for logger in (terminal, run_log()):
        logger.warning(text, *values)


def run_log() -> "logging.Logger | logging.LoggerAdapter[logging.Logger]":
    """Prefect's log of the task or the flow that is running."""
    from prefect import get_run_logger

    return get_run_logger()
