"""`scancp prune`."""

from argparse import Namespace

from scancp._errors import check_integer
from scancp_pipeline.flows.commands import Status
from scancp_pipeline.schemas.job import without_credentials
from scancp_pipeline.tasks.prune import Pruning
from scancp_pipeline.tasks.storage import Folder


def main(arguments: Namespace) -> int:
    keep = check_integer("--keep", arguments.keep, least=1)
    pruning = Pruning.plan(Folder.at(without_credentials(arguments.url)), keep)
    if not arguments.dry_run:
        pruning.carry_out()
    entries = sum(name.startswith("cache/") for name in pruning.files)
    megabytes = sum(stat.size for stat in pruning.files.values()) / 1e6
    verb = "Would remove" if arguments.dry_run else "Removed"
    print(
        f"{verb} {len(pruning.runs):,} of the runs and {entries:,} of the cache's files: {megabytes:,.1f} MB."
    )
    return Status.DONE
