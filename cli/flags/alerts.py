"""The commands that work on an output's ledger, and on the addresses that its alerts go to."""

from scancp_pipeline.cli.flags.common import AddCommand, add_json


def add_commands(command: AddCommand) -> None:
    """Add the commands that list, triage and deliver alerts."""
    alerts = command("alerts", "list every change that an output has had, with its id and state")
    ack = command("ack", "acknowledge changes or incidents")
    dismiss = command("dismiss", "mark changes or incidents as false alarms")
    mute = command("mute", "send no alerts about some series")
    outbox = command("outbox", "list, resend or drop the messages that are not delivered")
    for each in (alerts, ack, dismiss, mute, outbox):
        each.add_argument("url", metavar="OUT", help="An output of scancp run.")

    add_json(alerts)
    alerts.add_argument(
        "--incidents", action="store_true", help="List the incidents instead, the worst first."
    )
    alerts.add_argument(
        "--search", metavar="WORDS", help="Only what fits every word: a part of a name or a note, or zone=b."
    )
    alerts.add_argument("--repair", action="store_true", help="First mend a ledger that has lost an entry.")

    for each in (ack, dismiss):
        each.add_argument("ids", nargs="+", metavar="ID", help="The id of a change, or of an incident.")
        each.add_argument("--note", metavar="TEXT", help="Why, or a link to a ticket.")
        each.add_argument("--undo", action="store_true", help="Open them again.")
    dismiss.add_argument(
        "--alike",
        action="store_true",
        help="For 30 days, send no change of the same series, kind and direction that is no larger.",
    )

    mute.add_argument(
        "pattern",
        metavar="PATTERN",
        help="A series' name, or labels such as service=cart,zone=b. * is any text.",
    )
    mute.add_argument("--until", metavar="TIME", help="A time in ISO 8601, or a span from now such as 12h.")
    mute.add_argument("--undo", action="store_true", help="End this pattern's mute.")

    add_json(outbox)
    action = outbox.add_mutually_exclusive_group()
    action.add_argument(
        "--resend", nargs="+", action="extend", metavar="ID", help="Try these again now, or all."
    )
    action.add_argument("--drop", nargs="+", action="extend", metavar="ID", help="Give these up, or all.")

    notify = command("notify", "try the addresses that alerts go to")
    notify.add_argument(
        "--test", action="store_true", required=True, help="Send each address a test message."
    )
