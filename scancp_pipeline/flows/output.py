"""Print a result: the table on standard output, and the rest on standard error."""

import json
import sys
from collections.abc import Mapping

import pandas as pd

from scancp_pipeline.flows.commands import Status
from scancp_pipeline.schemas.manifest import REPORT
from scancp_pipeline.tasks.printing import as_rows, as_text, describe_run
from scancp_pipeline.tasks.set_aside import reasons
from scancp_pipeline.tasks.stored_run import StoredRun
from scancp_pipeline.tasks.terminal import terminal, write

PRINTED_REASONS = 100


def print_result(changes: pd.DataFrame, rejected: Mapping[str, str], *, as_json: bool) -> Status:
    """Print the changes and the series that were set aside, and return the status that says so."""
    table = json.dumps(as_rows(changes), indent=2) if as_json else as_text(changes)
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
