"""The plot of a card: a change, with enough on each side to judge it at a glance."""

import math
from collections.abc import Sequence

import numpy as np

from scancp._arrays import BoolArray, FloatArray
from scancp._plots.cards import Change, Event
from scancp._plots.svg.chart import Chart
from scancp._plots.svg.curves import Curves
from scancp._plots.view import MAD_TO_SD

LEAST_REACH = 50  # samples on each side
MOST_REACH = 400
CLEAR_SHIFT = 4  # noise deviations. A shift of half this size gets four times the samples.
CYCLES = 2.5  # of a season on each side, so that its usual shape can be seen
REACHES_TO_END = 3  # a series that ends this near is drawn to its end, to show where it stands now
HIDING_SEASON = 1.5  # shifts: a season with a wider range would hide the change, and is taken out


def close_up(
    series: Curves,
    change: Change,
    *,
    end: Change | None = None,
    events: Sequence[Event] = (),
    periods: Sequence[float] = (),
    changepoints: Sequence[int] = (),
) -> Chart:
    """Draw `change`, whose `index` must be a position in `series`, as must that of its `end`.

    The samples are coloured from the change to its end, or else to the next of the series' `changepoints`.
    A dashed line shows where the fit would be without the change.
    """
    reach = _reach(series, change, periods)
    last = change.index if end is None else end.index
    reach = max(reach, (last - change.index) // 3)
    stop = math.inf if series.index[-1] - last <= REACHES_TO_END * reach else last + reach
    curves = series.where((series.index >= change.index - reach) & (series.index <= stop))
    if len(curves.index) < 2:  # The report has thinned these samples out.
        curves = series
    later = (index for index in changepoints if index > change.index)
    before = curves.index < change.index
    after = curves.index >= (min(later, default=math.inf) if end is None else end.index)
    during = ~before & ~after

    hides = np.ptp(curves.season) > HIDING_SEASON * abs(change.shift) and change.kind != "spread"
    value = curves.value - curves.season if hides else curves.value
    expected = curves.fit - _effect(curves, change)
    chart = Chart.around(curves, whole=np.r_[curves.fit, expected[during]], most_of=value)
    chart.notes += ["net of covariates or peers"] * curves.is_net + ["season removed"] * bool(hides)
    chart.add_area("gap", curves.fit, expected, during)
    chart.add_line("samples", value, before)
    chart.add_line("samples", value, after | (_last_of(during) & after.any()))
    chart.add_line("samples moved", value, during | _last_of(before))
    chart.add_line("expected", expected, during)
    chart.add_line("fit", curves.fit, before)
    chart.add_line("fit", curves.fit, after)
    chart.add_line("fit moved", curves.fit, during)

    x = curves.x_at(change.index)
    chart.add_mark("change", x)
    if end is not None:
        chart.add_mark("change", curves.x_at(end.index))
    for number, event in enumerate(events if curves.axis != "sample" else (), start=1):
        # The axis may be in local time, so events are placed by their distance from the change.
        chart.add_mark("event", x + event.at - change.at, str(number))
    return chart


def _reach(series: Curves, change: Change, periods: Sequence[float]) -> int:
    """How many samples to show on each side. The fainter the change, the more it takes to see it."""
    if change.kind != "level":
        return MOST_REACH // 2
    residual = series.value - series.fit - series.season
    near = np.isfinite(residual) & (np.abs(series.index - change.index) <= MOST_REACH)
    noise = MAD_TO_SD * float(np.median(np.abs(residual[near]))) if near.any() else 0.0
    faintness = min(CLEAR_SHIFT * noise / abs(change.shift), MOST_REACH) if abs(change.shift) > 0 else 1
    wanted = max(LEAST_REACH * faintness**2, CYCLES * min(periods, default=0))
    return int(np.clip(wanted, LEAST_REACH, MOST_REACH))


def _effect(curves: Curves, change: Change) -> FloatArray:
    """What the change adds to the fit, from its own sample on. A change of spread adds nothing to draw."""
    if change.kind == "slope":
        return change.shift * (curves.index - change.index).astype(np.float64)
    return np.full(len(curves.index), change.shift if change.kind == "level" else np.nan)


def _last_of(rows: BoolArray) -> BoolArray:
    """Only the last of these rows. It joins the line of the next stretch to this one's."""
    last: BoolArray = rows & ~np.r_[rows[1:], False]
    return last
