"""How a benchmark says that it cannot run on this machine, so that `make benchmarks` goes on to the next."""

import os
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import NoReturn

SKIPPED = 77  # The exit status that Automake and Meson also read as "skipped".


def skip(reason: str) -> NoReturn:
    """End this benchmark without a table. The reason, one line, says what is missing and how to supply it."""
    print(reason)
    sys.exit(SKIPPED)


def real_data() -> Path:
    """Return the folder of the real series, or skip the benchmark if there is none."""
    folder = os.environ.get("SCANCP_REAL_DATA")
    if not folder:
        skip("The real series are not part of the project. docs/real-series.md says how to supply them.")
    if not Path(folder).is_dir():
        sys.exit(f"SCANCP_REAL_DATA is {folder!r}, which is not a folder. Correct it, or unset it.")
    return Path(folder)


def require_peer(module: str) -> None:
    """Skip the benchmark, before it measures anything, if a tool that it compares with is not installed."""
    if find_spec(module) is None:
        skip(f"The peer {module} is not installed. `make benchmarks` installs it.")
