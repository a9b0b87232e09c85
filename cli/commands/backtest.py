"""`scancp backtest`."""

import sys
import time
from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from scancp._errors import InputError
from scancp._plots.labels import counted
from scancp._reading.intake import sources_of
from scancp_pipeline.cli.commands.detect import checked_page
from scancp_pipeline.cli.configuration import configure
from scancp_pipeline.cli.printing import print_result
from scancp_pipeline.cli.status import Status
from scancp_pipeline.cli.waiting import showing_time, telling_of_compiling
from scancp_pipeline.flows.backtest import Backtest
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.tasks.orchestration.log import terminal
from scancp_pipeline.tasks.replay.outcome import alerts_of, rates_of
from scancp_pipeline.tasks.replay.timetable import Run, Schedule
from scancp_pipeline.tasks.replay.trial import trials_of

PROGRESS_SECONDS = 1


def main(arguments: Namespace) -> int:
    job = configure(Job, arguments)
    schedule = Schedule(arguments.every, arguments.warm_up, arguments.keep)
    page = checked_page(arguments.plot) if arguments.plot else None
    with showing_time(), telling_of_compiling():
        sources = sources_of(job.inputs, job.read)
        job = job.for_sources(sources)
        trials = trials_of(job, _alphas(arguments.alphas), _listed(arguments.min_shifts))
        backtest = Backtest(job, sources, schedule, trials)
        terminal.info(backtest.intake.summary())
        for run in _with_progress(backtest.timetable.runs):
            backtest.play(run)

    alerts = [alerts_of(trial, backtest.series) for trial in trials]
    rates = rates_of(trials, alerts, backtest.timetable)
    rate = f"alerts {backtest.timetable.period}"
    runs = trials[0].runs
    summary = (
        f"{counted(len(runs), 'run')} on {counted(len(backtest.series), 'series')}, "
        f"from {runs[0].at} to {runs[-1].at}."
    )
    table = alerts[0].drop(columns="run")
    if not arguments.json:
        table = table.drop(columns=[name for name in ("suspected", "withdrawn") if not table[name].any()])
    status = print_result(table, backtest.rejected, as_json=arguments.json)
    terminal.info("%s\n%s", summary, _as_text(rates.rename(columns={"rate": rate})))
    if page:
        by_label = dict(zip(rates.index, alerts, strict=True))
        _plot(page, summary, rates["rate"].rename(rate), by_label, backtest)
    return Status.CHANGED if job.fail_on_change and len(table) else status


def _listed(text: str | None) -> list[str]:
    return list(dict.fromkeys(each.strip() for each in text.split(","))) if text else []


def _alphas(text: str | None) -> list[float]:
    try:
        return [float(each) for each in _listed(text)]
    except ValueError:
        raise InputError(f"--alphas takes numbers with commas, such as 0.05,0.001, not {text!r}.") from None


def _with_progress(runs: Sequence[Run]) -> Iterator[Run]:
    """On a terminal, show how far the replay has got."""
    shown = time.monotonic()
    for number, run in enumerate(runs, start=1):
        if sys.stderr.isatty() and time.monotonic() - shown >= PROGRESS_SECONDS:
            terminal.info("Replaying run %d of %d", number, len(runs), extra={"passing": True})
            shown = time.monotonic()
        yield run


def _as_text(rates: pd.DataFrame) -> str:
    labelled = rates.rename(index={rates.index[0]: f"{rates.index[0]} (this job)"}).rename_axis(None)
    return labelled.to_string(float_format="{:.3g}".format, na_rep="")


def _plot(
    page: Path, summary: str, rates: "pd.Series[float]", alerts: dict[str, pd.DataFrame], backtest: Backtest
) -> None:
    from scancp._plots.backtest import backtest_page

    page.write_text(backtest_page(summary, rates, alerts, backtest.series), encoding="utf-8")
    terminal.info("Pictures: %s", page)
