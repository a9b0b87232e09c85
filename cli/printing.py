"""Print a result: the table on standard output, and the rest on standard error."""

import json
import sys
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from scancp._direction import regressions_first, verdicts
from scancp._runs.manifest import REPORT
from scancp._runs.stored_run import StoredRun
from scancp._set_aside import reasons
from scancp._slope_units import for_reading
from scancp_pipeline.alerts.messages.changes import short_label
from scancp_pipeline.cli.status import Status
from scancp_pipeline.cli.terminal import printable, write
from scancp_pipeline.schemas.rows import as_rows
from scancp_pipeline.tasks.orchestration.log import terminal
from scancp_pipeline.tasks.output.summary import describe_run

PRINTED_REASONS = 100


def print_table(changes: pd.DataFrame, *, as_json: bool) -> None:
    """Print a table that has a row a change. Regressions are marked, and come first."""
    if {"better", "shift"} <= set(changes) and changes["better"].notna().any():
        changes = regressions_first(changes.assign(verdict=verdicts(changes)))
    table = json.dumps(as_rows(changes), indent=2) if as_json else _as_text(changes)
    write(sys.stdout, f"{table}\n")


def print_result(changes: pd.DataFrame, rejected: Mapping[str, str], *, as_json: bool) -> Status:
    """Print the changes and the series that were skipped, and return the status that says so."""
    print_table(changes, as_json=as_json)
    if not rejected:
        return Status.DONE
    terminal.warning("\n".join([f"Set aside {len(rejected):,} series:", *reasons(rejected, PRINTED_REASONS)]))
    return Status.SET_ASIDE


def print_stored(run: StoredRun, changes: pd.DataFrame, *, as_json: bool) -> Status:
    """Like `print_result`, with what the run cost and where its report is."""
    status = print_result(changes, run.manifest.rejected, as_json=as_json)
    terminal.info("%s\nReport: %s/%s", describe_run(run.manifest, changes), run.folder.url, REPORT)
    return status


def _as_text(changes: pd.DataFrame) -> str:
    """The table for a terminal, without the columns that are empty."""
    if changes.empty:
        return "No changes found."
    table = _with_range(for_reading(changes)).dropna(axis="columns", how="all").fillna({"per": ""})
    texts = [name for name in table.columns if table[name].dtype == "str"]
    table = table.assign(**{name: table[name].map(printable, na_action="ignore") for name in texts})
    formats: dict[Any, Any] = {"p_value": "{:.2g}".format, "time": str, "percent": _percent}
    formats |= dict.fromkeys(("before", "after"), partial(_number, digits=_level_digits(table)))
    formats = {
        name: write for name, write in formats.items() if name in table and table[name].dtype.kind == "f"
    }
    return table.to_string(index=False, float_format=_number, formatters=formats, na_rep="")


def _with_range(table: pd.DataFrame) -> pd.DataFrame:
    """Short commit hashes, and one column for the range of labels where any change has several candidates."""
    labels = [name for name in ("label", "label_before", "label_low", "label_high") if name in table]
    table = table.assign(
        **{name: table[name].map(short_label, na_action="ignore").astype("str") for name in labels}
    )
    if "label_count" in table and (table["label_count"] > 1).any():
        table["range"] = table["label_low"].fillna("") + ".." + table["label_high"]
    last = [name for name in ("diff_url",) if name in table]  # A long link must not part the other columns.
    table = table.drop(columns=["label_low", "label_high", "label_count", "better"], errors="ignore")
    return table[[*table.columns.drop(last), *last]]


def _level_digits(changes: pd.DataFrame) -> int:
    """Enough to tell the two levels of every change apart."""
    if "before" not in changes:
        return 4
    ratios = (changes["before"] / (changes["after"] - changes["before"])).abs()
    return int(np.clip(np.log10(ratios[np.isfinite(ratios)].to_numpy().max(initial=1)) + 3, 4, 12))


def _number(value: float, digits: int = 4) -> str:
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value:.{digits}g}"


def _percent(value: float) -> str:
    return f"{'+' if value > 0 else ''}{_number(value, 3)}%"
