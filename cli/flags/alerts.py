"""The commands that work on an output's ledger."""

from scancp_pipeline.cli.flags.common import AddCommand, add_json


def add_commands(command: AddCommand) -> None:
    """Add the commands that list and triage alerts."""
    alerts = command("alerts", "list every change that an output has had, with its id and state")
    ack = command("ack", "acknowledge changes")
    mute = command("mute", "tell nothing of some series")
    for each in (alerts, ack, mute):
        each.add_argument("url", metavar="OUT", help="An output of scancp run.")
    add_json(alerts)
    ack.add_argument("ids", nargs="+", metavar="ID", help="The id of a change.")
    ack.add_argument("--undo", action="store_true", help="Open them again.")
    mute.add_argument("pattern", metavar="PATTERN", help="A series' name, in which * stands for any text.")
    mute.add_argument("--until", metavar="TIME", help="A time in ISO 8601, or a span from now such as 12h.")
    mute.add_argument("--undo", action="store_true", help="End this pattern's mute.")
