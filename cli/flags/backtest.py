"""The flags of `scancp backtest`."""

from scancp_pipeline.cli.flags.common import AddCommand, add_json
from scancp_pipeline.cli.flags.jobs import add_analysis, add_fields
from scancp_pipeline.cli.repeated_flags import AddingUp
from scancp_pipeline.schemas.job import Job


def add_commands(command: AddCommand) -> None:
    """Add backtest."""
    backtest = command("backtest", "replay a schedule over a history, and list the alerts that it sends")
    backtest.set_defaults(out="-")  # A job must name an output, and a backtest neither reads nor writes it.
    add_json(backtest)
    backtest.add_argument("--plot", metavar="FILE.html", help="Also draw the alerts in this file.")

    replay = backtest.add_argument_group("the replay")
    every = "The time from one run to the next, such as 1d, or 20 for samples."
    replay.add_argument("--every", required=True, metavar="SPAN|N", help=every)
    warm_up = "The history that the first run has, such as 30d. The default is as little as can be scanned."
    replay.add_argument("--warm-up", metavar="SPAN|N", help=warm_up)
    keep = "Each run reads only this much, as in a job with --since 30d. The default is all the history."
    replay.add_argument("--keep", metavar="SPAN|N", help=keep)
    alphas = "Other alphas to try, with commas. The default is 5 times, a tenth and a hundredth of the job's."
    replay.add_argument("--alphas", action=AddingUp, metavar="A", help=alphas)
    min_shifts = "Other values of --min-shift to try, with commas: 5%%,10%%."
    replay.add_argument("--min-shifts", action=AddingUp, metavar="SIZE", help=min_shifts)
    add_fields(replay, Job, ["incremental", "history"])
    add_analysis(backtest)
