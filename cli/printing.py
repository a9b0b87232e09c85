"""Print a result: the table on standard output, and the rest on standard error."""

import json
import sys
from collections.abc import Mapping
from typing import Any

import pandas as pd

from scancp._for_pipeline.series import reasons
from scancp._for_pipeline.storage import REPORT, StoredRun
from scancp_pipeline.cli.status import Status
from scancp_pipeline.cli.terminal import printable, write
from scancp_pipeline.tasks.orchestration.log import terminal
from scancp_pipeline.tasks.output.summary import as_rows, describe_run

PRINTED_REASONS = 100


def print_result(changes: pd.DataFrame, rejected: Mapping[str, str], *, as_json: bool) -> Status:
    """Print the changes and the series that were set aside, and return the status that says so."""
    table = json.dumps(as_rows(changes), indent=2) if as_json else _as_text(changes)
    write(sys.stdout, f"{table}\n")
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
    table = changes.dropna(axis="columns", how="all").assign(series=changes["series"].map(printable))
    for name in table.columns.intersection(["label", "label_before"]):
        table[name] = table[name].map(printable, na_action="ignore")
    formats: dict[Any, Any] = {"p_value": "{:.2g}".format, "time": str}
    formats = {
        name: write for name, write in formats.items() if name in table and table[name].dtype.kind == "f"
    }
    return table.to_string(index=False, float_format=_number, formatters=formats, na_rep="")


def _number(value: float) -> str:
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.4g}"
