"""The command line's flags, made from the declarations of the settings that they set."""

from argparse import SUPPRESS, ArgumentParser, BooleanOptionalAction, _ActionsContainer
from collections.abc import Iterable
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

import scancp
from scancp._for_pipeline.settings import METHODS, ReadOptions, ScanSettings, Solver
from scancp_pipeline.cli.repeated_flags import AddingUp, Once
from scancp_pipeline.schemas.alert_rules import Limits
from scancp_pipeline.schemas.job import Analysis, Job

KEPT_RUNS = 10
STATUSES = (
    "Exit status: 0 done, 1 failed, 2 wrong input or usage, 3 done with some series set aside, "
    "4 a change is worth telling and the job is to fail on one."
)
_METAVARS = {"out": "URL", "dask_address": "ADDRESS", "workers": "N"}
_METAVARS |= {"min_shift": "SIZE", "alert_within": "SPAN|N", "stale_after": "SPAN", "time_limit": "SPAN"}
_METAVARS |= {"since": "TIME", "until": "TIME", "step": "SPAN", "query_timeout": "SECONDS"}


def build_parser() -> ArgumentParser:
    """The parser of all commands. A flag's `dest` is its key in the configuration file."""
    parser = ArgumentParser(
        prog="scancp", description="Find abrupt level shifts in series that also drift.", epilog=STATUSES
    )
    parser.add_argument("--version", action="version", version=f"scancp {scancp.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, does: str) -> ArgumentParser:
        sentence = f"{does.capitalize()}."
        own = commands.add_parser(name, help=does, description=sentence, epilog=STATUSES, allow_abbrev=False)
        own.register("action", None, Once)  # The action of each flag that names none.
        return own

    detect = command("detect", "find the changes in one process, and print them")
    _add_json(detect)
    detect.add_argument("--plot", metavar="FILE.html", help="Also write the report to this file.")
    _add_analysis(detect)

    run = command("run", "run the flow, with its cache, and store the results")
    _add_json(run)
    run.add_argument("--verbose", action="store_true", help="Show Prefect's log.")
    _add_job(run)

    show = command("show", "print a stored run, after checking its hashes")
    show.add_argument("url", metavar="URL", help="An output, for its latest run, or one run's own folder.")
    _add_json(show)

    serve = command("serve", "run a job on a schedule, until stopped")
    serve.add_argument("--cron", required=True, help="The schedule, such as '0 3 * * *'.")
    serve.add_argument("--cron-timezone", default="UTC", metavar="ZONE", help="Its zone. The default is UTC.")
    serve.add_argument("--name", help="The deployment's name. The default is made from the output.")
    _add_job(serve)

    prune = command("prune", "remove old runs and unused cache entries")
    prune.add_argument("url", metavar="URL", help="An output of scancp run.")
    keep = f"The number of runs to keep, the latest among them. The default is {KEPT_RUNS}."
    prune.add_argument("--keep", type=int, default=KEPT_RUNS, metavar="N", help=keep)
    prune.add_argument("--dry-run", action="store_true", help="Say which runs would go, and remove nothing.")

    alerts = command("alerts", "list every change that an output has had, with its id and state")
    ack = command("ack", "acknowledge changes")
    mute = command("mute", "tell nothing of some series")
    for each in (alerts, ack, mute):
        each.add_argument("url", metavar="OUT", help="An output of scancp run.")
    _add_json(alerts)
    ack.add_argument("ids", nargs="+", metavar="ID", help="The id of a change.")
    ack.add_argument("--undo", action="store_true", help="Open them again.")
    mute.add_argument("pattern", metavar="PATTERN", help="A series' name, in which * stands for any text.")
    mute.add_argument("--until", metavar="TIME", help="A time in ISO 8601, or a span from now such as 12h.")
    mute.add_argument("--undo", action="store_true", help="End this pattern's mute.")
    return parser


def _add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="Print the table as a JSON list of rows.")


def _add_job(parser: ArgumentParser) -> None:
    _add_fields(parser, Job, [name for name in Job.model_fields if name not in Analysis.model_fields])
    _add_analysis(parser)


def _add_analysis(parser: ArgumentParser) -> None:
    inputs = Analysis.model_fields["inputs"].description
    parser.add_argument("inputs", nargs="*", default=SUPPRESS, metavar="INPUT", help=inputs)
    parser.add_argument("--config", metavar="FILE.toml", help="A file of settings, which flags override.")

    method = parser.add_argument_group("detection", argument_default=SUPPRESS)
    method.add_argument("--method", choices=METHODS, help=Analysis.model_fields["method"].description)
    _add_fields(method, Analysis, ["mode", "norm", "fleet_alpha", "strict"])
    window = "The small window's length, in samples. The default is chosen from the series' length."
    method.add_argument("--window", dest="settings.window", type=int, metavar="N", help=window)
    kinds = "What to look for, with commas: level, slope, spread. The default is level."
    method.add_argument("--kinds", dest="settings.kinds", action=AddingUp, metavar="KIND", help=kinds)
    alpha = f"The chance of any false alarm in a series. The default is {ScanSettings.alpha}."
    method.add_argument("--alpha", dest="settings.alpha", type=float, metavar="A", help=alpha)
    solver = (
        f"lightning trains the networks, lstsq only their output layer. The default is {ScanSettings.solver}."
    )
    method.add_argument("--solver", dest="settings.solver", choices=get_args(Solver), help=solver)
    other = "Any setting of the method, such as period=24. Repeat it for another setting."
    method.add_argument("--set", action="append", metavar="NAME=VALUE", help=other)

    _add_fields(parser.add_argument_group("alerts"), Analysis, [*Limits.model_fields, "fail_on_change"])
    _add_fields(parser.add_argument_group("reading"), ReadOptions, ReadOptions.model_fields, "read.")


def _add_fields(
    parser: _ActionsContainer, model: type[BaseModel], names: Iterable[str], table: str = ""
) -> None:
    """A flag for each field. Its value stays text, which the model converts and checks."""
    for name in names:
        field = model.model_fields[name]
        flag, text = f"--{name.replace('_', '-')}", str(field.description).replace("%", "%%")
        kinds = [field.annotation, *get_args(field.annotation)]
        choices = [choice for kind in kinds if get_origin(kind) is Literal for choice in get_args(kind)]
        form: dict[str, Any] = {"metavar": _METAVARS.get(name, name.rpartition("_")[2].upper())}
        if choices:
            form = {"choices": choices}
        elif field.annotation is bool:
            form = {"action": BooleanOptionalAction}
        elif any(get_origin(kind) in (tuple, list) for kind in kinds):
            form["action"], text = AddingUp, f"{text} May be repeated."
        parser.add_argument(flag, dest=table + name, default=SUPPRESS, help=text, **form)
