"""`scancp compare`."""

import json
import sys
from argparse import Namespace

import numpy as np
import pandas as pd

from scancp._compare import DEFAULT_ALPHA
from scancp._compare.pairing import Pairing, pair
from scancp._compare.past import read_inputs
from scancp._compare.report import as_markdown, as_text, headline
from scancp._compare.verdicts import UNKNOWN, excusing, judge_suite, worst_first
from scancp._direction import REGRESSION
from scancp._reading.labels import diff_url
from scancp_pipeline.alerts.rules import exclusions, limits_for, passes_rules, unmatched_rules
from scancp_pipeline.alerts.selectors import labels_text
from scancp_pipeline.cli.configuration import configure
from scancp_pipeline.cli.status import Status
from scancp_pipeline.cli.terminal import write
from scancp_pipeline.schemas.job import Analysis
from scancp_pipeline.schemas.rows import as_rows
from scancp_pipeline.tasks.orchestration.log import terminal


def main(arguments: Namespace) -> int:
    arguments.inputs = [arguments.history, arguments.candidate]
    analysis = configure(Analysis, arguments)
    alpha = analysis.settings.get("alpha", DEFAULT_ALPHA)

    past, candidate = read_inputs(arguments.history, arguments.candidate, analysis.read, exclusions(analysis))
    pairing = pair(past, candidate, only_known=bool(analysis.read.columns))
    terminal.info("\n".join([*past.summaries, *candidate.summaries]))
    for warning in (*past.warnings, *candidate.warnings, *pairing.warnings):
        terminal.warning(warning)

    table = _judged(pairing, analysis, alpha)
    if arguments.json:
        text = json.dumps(as_rows(table), indent=2)
    elif arguments.markdown:
        link = diff_url(analysis.read.repository or past.repository, past.last_commit, candidate.commit)
        text = as_markdown(table, alpha=alpha, baseline=past.last_commit, link=link)
    else:
        text = as_text(table)
    write(sys.stdout, f"{text}\n")
    terminal.info("%s.", headline(table))

    verdicts = set(table["verdict"])
    if REGRESSION in verdicts:
        return Status.CHANGED
    return Status.SET_ASIDE if analysis.strict and UNKNOWN in verdicts else Status.DONE


def _judged(pairing: Pairing, analysis: Analysis, alpha: float) -> pd.DataFrame:
    """The table of verdicts, under the limits of the job and its rules."""
    names = pairing.suite.names().astype("str")
    labels = pd.Series([labels_text(pairing.labels.get(name, {})) for name in names], names, "str")
    for warning in unmatched_rules(names, analysis, labels):
        terminal.warning(warning)
    limits = limits_for(names, analysis, labels)
    better = pd.Series(
        [limits["better"][name] or pairing.better.get(name) or "lower" for name in names], names
    )

    table = judge_suite(pairing.suite, better == "higher", alpha)
    table["reason"] = pd.Series(pairing.reasons, dtype="str").reindex(names).fillna(table["reason"])
    table["unit"] = pd.Series([pairing.units.get(name) or None for name in names], names, "str")
    table["better"] = better
    as_changes = table.assign(
        shift=table["after"] - table["before"], kind="level", age=np.nan, elapsed=np.nan
    )
    return worst_first(excusing(table, ~passes_rules(as_changes, limits), "within the limits that were set"))
