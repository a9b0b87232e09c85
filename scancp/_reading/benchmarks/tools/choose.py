"""Tell which tool wrote a file, and read its runs."""

import codecs
import json
import re
from collections.abc import Iterator
from typing import Protocol

from scancp._errors import InputError
from scancp._reading.benchmarks.results import Run
from scancp._reading.benchmarks.tools import (
    asv,
    cargo,
    github_action,
    go_test,
    google_benchmark,
    hyperfine,
    jmh,
    pytest_benchmark,
)

HEAD_BYTES = 256_000  # a tool's marks lie within these, even after a long log of its build

_COLOUR = re.compile(r"\x1b\[[\d;]*[A-Za-z]")


class Tool(Protocol):
    """An adapter."""

    NAME: str

    def recognises(self, head: str) -> bool:
        """Whether the start of a file has this tool's marks."""

    def parse(self, text: str) -> Iterator[Run]:
        """The runs in a file, in its order."""


TOOLS: tuple[Tool, ...] = (
    github_action,
    pytest_benchmark,
    google_benchmark,
    jmh,
    hyperfine,
    asv,
    go_test,
    cargo,
)


def tool_of(content: bytes) -> Tool | None:
    """The tool that wrote a file which starts like this."""
    head = _as_text(content[:HEAD_BYTES])
    return next((tool for tool in TOOLS if tool.recognises(head)), None)


def parse_runs(content: bytes) -> list[Run]:
    """The runs in a file that measured anything."""
    tool = tool_of(content)
    if tool is None:
        raise InputError("it holds no benchmark tool's results. Run the benchmarks again, or remove it.")
    cure = "Run the benchmarks again, or remove it."
    try:
        runs = [run for run in tool.parse(_as_text(content)) if run.measurements]
        for run in runs:
            if not all(isinstance(text, str) for each in run.measurements for text in (each.name, each.unit)):
                raise TypeError("a name or a unit is no text")
    except json.JSONDecodeError as error:
        raise InputError(
            f"this output of {tool.NAME} is cut off or damaged at line {error.lineno}. {cure}"
        ) from None
    except KeyError as error:
        raise InputError(f"this output of {tool.NAME} lacks the field {error}. {cure}") from None
    except (AttributeError, OverflowError, RecursionError, TypeError, ValueError) as error:
        raise InputError(
            f"this output of {tool.NAME} is not as that tool writes it ({error}). {cure}"
        ) from None
    if not runs:
        raise InputError(f"this output of {tool.NAME} has no results. {cure}")
    return runs


def _as_text(content: bytes) -> str:
    """PowerShell redirects output as UTF-16, and a log of CI has colours."""
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return _COLOUR.sub("", content.decode("utf-16" if wide else "utf-8-sig", errors="replace"))
