"""Write to a terminal or a pipe, safely."""

import logging
import os
import sys
import time
from typing import TextIO


class TerminalHandler(logging.Handler):
    """Writes plain lines. On a terminal, a `passing` one is overwritten by the next."""

    last_news = 0.0  # when a line last said more than how long it has been

    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, "news", True):
            TerminalHandler.last_news = time.monotonic()
        text = "\n".join(map(printable, record.getMessage().split("\n")))
        if sys.stderr.isatty():
            write(sys.stderr, f"\r\x1b[K{text}" + ("" if getattr(record, "passing", False) else "\n"))
        else:
            write(sys.stderr, f"{text}\n")


def write(stream: TextIO, text: str) -> None:
    """Write at once. A reader that has had enough, such as `head`, is no failure.

    A character that the stream's encoding lacks is spelled out, as in \\u6e29.
    """
    encoding = stream.encoding or "utf-8"
    text = text.encode(encoding, "backslashreplace").decode(encoding)
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # Or Python fails again as it exits.
        if not isinstance(error, BrokenPipeError):
            raise


def printable(text: str) -> str:
    """Text that cannot move a terminal's cursor or change its colours."""
    return "".join(mark if mark.isprintable() else ascii(mark)[1:-1] for mark in text)
