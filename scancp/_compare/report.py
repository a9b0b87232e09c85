"""Word a comparison: for a terminal, and as a comment on a pull request."""

import re
from collections.abc import Iterator

import pandas as pd

from scancp._compare.verdicts import UNCHANGED, UNKNOWN
from scancp._direction import IMPROVEMENT, REGRESSION
from scancp._plots import labels
from scancp._reading.benchmarks.units import readable

COMMENT_BYTES = 60_000  # GitHub takes 65,536 characters. The rest is for what a workflow adds.
CLOSING_BYTES = 200  # kept for the lines that end each section
LONGEST_TEXT = 200  # characters of a name or a reason
MARKER = "<!-- scancp compare -->"  # by which a workflow can find its earlier comment

_SECTIONS = {
    REGRESSION: "\N{LARGE RED CIRCLE} Regressions",
    UNKNOWN: "\N{MEDIUM WHITE CIRCLE} Unknown",
    IMPROVEMENT: "\N{LARGE GREEN CIRCLE} Improvements",
    UNCHANGED: "Unchanged",
}


def headline(table: pd.DataFrame) -> str:
    """One sentence, such as "1 regression, 2 unknown and 17 unchanged"."""
    counts = table["verdict"].value_counts()
    if counts.get(UNKNOWN, 0) == len(table):
        return f"Nothing could be checked: {labels.counted(len(table), 'benchmark')} unknown"
    parts = [labels.counted(counts[REGRESSION], REGRESSION) if REGRESSION in counts else "No regression"]
    if IMPROVEMENT in counts:
        parts.append(labels.counted(counts[IMPROVEMENT], IMPROVEMENT))
    parts += [f"{counts[verdict]:,} {verdict}" for verdict in (UNKNOWN, UNCHANGED) if verdict in counts]
    return ", ".join(parts)


def as_text(table: pd.DataFrame) -> str:
    """The table in aligned columns."""
    cells = _cells(table)
    if not cells["reason"].any():
        cells = cells.drop(columns="reason")
    columns = []
    for name in cells.columns:
        column = [name, *cells[name]]
        justify = str.ljust if name in ("series", "verdict", "reason") else str.rjust
        width = max(map(len, column))
        columns.append([justify(cell, width) for cell in column])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def as_markdown(table: pd.DataFrame, *, alpha: float, baseline: str, link: str | None) -> str:
    """A comment that fits GitHub's limit. Where it would not, the least important rows give way to a count.

    `baseline` is the history's last commit, and `link` the address of the candidate's diff from it.
    """
    against = f"the history up to {_code(baseline[:12])}" if baseline else "the history"
    lines = [
        MARKER,
        f"### Benchmarks: {headline(table).lower()}",
        "",
        f"Compared with {against}{f' ([diff]({link}))' if link else ''}. *Expected* allows for this runner's "
        f"speed. Noise alone fails up to {100 * alpha:g}% of checks.",
    ]
    cells = _cells(table)
    for verdict, title in _SECTIONS.items():
        rows = cells[cells["verdict"] == verdict]
        if rows.empty:
            continue
        folded = verdict == UNCHANGED
        lines += ["", f"<details><summary>{title}</summary>" if folded else f"**{title}**", ""]
        room = COMMENT_BYTES - len(_SECTIONS) * CLOSING_BYTES - len("\n".join(lines).encode())
        lines += _fitting(rows, room)
        lines += ["", "</details>"] * folded
    return "\n".join(lines)


def _fitting(rows: pd.DataFrame, room: int) -> Iterator[str]:
    noted = any(rows["reason"])
    yield "| Benchmark | Expected | Measured | Change | p-value |" + " Note |" * noted
    yield "|---|--:|--:|--:|--:|" + "---|" * noted
    for shown, row in enumerate(rows.to_dict("records")):
        cells = [
            _code(row["series"]),
            _inert(row["before"]),
            _inert(row["after"]),
            row["percent"],
            row["p_value"],
        ]
        line = f"| {' | '.join(cells + [_inert(row['reason'])] * noted)} |"
        room -= len(line.encode()) + 1
        if room < 0:
            yield from ("", f"And {len(rows) - shown:,} more. `--json` lists them all.")
            return
        yield line


def _cells(table: pd.DataFrame) -> pd.DataFrame:
    """The table as printable text, with nothing where a cell is missing."""
    rows = []
    for row in table.to_dict("records"):
        size = row["after"] if pd.isna(row["before"]) else row["before"]
        factor, unit = readable("" if pd.isna(row["unit"]) else row["unit"], size)
        cells = {
            "series": row["series"],
            "before": f"{labels.number(row['before'] * factor, digits=4)} {unit}".strip(),
            "after": f"{labels.number(row['after'] * factor, digits=4)} {unit}".strip(),
            "percent": f"{row['percent']:+,.1f}%",
            "p_value": "<0.0001" if row["p_value"] < 1e-4 else f"{row['p_value']:.2g}",
            "verdict": row["verdict"],
            "reason": row["reason"],
        }
        rows.append({name: "" if pd.isna(row[name]) else _printable(cell) for name, cell in cells.items()})
    return pd.DataFrame(rows, dtype=object)


def _printable(text: str) -> str:
    line = "".join(mark if mark.isprintable() else ascii(mark)[1:-1] for mark in text)
    return labels.shorten(line, LONGEST_TEXT)


def _code(text: str) -> str:
    """A code span, in which GitHub makes no mention, link or markup. Only a bar could still end its cell."""
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    padding = " " * ("`" in text)
    escaped = text.replace("\\|", "\\ |").replace("|", "\\|")
    return f"{fence}{padding}{escaped}{padding}{fence}"


def _inert(text: str) -> str:
    """Plain words and numbers as they are. A unit or a reason may also quote what a file holds."""
    is_plain = re.fullmatch(r"(?:[^\W_]|[ ,'/%+−-]|:(?= )|(?<=\d)\.(?=\d))*", text)
    return text if is_plain and not re.search(r"(?i)\bgh-\d", text) else _code(text)
