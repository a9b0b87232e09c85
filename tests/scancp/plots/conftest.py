from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from scancp._plots.report import points_per_series, render_report, series_panel
from scancp._result import Changes, Parts, Result
from scancp._signal import as_signal


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class KnownResult(Result):
    """A result made from the truth, so that these tests do not depend on any method's accuracy."""

    parts: Parts
    spikes: list[int]

    def _parts(self, column):
        return self.parts

    def _outliers(self, column):
        return np.array(self.spikes, dtype=np.int64)


@pytest.fixture(scope="session")
def known():
    def build(shifts, *, n=600, name="pump", time=None, spikes=None, missing=(), unit=1.0):
        random, spikes = np.random.default_rng(0), spikes or {}
        index, shift = np.array(list(shifts), np.int64), np.array(list(shifts.values()), float)
        jumps, score = np.zeros(n), random.uniform(0, 3, n)
        jumps[index], score[index] = shift, 4 + np.abs(shift)
        trend = 100 + 5 * np.sin(np.arange(n) * 7 / n)
        value = trend + jumps.cumsum() + random.normal(size=n)
        value[list(spikes)] += list(spikes.values())
        value[list(missing)] = np.nan
        changes = Changes(
            column=np.zeros_like(index),
            index=index,
            shift=shift * unit,
            shift_se=np.full(len(index), 0.25 * unit),
            p_value=np.full(len(index), 1e-5),
            index_low=index - 2,
            index_high=index + 3,
        )
        return KnownResult(
            _signal=as_signal(pd.Series(value * unit, index=time, name=name)),
            _changes=changes,
            parts=Parts(trend=trend * unit, score=score, limit=4.0),
            spikes=list(spikes),
        )

    return build


@pytest.fixture(scope="session")
def report():
    def render(results, *, new=None, better=None, rejected=None, settings=None, **more):
        points = points_per_series(len(results))
        panels = [series_panel(r.components(), r.to_frame(), r.outliers, points=points) for r in results]
        changes = pd.concat([result.to_frame() for result in results], ignore_index=True)
        if new is not None:
            changes["new"] = changes["index"].isin(new)
        if better is not None:
            changes["better"] = changes["series"].map(better)
        return render_report(
            changes=changes, panels=panels, rejected=rejected or {}, settings=settings or {}, **more
        )

    return render


@pytest.fixture(scope="session")
def fleet(known):
    def render(count, *, changed):
        """The page of `count` series, of which the last `changed` shift, each by more than the one before."""
        time = pd.date_range("2025-01-01", periods=2_000, freq="h", tz="UTC")
        results = known({}, n=2_000, time=time), known({700: 5, 1_500: -4}, n=2_000, time=time)
        points = points_per_series(count)
        quiet, moved = (
            series_panel(r.components(), r.to_frame(), r.outliers, points=points) for r in results
        )
        names = [f"pump-{number}" for number in range(count)]
        panels = [
            (quiet if number < count - changed else moved) | {"series": name}
            for number, name in enumerate(names)
        ]
        changes = results[1].to_frame().iloc[[0, 1] * changed].reset_index(drop=True)
        changes["series"] = np.repeat(names[count - changed :], 2)
        changes["shift"] *= np.repeat(np.linspace(1, 2, changed), 2)
        return render_report(changes=changes, panels=panels, rejected={}, settings={})

    return render
