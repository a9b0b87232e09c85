"""The few lines that a run says on standard error. Its full log goes to Prefect."""

import logging
import sys

terminal = logging.getLogger("scancp_pipeline")


class TerminalHandler(logging.Handler):
    """Writes plain lines. On a terminal, a `passing` one is overwritten by the next."""

    def emit(self, record: logging.LogRecord) -> None:
        text = "\n".join(map(printable, record.getMessage().split("\n")))
        if sys.stderr.isatty():
            sys.stderr.write(f"\r\x1b[K{text}" + ("" if getattr(record, "passing", False) else "\n"))
        else:
            sys.stderr.write(f"{text}\n")
        sys.stderr.flush()


def printable(text: str) -> str:
    """Text that cannot move a terminal's cursor or change its colours."""
    return "".join(mark if mark.isprintable() else ascii(mark)[1:-1] for mark in text)
