"""`scancp prune`."""

import sys
from argparse import Namespace

from scancp._errors import check_integer
from scancp._storage.addresses import without_credentials
from scancp._storage.folder import Folder
from scancp_pipeline.cli.status import Status
from scancp_pipeline.cli.terminal import write
from scancp_pipeline.tasks.output.pruning import Pruning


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
