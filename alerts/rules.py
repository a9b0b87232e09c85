"""Apply a job's limits, and those of its rules, to the series and changes of a run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from scancp._arrays import BoolArray
from scancp_pipeline.alerts.ledger.notes import DEFAULT_GROUP
from scancp_pipeline.alerts.selectors import Matcher, labels_text, pattern_for, select, select_all
from scancp_pipeline.schemas.alert_rules import OFF, Rule, seconds_in
from scancp_pipeline.schemas.job import Analysis

YOUNG = 50  # samples after a shift, within which it may be too young to confirm
_NO_LIMITS: dict[str, Any] = {
    "size": np.nan,
    "percent": np.nan,
    "sign": np.nan,
    "samples": np.nan,
    "seconds": np.nan,
    "alpha": np.nan,
    "early": False,
    "stale_after": np.nan,
    "alert_on_vanished": True,
    "better": "",
    "receivers": DEFAULT_GROUP,  # the groups' names, with commas between them
}
# The columns that each setting fills.
_COLUMNS: dict[str, Callable[[Any], dict[str, Any]]] = {
    "min_shift": lambda size: {
        "size": np.nan if size.endswith("%") else float(size),
        "percent": float(size[:-1]) if size.endswith("%") else np.nan,
    },
    "direction": lambda direction: {"sign": {"up": 1, "down": -1}.get(direction, np.nan)},
    "alert_within": lambda age: {
        "samples": float(age) if age.isdigit() else np.nan,
        "seconds": seconds_in(age) or np.nan,
    },
    "alpha": lambda alpha: {"alpha": alpha},
    "early": lambda early: {"early": early},
    "stale_after": lambda span: {"stale_after": np.nan if span == OFF else seconds_in(span)},
    "alert_on_vanished": lambda wanted: {"alert_on_vanished": wanted},
    "better": lambda better: {"better": better},
    "receivers": lambda groups: {"receivers": ",".join(groups)},
}


def limits_for(names: pd.Index, job: Analysis, labels: pd.Series | None = None) -> pd.DataFrame:
    """A row for each series, with NaN for no limit. The first matching rule that sets a limit decides it.

    `labels` has each series' `labels_text`.
    """
    young = max(YOUNG, getattr(job, "settings", {}).get("min_segment") or 0)
    limits = pd.DataFrame(_NO_LIMITS | _set_by(job) | {"young": young}, names)
    for rule in reversed(job.rules):
        chosen = _chosen(rule, names, labels)
        for column, value in _set_by(rule).items():
            limits.loc[chosen, column] = value
    return limits


def passes_rules(changes: pd.DataFrame, limits: pd.DataFrame) -> BoolArray:
    """Which of a survey's rows pass their series' limits. A limit that cannot be applied hides nothing."""
    own = limits.reindex(changes["series"]).set_axis(changes.index)
    fails = (
        ((changes["shift"].abs() < own["size"]) & (changes["kind"] != "slope"))  # A slope has other units.
        | (changes["percent"].abs() < own["percent"])
        | (np.sign(changes["shift"]) == -own["sign"])
        | (changes["p_value"] > own["alpha"])
        | (changes["age"] > own["samples"])
        | (changes["elapsed"] > own["seconds"])
    )
    return ~np.asarray(fails, bool)


def passes_early_rules(suspected: pd.DataFrame, limits: pd.DataFrame) -> BoolArray:
    """Which suspected shifts raise an alert."""
    own = limits.reindex(suspected["series"]).set_axis(suspected.index)
    # An older one is not waiting for more samples. The method held it back, as a covariate may explain it.
    early: BoolArray = (own["early"] & (suspected["age"] <= own["young"])).to_numpy(bool)
    return early & passes_rules(suspected, limits)


def with_better(
    changes: pd.DataFrame, job: Analysis, labels: Mapping[str, Mapping[str, str]] | None = None
) -> pd.DataFrame:
    """The table, with `better` as the rules or the job have it, and else as it was."""
    if not any(each.better for each in (job, *job.rules)):
        return changes
    names = pd.Index(changes["series"].unique(), dtype="str")
    texts = pd.Series([labels_text((labels or {}).get(name, {})) for name in names], dtype="str")
    return with_better_of(changes, limits_for(names, job, texts))


def with_better_of(changes: pd.DataFrame, limits: pd.DataFrame) -> pd.DataFrame:
    """Like `with_better`, given the limits."""
    if not (limits["better"] != "").any():
        return changes
    better = limits["better"].reindex(changes["series"]).set_axis(changes.index)
    return changes.assign(better=better.where(better != "", changes.get("better", np.nan)))


@dataclass(frozen=True)
class Exclusions:
    """Gives the periods that the rules leave out of one series."""

    rules: tuple[Rule, ...]

    def __call__(self, name: str, labels: Mapping[str, str]) -> Sequence[str]:
        names = pd.Index([name], dtype="str")
        texts = pd.Series([labels_text(labels)], dtype="str")
        return [period for rule in self.rules if _chosen(rule, names, texts)[0] for period in rule.exclude]


def exclusions(job: Analysis) -> Exclusions | None:
    """What the reader needs to leave out the rules' periods, or None if no rule has any."""
    rules = tuple(rule for rule in job.rules if rule.exclude)
    return Exclusions(rules) if rules else None


def unmatched_rules(names: pd.Index, job: Analysis, labels: pd.Series | None = None) -> list[str]:
    """A warning for each rule that chooses no series."""
    unmatched = [rule for rule in job.rules if not _chosen(rule, names, labels).any()]
    return [f"The rule for {_described(rule)} matches no series." for rule in unmatched]


def rule_warnings(series: pd.DataFrame, limits: pd.DataFrame, job: Analysis) -> list[str]:
    """What a user should know of limits that cannot work as they may think."""
    warnings = unmatched_rules(series.index, job, series["labels"])
    for rule in job.rules:
        if rule.alpha and not job.has_p_values():
            warnings.append(f"The rule for {_described(rule)} sets alpha, but this method gives no p-values.")
        elif rule.alpha and rule.alpha > job.scan_settings(1).alpha:
            warnings.append(
                f"The rule for {_described(rule)} has a higher alpha than the job, and so adds no change. "
                "Give the job the highest alpha, and lower it in rules."
            )
    undated = series.index[~series["dated"] & limits["seconds"].notna()]
    if len(undated):
        warnings.append(
            f"alert_within is a span, but {len(undated):,} series, such as {undated[0]!r}, have no dates. "
            "Their changes all count as recent. Give a count of samples."
        )
    lengths = series["last_index"][limits["samples"].notna() & ~limits["early"]] + 1
    needed = lengths.map({length: job.samples_to_confirm(length) for length in set(lengths)})
    blind = lengths.index[limits["samples"][lengths.index] < needed]
    if len(blind):
        warnings.append(
            f"A change in {blind[0]!r} is confirmed by {needed[blind[0]]} samples, so none can be within "
            f"{limits['samples'][blind[0]]:.0f}. Raise alert_within, or add --early."
        )
    return warnings


def _set_by(source: Analysis | Rule) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for name, columns_for in _COLUMNS.items():
        if (value := getattr(source, name, None)) is not None:
            columns |= columns_for(value)
    return columns


def _chosen(rule: Rule, index: pd.Index, labels: pd.Series | None) -> BoolArray:
    names = index.to_series()
    labels = pd.Series("", index, "str") if labels is None else labels
    chosen = select_all([Matcher(*pair) for pair in rule.labels.items()], names, labels)
    return chosen & select(rule.series, names, labels) if rule.series else chosen


def _described(rule: Rule) -> str:
    return " with ".join(repr(part) for part in (rule.series, pattern_for(rule.labels)) if part)
