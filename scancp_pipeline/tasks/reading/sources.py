"""Expand the user's inputs into the tables to read."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

from scancp import InputError
from scancp_pipeline.schemas.read_options import ReadOptions
from scancp_pipeline.tasks.storage import filesystem


@dataclass(frozen=True)
class Source:
    """One table, or some series of one.

    Attributes:
        url: Where it is. Local paths are absolute.
        label: What messages call it.
        prefix: What sets its series' names apart from those of the other sources.
        size: Its stored size in bytes.
    """

    url: str
    label: str
    prefix: str = ""
    size: int = 0


def find_sources(inputs: Sequence[str], options: ReadOptions) -> list[Source]:
    """Expand files, folders, globs and prefixes, in a stable order."""
    urls = []
    for text in inputs:
        fs, path = filesystem(text)
        paths = fs.find(path) or fs.glob(path)
        if not paths:
            raise InputError(f"{text} does not exist. Check the path.")
        urls += [fs.unstrip_protocol(found) for found in sorted(paths)]
    return [Source(url, url, PurePosixPath(url).stem if len(urls) > 1 else "") for url in urls]
