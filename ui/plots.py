"""Draw the ledger's changes from the samples of the stored runs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from scancp._errors import InputError
from scancp._plots.cards import Change, Event
from scancp._plots.svg import panels
from scancp._plots.svg.chart import Chart
from scancp._plots.svg.close_up import close_up
from scancp._plots.svg.curves import Curves
from scancp._storage.faults import RunError
from scancp_pipeline.ui.recent import Recent
from scancp_pipeline.ui.runs import Run, Runs

KEPT_PLOTS = 500
TAILS = (10_000, 1_000, 100)  # counts of a series' newest samples, to which one click zooms
NOT_STORED = "The last run has no samples of this series around the change, and no earlier run is at hand."

Plot = Chart | str  # a chart, or the reason why there is none


@dataclass(frozen=True)
class Subject:
    """What one close-up shows: a change, the one that ended it, and the events near it."""

    change: Change
    end: Change | None = None
    events: Sequence[Event] = ()

    def key(self) -> str:
        """All that its plot depends on within one run. Triage alters none of it."""
        events = [event.at for event in self.events]
        return repr((self.change.id, self.change.shift, self.end and self.end.id, events))


@dataclass(frozen=True)
class WholeSeries:
    """A series' plots and figures. `tails` has the coordinate at which its newest so many samples begin."""

    overview: Chart
    parts: Mapping[str, Chart]
    samples: int
    newest: float
    newest_time: Any
    detectable_shift: float
    periods: Sequence[float]
    tails: Mapping[int, float] = field(default_factory=dict)


class Plots:
    """The plots of one output. Triage must go on when a run's files are damaged, so no fault is raised."""

    def __init__(self, runs: Runs) -> None:
        self._runs = runs
        self._drawn: Recent[tuple[str, str], Plot] = Recent(KEPT_PLOTS)

    def close_ups(self, subjects: Sequence[Subject]) -> list[Plot]:
        """A plot of each, from the latest run. If that lacks it, from the run that first found it."""
        try:
            plots = self._from_run(self._runs.latest(), subjects)
        except (RunError, InputError) as error:
            return [str(error)] * len(subjects)
        lacking = defaultdict(list)
        for place, subject in enumerate(subjects):
            if plots[place] == NOT_STORED:
                lacking[subject.change.first_run].append(place)
        for run_id, places in lacking.items():
            try:
                found = self._from_run(self._runs.named(run_id), [subjects[place] for place in places])
            except (RunError, InputError) as error:
                found = [str(error)] * len(places)
            for place, plot in zip(places, found, strict=True):
                plots[place] = plot if isinstance(plot, str) else _as_first_seen(plot)
        return plots

    def whole(
        self, series: str, changes: Sequence[Change], first_x: float | None, last_x: float | None
    ) -> WholeSeries | str:
        """A series as the latest run has it, between two coordinates, or the reason why it has none."""
        try:
            run = self._runs.latest()
            rows = run.stored.decompositions([series]).get(series) if run else None
            if run is None or rows is None:
                if run and run.manifest.settings.get("decomposition") == "changed":
                    return "The job stores samples only of series with a change (--decomposition changed)."
                return "The last run has no samples of this series."
            return _whole(run, rows, changes, first_x, last_x)
        except (RunError, InputError) as error:
            return str(error)

    def _from_run(self, run: Run | None, subjects: Sequence[Subject]) -> list[Plot]:
        if run is None:
            return [NOT_STORED] * len(subjects)
        keys = [(run.manifest.id, subject.key()) for subject in subjects]
        known = [self._drawn.get(key) for key in keys]
        wanted = {subject.change.series for subject, plot in zip(subjects, known, strict=True) if not plot}
        samples = run.stored.decompositions(sorted(wanted)) if wanted else {}
        return [
            plot or self._drawn.put(key, _close_up(run, samples.get(subject.change.series), subject))
            for subject, key, plot in zip(subjects, keys, known, strict=True)
        ]


def _close_up(run: Run, samples: pd.DataFrame | None, subject: Subject) -> Plot:
    if samples is None:
        return NOT_STORED
    change = next(_placed(run, samples, [subject.change]), None)
    if change is None:
        return NOT_STORED
    return close_up(
        Curves.of_decomposition(samples),
        change,
        end=next(_placed(run, samples, [subject.end]), None) if subject.end else None,
        events=subject.events,
        periods=run.manifest.periods.get(change.series, ()),
        changepoints=run.changepoints(change.series),
    )


def _placed(run: Run, samples: pd.DataFrame, changes: Sequence[Change]) -> Iterator[Change]:
    """Those of the changes that lie among the samples, each with its position there."""
    for change in changes:
        if (index := run.position(change, samples)) is not None:
            yield replace(change, index=index)


def _as_first_seen(chart: Chart) -> Chart:
    return replace(chart, notes=["as first seen", *chart.notes])


def _whole(
    run: Run, rows: pd.DataFrame, changes: Sequence[Change], first_x: float | None, last_x: float | None
) -> WholeSeries:
    series = str(rows["series"].iloc[0])
    curves = Curves.of_decomposition(rows)
    first = 0 if first_x is None else int(np.searchsorted(curves.x, first_x))
    stop = len(rows) if last_x is None else int(np.searchsorted(curves.x, last_x, "right"))
    # However narrow the range, a line needs two samples.
    first = max(min(first, len(rows) - 2), 0)
    shown = np.zeros(len(rows), bool)
    shown[first : max(stop, first + 2)] = True
    newest = rows.iloc[np.flatnonzero(np.isfinite(curves.value)).max(initial=0)]
    standing = [change for change in changes if change.state != "withdrawn"]
    return WholeSeries(
        overview=panels.overview(curves.where(shown), list(_placed(run, rows, standing))),
        parts=panels.parts(curves.where(shown), rows[shown]),
        samples=len(rows),
        newest=newest["value"],
        newest_time=newest["time"],
        detectable_shift=run.detectable_shift(series),
        periods=run.manifest.periods.get(series, ()),
        tails={count: float(curves.x[-count]) for count in TAILS if 2 * count <= len(rows)},
    )
