"""The hardware and the versions that the other tables were measured with."""

import platform
import re
from importlib.metadata import version
from pathlib import Path

import psutil

from benchmarks.timing import Table, main
from scancp._scan.fit.solvers import usable_cores

PACKAGES = ("numpy", "numba", "torch", "pytorch-lightning", "prefect", "dask", "skchange", "ruptures")


def processor() -> str:
    listing = Path("/proc/cpuinfo")
    named = listing.exists() and re.search(r"model name\s*: (.*)", listing.read_text())
    return named[1] if named else platform.machine()


def measure() -> list[Table]:
    row = [processor(), usable_cores(), f"{psutil.virtual_memory().total / 2**30:.0f} GiB", platform.system()]
    versions = ", ".join(f"{package} {version(package)}" for package in PACKAGES)
    method = f"Python {platform.python_version()}, {versions}. No GPU."
    return [Table("The machine", method, ["Processor", "Cores", "Memory", "System"], [row])]


if __name__ == "__main__":
    main(measure)
