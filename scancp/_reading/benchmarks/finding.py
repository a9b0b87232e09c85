"""Pick out the files that benchmark tools wrote, before any file is taken for a table."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from scancp._errors import InputError
from scancp._reading.benchmarks.tools import asv
from scancp._reading.benchmarks.tools.choose import HEAD_BYTES, tool_of
from scancp._reading.options import MEGABYTE, ReadOptions
from scancp._reading.sources.content import read_content
from scancp._reading.sources.source import Source
from scancp._storage.folder import filesystem

PROBES = 8  # files that are tried among those with one extension, so that a fleet of tables is not read twice
LARGEST_PACKED = 20 * MEGABYTE  # a packed file is fetched whole to see its start

_TABLE = re.compile(r"(?i)\.(?:csv|tsv|parquet|parq|pq|xlsx|xlsm|npy|las|zip)(?:\.(?:gz|bz2|xz))?$")
_PACKED = re.compile(r"(?i)\.(?:gz|bz2|xz)$")
_EXTENSION = re.compile(r"(?i)\.[a-z]+$")


def split_histories(sources: Sequence[Source], options: ReadOptions) -> tuple[list[Source], list[Source]]:
    """A source for each tool whose results are among `sources`, and the sources that are left.

    A user who names the column of times or of series asks for a file to be read as a table.
    """
    if options.time_column or options.series_column:
        return [], list(sources)
    alike = defaultdict(list)
    for source in sources:
        if not (source.parts or source.fault or _TABLE.search(source.url)):
            alike["".join(_EXTENSION.findall(source.url))].append(source)
    tools: dict[str, str | None] = {}
    for files in alike.values():
        stride = -(-len(files) // PROBES)
        probed = {file.url: _tool_name(file, options) for file in files[::stride]}
        if any(probed.values()):
            tools |= {file.url: probed.get(file.url) or _tool_name(file, options) for file in files}
    results = defaultdict(list)
    others = []
    companions = asv.COMPANIONS if asv.NAME in tools.values() else ()
    for source in sources:
        if tool := tools.get(source.url):
            results[tool].append(source)
        elif posixpath.basename(source.url) not in companions:
            others.append(source)
    if options.join_files == "no":
        return [replace(file, benchmarks=True) for files in results.values() for file in files], others
    return [_history(files, tool if len(results) > 1 else "") for tool, files in results.items()], others


def _history(files: Sequence[Source], prefix: str) -> Source:
    first = files[0]
    label = (
        first.label if len(files) == 1 else f"{len(files):,} files from {first.label} to {files[-1].label}"
    )
    size = sum(file.size for file in files)
    return replace(first, label=label, prefix=prefix, size=size, members=tuple(files), benchmarks=True)


def _tool_name(source: Source, options: ReadOptions) -> str | None:
    """A file that cannot be read is left to the reader of tables, which says why."""
    try:
        if source.content is not None or (_PACKED.search(source.url) and source.size <= LARGEST_PACKED):
            head = read_content(source, options)[0]
        else:
            system, path = filesystem(source.url)
            head = system.cat_file(path, start=0, end=min(HEAD_BYTES, source.size)) if source.size else b""
    except (InputError, FileNotFoundError, PermissionError):
        return None
    tool = tool_of(head)
    return tool.NAME if tool else None
