"""The two logs of a run: a few lines for whoever started it, and the full one, which Prefect keeps."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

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


@contextmanager
def without_lines_of_success() -> Iterator[None]:
    """Drop Prefect's line for each task that ends well. Prefect Cloud limits the lines a minute."""

    def says_more(record: logging.LogRecord) -> bool:
        return record.levelno > logging.INFO or not str(record.msg).startswith("Finished in state")

    logger = logging.getLogger("prefect.task_runs")
    logger.addFilter(says_more)
    try:
        yield
    finally:
        logger.removeFilter(says_more)
