"""The commands that work on the runs stored in an output."""

from scancp_pipeline.cli.flags.common import AddCommand, add_json

KEPT_RUNS = 10
UI_HOST = "127.0.0.1"
UI_PORT = 8440


def add_commands(command: AddCommand) -> None:
    """Add show, prune and ui."""
    show = command("show", "print a stored run, after checking its hashes")
    show.add_argument("url", metavar="URL", help="An output, for its latest run, or one run's own folder.")
    add_json(show)

    prune = command("prune", "remove old runs and unused cache entries")
    prune.add_argument("url", metavar="URL", help="An output of scancp run.")
    keep = f"The number of runs to keep, the latest among them. The default is {KEPT_RUNS}."
    prune.add_argument("--keep", type=int, default=KEPT_RUNS, metavar="N", help=keep)
    prune.add_argument("--dry-run", action="store_true", help="Say which runs would go, and remove nothing.")

    ui = command("ui", "serve the page on which to review an output's incidents")
    ui.add_argument("url", metavar="OUT", help="An output of scancp run.")
    host = f"The address to listen on. The default is {UI_HOST}. Any but loopback needs SCANCP_UI_TOKEN."
    ui.add_argument("--host", default=UI_HOST, help=host)
    port = f"The port to listen on. The default is {UI_PORT}, and 0 picks a free one."
    ui.add_argument("--port", type=int, default=UI_PORT, help=port)
    reached = "Where readers reach the page, if that is through a proxy or a DNS name. It may repeat."
    ui.add_argument("--ui-url", action="append", metavar="URL", help=reached)
