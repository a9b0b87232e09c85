"""Give the site a page with the signature and docstring of every public name."""

from inspect import ismodule

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import scancp

OPENING = """\
# Python API

This page is made from the docstrings, so `help()` shows the same text.
[The Python reference](python.md) has the conventions and examples.
"""


def on_files(files: Files, config: MkDocsConfig) -> Files:
    entries = [entry(name) for name in sorted(scancp.__all__, key=str.lower)]
    files.append(File.generated(config, "api.md", content="\n".join([OPENING, *entries])))
    return files


def entry(name: str) -> str:
    """The directive for one name. A submodule leaves out the names that the top level has too."""
    directive = f"::: scancp.{name}\n"
    value = getattr(scancp, name)
    if not ismodule(value):
        return directive
    members = [member for member in value.__all__ if member not in scancp.__all__]
    return f"{directive}    options:\n      members: {members}\n"
