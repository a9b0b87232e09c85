"""`scancp prune`."""

import sys
from argparse import Namespace

from scancp._errors import check_integer
from scancp_pipeline.flows.commands import Status
from scancp_pipeline.schemas.job import without_credentials
from scancp_pipeline.tasks.prune import Pruning
from scancp_pipeline.tasks.storage import Folder
from scancp_pipeline.tasks.terminal import write


def main(arguments: Namespace) -> int:
    keep = check_integer("--keep", arguments.keep, least=1)
    pruning = Pruning.plan(Folder.at(without_credentials(arguments.url)), keep)
    if not arguments.dry_run:
        pruning.carry_out()
    entries = sum(name.startswith("cache/") for name in pruning.files)
    megabytes = sum(stat.size for stat in pruning.files.values()) / 1e6
    verb = "Would remove" if arguments.dry_run else "Removed"
    counts = f"{len(pruning.runs):,} of the runs and {entries:,} of the cache's files"
    names = "".join(f"  runs/{run}\n" for run in pruning.runs)
    write(sys.stdout, f"{verb} {counts}: {megabytes:,.1f} MB.\n{names}")
    return Status.DONE
