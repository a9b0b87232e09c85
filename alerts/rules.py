"""Apply a job's limits, and those of its rules, to the series and changes of a run."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from scancp._arrays import BoolArray
from scancp_pipeline.schemas.alert_rules import OFF, name_pattern, seconds_in
from scancp_pipeline.schemas.job import Analysis

_LIMITS = ("min_shift", "direction", "alert_within", "early", "stale_after")
_COLUMNS = {
    "size": float,
    "percent": float,
    "way": float,
    "samples": float,
    "seconds": float,
    "early": bool,
    "stale_after": float,
}


def limits_for(names: pd.Index, job: Analysis) -> pd.DataFrame:
    """A row for each series, with NaN for no limit. The first matching rule that sets a limit decides it."""
    patterns = [name_pattern(rule.series) for rule in job.rules]
    fitting = [tuple(bool(each.match(name)) for each in patterns) for name in names.tolist()]
    rows = {
        fits: _as_numbers(
            *(_first(name, [*np.array(job.rules, object)[list(fits)], job]) for name in _LIMITS)
        )
        for fits in set(fitting)
    }
    return pd.DataFrame([rows[fits] for fits in fitting], names, list(_COLUMNS)).astype(_COLUMNS)


def passes_rules(changes: pd.DataFrame, limits: pd.DataFrame) -> BoolArray:
    """Which of a survey's rows pass their series' limits. A limit that cannot be applied hides nothing."""
    own = limits.reindex(changes["series"]).set_axis(changes.index)
    fails = (
        ((changes["shift"].abs() < own["size"]) & (changes["kind"] != "slope"))  # A slope has other units.
        | (changes["percent"].abs() < own["percent"])
        | (np.sign(changes["shift"]) == -own["way"])
        | (changes["age"] > own["samples"])
        | (changes["elapsed"] > own["seconds"])
    )
    return ~np.asarray(fails, bool)


def passes_early_rules(suspected: pd.DataFrame, limits: pd.DataFrame) -> BoolArray:
    """Which suspected shifts are to be told of."""
    early: BoolArray = limits["early"].reindex(suspected["series"]).to_numpy(bool)
    return early & passes_rules(suspected, limits)


def rule_warnings(series: pd.DataFrame, limits: pd.DataFrame, job: Analysis) -> list[str]:
    """What a user should know of limits that cannot work as they may think."""
    said = [
        f"The rule for {rule.series!r} matches no series."
        for rule in job.rules
        if not any(map(name_pattern(rule.series).match, series.index))
    ]
    undated = series.index[~series["dated"] & limits["seconds"].notna()]
    if len(undated):
        said.append(
            f"alert_within is a span, but {len(undated):,} series, such as {undated[0]!r}, have no dates. "
            "Their changes all count as recent. Give a count of samples."
        )
    lengths = series["last_index"][limits["samples"].notna() & ~limits["early"]] + 1
    needed = lengths.map({length: job.samples_to_confirm(length) for length in set(lengths)})
    blind = lengths.index[limits["samples"][lengths.index] < needed]
    if len(blind):
        said.append(
            f"A change in {blind[0]!r} is confirmed by {needed[blind[0]]} samples, so none can be within "
            f"{limits['samples'][blind[0]]:.0f}. Raise alert_within, or add --early."
        )
    return said


def _first(name: str, sources: Iterable[object]) -> str:
    values = (getattr(source, name, None) for source in sources)
    return next((str(value) for value in values if value is not None), OFF)


def _as_numbers(shift: str, direction: str, within: str, early: str, stale_after: str) -> list[float]:
    relative = shift.endswith("%")
    return [
        np.nan if relative or shift == OFF else float(shift),
        float(shift[:-1]) if relative else np.nan,
        {"up": 1, "down": -1}.get(direction, np.nan),
        float(within) if within.isdigit() else np.nan,
        seconds_in(within) or np.nan,
        early == "True",
        seconds_in(stale_after) or np.nan,
    ]
