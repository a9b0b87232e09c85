"""The commands that take a job. Their flags are made from the declarations of its settings."""

from argparse import SUPPRESS, ArgumentParser, BooleanOptionalAction, _ActionsContainer
from collections.abc import Iterable
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from scancp._methods import METHODS
from scancp._reading.options import ReadOptions
from scancp._scan.fit.settings import Solver
from scancp._scan.settings import ScanSettings
from scancp_pipeline.cli.flags.common import AddCommand, add_json
from scancp_pipeline.cli.repeated_flags import AddingUp
from scancp_pipeline.schemas.alert_rules import Limits
from scancp_pipeline.schemas.job import Analysis, Job

_METAVARS = {
    "out": "URL",
    "dask_address": "ADDRESS",
    "workers": "N",
    "min_shift": "SIZE",
    "alert_within": "SPAN|N",
    "stale_after": "SPAN",
    "time_limit": "SPAN",
    "since": "TIME",
    "until": "TIME",
    "step": "SPAN",
    "query_timeout": "SECONDS",
    "exclude": "START..END",
    "accept_warnings": "REGEX",
    "history": "N",
    "overlap": "SPAN",
    "covariates": "NAME",
    "group_by": "LABEL",
    "follow": "LABEL",
    "events": "FILE",
}


def add_commands(command: AddCommand) -> None:
    """Add detect, run and serve."""
    detect = command("detect", "find the changes in one process, and print them")
    add_json(detect)
    detect.add_argument("--plot", metavar="FILE.html", help="Also write the report to this file.")
    add_analysis(detect)

    run = command("run", "run the flow, with its cache, and store the results")
    add_json(run)
    run.add_argument("--verbose", action="store_true", help="Show Prefect's log.")
    _add_job(run)

    serve = command("serve", "run a job on a schedule, until stopped")
    serve.add_argument("--cron", required=True, help="The schedule, such as '0 3 * * *'.")
    serve.add_argument("--cron-timezone", default="UTC", metavar="ZONE", help="Its zone. The default is UTC.")
    serve.add_argument("--name", help="The deployment's name. The default is made from the output.")
    _add_job(serve)


def _add_job(parser: ArgumentParser) -> None:
    add_fields(parser, Job, [name for name in Job.model_fields if name not in Analysis.model_fields])
    add_analysis(parser)


def add_analysis(parser: ArgumentParser) -> None:
    """Add the inputs and the flags of an `Analysis`."""
    inputs = Analysis.model_fields["inputs"].description
    parser.add_argument("inputs", nargs="*", default=SUPPRESS, metavar="INPUT", help=inputs)
    parser.add_argument("--config", metavar="FILE.toml", help="A file of settings, which flags override.")

    method = parser.add_argument_group("detection", argument_default=SUPPRESS)
    method.add_argument("--method", choices=METHODS, help=Analysis.model_fields["method"].description)
    add_fields(
        method, Analysis, ["mode", "norm", "covariates", "controls", "group_by", "fleet_alpha", "strict"]
    )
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

    add_fields(parser.add_argument_group("alerts"), Analysis, [*Limits.model_fields, "fail_on_change"])
    add_fields(parser.add_argument_group("reading"), ReadOptions, ReadOptions.model_fields, "read.")


def add_fields(
    parser: _ActionsContainer, model: type[BaseModel], names: Iterable[str], table: str = ""
) -> None:
    """A flag for each field. Its value stays text, which the model converts and checks."""
    for name in names:
        field = model.model_fields[name]
        flag = f"--{name.replace('_', '-')}"
        text = str(field.description).replace("%", "%%")
        kinds = [field.annotation, *get_args(field.annotation)]
        choices = [choice for kind in kinds if get_origin(kind) is Literal for choice in get_args(kind)]
        form: dict[str, Any] = {"metavar": _METAVARS.get(name, name.rpartition("_")[2].upper())}
        if choices:
            form = {"choices": choices}
        elif field.annotation is bool:
            form = {"action": BooleanOptionalAction}
        elif name == "query":  # Commas cannot separate queries, which hold commas themselves.
            form["action"] = "append"
            text += " May be repeated."
        elif any(get_origin(kind) in (tuple, list) for kind in kinds):
            form["action"] = AddingUp
            text += " May be repeated."
        parser.add_argument(flag, dest=table + name, default=SUPPRESS, help=text, **form)
