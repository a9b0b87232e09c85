"""Which series form a group, and which covariates each group has."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from scancp._errors import InputError
from scancp._reading.series_labels import METRIC, SeriesLabels, notation
from scancp_pipeline.schemas.job import Analysis

ONLY_GROUP = ""  # the name of the one group that there is without --group-by
NAMED = 8  # series or labels that a message lists


@dataclass(frozen=True)
class Grouping:
    """The parts that a job's series play.

    Attributes:
        groups: The series to scan, in their order, by the name of their group.
        covariates: For each group, the series that serves as each of the job's covariates.
        rejected: Why each series whose group lacks a covariate is not scanned.
    """

    groups: dict[str, list[str]]
    covariates: dict[str, dict[str, str]]
    rejected: dict[str, str]

    @classmethod
    def of(cls, names: Sequence[str], labels: Mapping[str, SeriesLabels], analysis: Analysis) -> "Grouping":
        """A series that lacks a label has the empty value. A covariate that lacks one serves every value."""
        own = {name: labels.get(name, {}) for name in names}
        _require_labels(analysis.group_by, own.values())
        keys = {name: tuple(own[name].get(label, "") for label in analysis.group_by) for name in names}
        offered = {wanted: _offered_as(wanted, own, keys) for wanted in analysis.covariates}
        serving = {name for by_key in offered.values() for each in by_key.values() for name in each}
        members = defaultdict(list)
        for name in names:
            if name not in serving:
                members[keys[name]].append(name)
        if not members:
            raise InputError(
                "Every series is a covariate, so none is left to scan. Name fewer in --covariates."
            )

        grouping = cls({}, {}, {})
        for key, series in members.items():
            group = notation(dict(zip(analysis.group_by, key, strict=True))) if key else ONLY_GROUP
            try:
                grouping.covariates[group] = {
                    wanted: _match(wanted, by_key, key, group) for wanted, by_key in offered.items()
                }
                grouping.groups[group] = series
            except InputError as error:
                grouping.rejected.update(dict.fromkeys(series, str(error)))
        if analysis.controls and max(map(len, members.values())) < 2:
            raise InputError(
                "--controls peers needs a group of at least two series, and there is none. "
                "Give more series, or group them by fewer labels."
            )
        return grouping


def _require_labels(wanted: Iterable[str], labels: Iterable[SeriesLabels]) -> None:
    known = sorted({label for each in labels for label in each})
    for label in wanted:
        if label not in known:
            there = f"Use any of {_listed(known)}" if known else "They have no labels, so leave it out"
            raise InputError(f"--group-by names {label!r}, which no series has as a label. {there}.")


def _offered_as(
    wanted: str, labels: Mapping[str, SeriesLabels], keys: Mapping[str, tuple[str, ...]]
) -> dict[tuple[str, ...], list[str]]:
    """The series that have this name or metric, by the values of the labels that group them."""
    by_key = defaultdict(list)
    for name, own in labels.items():
        if wanted in (name, own.get(METRIC)):
            by_key[keys[name]].append(name)
    if not by_key:
        there = list(dict.fromkeys(own.get(METRIC, name) for name, own in labels.items()))
        raise InputError(
            f"--covariates names {wanted!r}, which is no column or metric that could be read. Use any of "
            f"{_listed(there)}, or add it to --columns or as a --query."
        )
    return dict(by_key)


def _match(wanted: str, by_key: Mapping[tuple[str, ...], list[str]], key: tuple[str, ...], group: str) -> str:
    """The one series that serves a group as a covariate. One with more of its labels goes first."""
    found = by_key.get(key)
    if found is None:
        wider = [
            each for each in by_key if all(value in ("", own) for value, own in zip(each, key, strict=True))
        ]
        most = max((sum(map(bool, each)) for each in wider), default=0)
        found = [name for each in wider if sum(map(bool, each)) == most for name in by_key[each]]
    where = f" in the group {group}" if group else ""
    if not found:
        raise InputError(f"There is no covariate {wanted!r}{where}. Supply it, or leave these series out.")
    if len(found) > 1:
        raise InputError(
            f"The covariate {wanted!r} is {len(found):,} series{where}: {_listed(found)}. "
            "Name the labels that tell them apart in --group-by."
        )
    return found[0]


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:NAMED]) + f" and {len(names) - NAMED:,} more" * (len(names) > NAMED)
