"""Find the files whose names differ only by a date or a counter, and so may continue one another."""

import posixpath
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime

from scancp._errors import InputError
from scancp._reading import vocabulary
from scancp._reading.options import ReadOptions
from scancp._reading.sources.files import SUFFIX
from scancp._reading.sources.source import Source
from scancp._reading.values.cells import MONTH

_YEAR = r"(?:19|20)\d\d"
_MONTH = r"(?:0[1-9]|1[0-2])"
_DAY = r"(?:0[1-9]|[12]\d|3[01])"
_NAME = rf"(?<![a-z]){MONTH}(?![a-z])"
_CLOCK = r"(?:(?:[-_t /]|/hour=)?[0-2]\d(?:[-_:.h]?[0-5]\d){0,2}z?)?"
_DATES = (
    rf"{_YEAR}(?:[-_./]|/month=)?{_MONTH}(?:(?:[-_./]|/day=)?{_DAY}{_CLOCK})?",
    rf"{_YEAR}(?:[-_./]|/month=)\d\d?(?:(?:[-_./]|/day=)\d\d?)?",
    rf"\d\d?[-_.]\d\d?[-_.](?:{_YEAR}|\d\d){_CLOCK}|{_DAY}{_DAY}{_YEAR}",
    rf"{_YEAR}[-_]?(?:w\d\d?|q[1-4])|{_YEAR}[-_.][0-3]\d\d",
    rf"(?:\d{{1,4}}[-_ /]?)?{_NAME}(?:[-_ /]?\d{{1,4}}){{0,2}}",
)
_DATE = re.compile(rf"(?i)(?:\b(?:dt|date|day|year)=)?(?<!\d)(?:{'|'.join(_DATES)})(?!\d)")
# A year, yymmdd and an epoch look like any other number, so they are no date after a machine's name.
_BARE_DATE = re.compile(rf"{_YEAR}|\d\d{_MONTH}{_DAY}|1\d{{9}}(?:\d{{3}})?")
_NUMBER = re.compile(r"(?P<word>[^\W\d_]*)(?P<gap>[-_ .(]*)(?P<digits>\d+)\)?(?![^\W_])")
_COUNTED = re.compile(
    r"(?i)part|chunk|page|piece|seg(?:ment)?|vol|file|logs?|data|export|dump|output|csv|tsv|txt|dat|jsonl?"
    r"|hour|day|week|month|year|readings|measurements|metrics|records|samples|sar"
)
_OCTET = r"(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)"
_ADDRESS = re.compile(rf"((?<![\d.]){_OCTET}(?:\.{_OCTET}){{3}}(?!\d))")  # of a host, and no date with dots
_GAP = "\0"


def group_by_name(sources: Sequence[Source], options: ReadOptions) -> list[Source]:
    """The sources, with each run of names as one source of several members."""
    if options.join_files == "no" or len(sources) < 2:
        return list(sources)
    if options.join_files == "yes":
        if any(source.parts for source in sources):
            raise InputError("--join-files yes joins files, and not partitioned folders. Leave it out.")
        return [_run_of(sources, "", dated=True)]
    runs: dict[str, list[Source]] = {}
    for source in sources:
        key = source.url if source.parts or source.fault else _stem(source.url)
        runs.setdefault(key, []).append(source)
    runs = {key: run for key, run in runs.items() if _is_run(run)}
    prefixes = {key: min((_stem(each.prefix) for each in run), key=len) for key, run in runs.items()}
    members = {source.url for run in runs.values() for source in run}
    taken = Counter([*prefixes.values(), *(each.prefix for each in sources if each.url not in members)])
    root = posixpath.commonpath([posixpath.dirname(_stem(source.url)) for source in sources])
    joined = {
        run[0].url: _run_of(
            run,
            prefixes[key] if taken[prefixes[key]] == 1 else key.removeprefix(root).strip("/"),
            dated=_is_dated(run),
        )
        for key, run in runs.items()
    }
    return [joined.get(each.url, each) for each in sources if each.url in joined or each.url not in members]


def bare_years(path: str) -> list[int]:
    """The years that a file's name gives, if its only dates could as well be serial numbers."""
    if _DATE.search(path):
        return []
    numbers = [number["digits"] for number in _NUMBER.finditer(path)]
    return [_year_of(digits) for digits in numbers if _BARE_DATE.fullmatch(digits)]


def _year_of(digits: str) -> int:
    if len(digits) >= 10:
        return datetime.fromtimestamp(int(digits[:10]), UTC).year
    return int(digits) if len(digits) == 4 else datetime.strptime(digits[:2], "%y").replace(tzinfo=UTC).year


def _is_dated(run: Sequence[Source]) -> bool:
    return len({_without_dates(each.url) for each in run}) < len(run)


def _is_run(run: Sequence[Source]) -> bool:
    """Whether several names differ. Plain numbers count from 0 or 1, or 101 and 102 are rooms."""
    paths = {SUFFIX.sub("", each.url, 1) for each in run}
    names = [posixpath.basename(path) for path in paths]
    if len(paths) > 1 and all(map(str.isdecimal, names)) and not _is_dated(run):
        return any(name[0] == "0" or name == "1" for name in names)
    return len(paths) > 1


def _run_of(members: Sequence[Source], prefix: str, *, dated: bool) -> Source:
    label = f"{len(members):,} files from {members[0].label} to {members[-1].label}"
    size = sum(member.size for member in members)
    return replace(members[0], label=label, prefix=prefix, size=size, members=tuple(members), dated=dated)


def _stem(path: str) -> str:
    """The path without its dates, its counter and its extension: north/flow for north/flow_2024-03-01.csv."""
    folder, slash, name = _without_dates(path).rpartition("/")
    dated = _GAP in name
    name = _NUMBER.sub(lambda number: _without_counter(number, dated=dated), name)
    name = SUFFIX.sub("", re.sub(rf"\.{_GAP}(?=\.gz$|\.bz2$|\.xz$|$)", "", name), 1)
    steps = [
        re.sub(rf"([-_ .]?)[-_ .]*{_GAP}[-_ .{_GAP}]*", r"\1", step).strip("-_ .") if _GAP in step else step
        for step in f"{folder}{slash}{name}".split("/")
    ]
    return "/".join(filter(None, steps))


def _without_dates(path: str) -> str:
    def bare(number: re.Match[str]) -> str:
        is_date = _BARE_DATE.fullmatch(number["digits"]) and not vocabulary.is_machine(number["word"])
        return f"{number['word']}{_GAP}" if is_date else number[0]

    pieces = _ADDRESS.split(path)
    pieces[::2] = [_NUMBER.sub(bare, _DATE.sub(_GAP, piece)) for piece in pieces[::2]]
    return "".join(pieces)


def _without_counter(number: re.Match[str], *, dated: bool) -> str:
    """pump_2 is another machine, and log_2 and flow_002 are the next file."""
    word = number["word"]
    gap = number["gap"]
    digits = number["digits"]
    if _COUNTED.fullmatch(word) or "(" in gap:
        return f"{word}{'.' * (gap == '.')}{_GAP}"
    alone = not word and number.start() == 0 and not _ADDRESS.match(number.string)
    padded = bool(word and gap) and len(digits) > 2 and digits[0] == "0" and not vocabulary.is_machine(word)
    return f"{word}{_GAP}" if (alone or padded) and not dated else number[0]
