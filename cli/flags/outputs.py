"""The commands that work on the runs stored in an output."""

from scancp_pipeline.cli.flags.common import AddCommand, add_json

KEPT_RUNS = 10


def add_commands(command: AddCommand) -> None:
    """Add show and prune."""
    show = command("show", "print a stored run, after checking its hashes")
    show.add_argument("url", metavar="URL", help="An output, for its latest run, or one run's own folder.")
    add_json(show)

    prune = command("prune", "remove old runs and unused cache entries")
    prune.add_argument("url", metavar="URL", help="An output of scancp run.")
    keep = f"The number of runs to keep, the latest among them. The default is {KEPT_RUNS}."
    prune.add_argument("--keep", type=int, default=KEPT_RUNS, metavar="N", help=keep)
    prune.add_argument("--dry-run", action="store_true", help="Say which runs would go, and remove nothing.")
