"""Digests of the code, which go into cache keys so that no change of it can forget to expire the cache."""

from functools import cache
from importlib import import_module
from pathlib import Path

import scancp
from scancp._storage.digest import digest


@cache
def code_version(*packages: str) -> str:
    """A digest of the packages' source, and of the trained weights that lie among it."""
    folders = [Path(import_module(package).__path__[0]) for package in packages]
    # Source is read as text, so that a checkout with Windows' line ends has the same version.
    sources = [file.read_text("utf-8") for folder in folders for file in sorted(folder.rglob("*.py"))]
    weights = [digest(file.read_bytes()) for folder in folders for file in sorted(folder.rglob("*.npz"))]
    return digest(scancp.__version__, sources, weights)


def whole_version() -> str:
    """The version of all the code that a stage may run."""
    return code_version("scancp", "scancp_pipeline.schemas", "scancp_pipeline.tasks")
