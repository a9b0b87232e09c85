"""Group changes that are close in time, and related by their labels or by moving together.

Closeness alone joins nothing in a labelled fleet, since unrelated things often happen at once. Groups merge
in four passes:

1. The changes that the method itself found to be one: a joint change, or a shift that peers share.
2. Nearly all the series that have some labels changed. The widest such labels come first.
3. Some of them changed, and more than chance would put there. The narrowest labels come first.
4. What is left changed at the same moment, and its noise is correlated, or has no labels to go by.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc, pdtrc

from scancp._arrays import FloatArray
from scancp_pipeline.alerts.incidents.fleet import Fleet, Labels

DATED, NUMBERED, COUNTED = range(3)  # the kinds of clock
TOGETHER = 3  # samples within which changes happen at the same moment
DEEPEST = 3  # labels that are combined to find a group
NEARLY_ALL = 0.8  # of the series with some labels. The detector misses a few.
CHANCE = 0.002  # below which it is no accident that changes fall among the series with some labels
NAMING_COST = 1.0  # nats that each further incident adds to a description of the changes
CORRELATED = 0.3  # five standard errors of the correlation between two noise sketches
CROWD = 5  # series that are related by changing at once, whatever their labels
BACKGROUND = 12  # samples on either side of a moment, which show how many series usually change
# The longest rollout in pauses, by the largest share of the fleet that it covers. Among many series some
# change is always near, so a wide group must be a tight one.
LONGEST_ROLLOUT = ((0.25, 8), (0.75, 3), (1.0, 1))
OTHER_DIRECTION = 10  # samples: a change against the group's direction counts as this much further away


class Change(NamedTuple):
    """What grouping needs to know of a change.

    Attributes:
        row: Its row in the ledger.
        member: Its series and kind. An incident has one change for each.
        clock: Only changes on the same kind of clock can be close.
        pause: The longest time from one step of a rollout to the next.
        cohort: Changes at one moment with the same cohort are one, if it is not empty.
        sketch: The series' recent noise as a vector of length 1 or less, if it is known.
    """

    row: int
    member: tuple[str, str]
    labels: Labels
    clock: int
    place: float
    step: float
    pause: float
    rises: bool
    cohort: str = ""
    sketch: FloatArray | None = None


@dataclass(eq=False)
class Group:
    """Changes that belong together.

    Attributes:
        incidents: The ids that the ledger has for any of them.
        is_fresh: Whether any of them is new. Only a new change gives a reason to merge groups.
    """

    changes: list[Change]
    incidents: tuple[str, ...] = ()
    is_fresh: bool = True

    def __post_init__(self) -> None:
        self.first = min(self.changes, key=lambda change: change.place)
        self.start = self.first.place
        self.end = max(change.place for change in self.changes)
        self.labels: Labels = frozenset.intersection(*(change.labels for change in self.changes))
        self.members = {change.member for change in self.changes}
        self.series = {series for series, _ in self.members}
        self.merged_into: Group | None = None

    def current(self) -> "Group":
        """The group that holds its changes now."""
        group = self
        while group.merged_into:
            group = group.merged_into
        return group


def grouped(groups: list[Group], fleet: Fleet) -> list[Group]:
    """Merge the groups that are one incident."""
    for merge in (_merge_cohorts, _merge_whole_groups, _merge_partial_groups, _merge_moving_together):
        merge(groups, fleet)
        groups = _current(groups)
    return groups


def _merge_cohorts(groups: list[Group], fleet: Fleet) -> None:
    cohorts = defaultdict(list)
    for group in groups:
        if group.first.cohort:
            cohorts[group.first.cohort].append(group)
    for cohort in cohorts.values():
        for moment in _moments(cohort):
            _merge(moment)


def _merge_whole_groups(groups: list[Group], fleet: Fleet) -> None:
    for labels, chain in sorted(_candidates(groups), key=lambda each: -fleet.count(each[0])):
        matching = fleet.count(labels)
        if len(_series_of(chain)) < NEARLY_ALL * matching or not _may_be_related(labels, chain, fleet):
            continue
        # A series whose change belongs to a wider incident may have had this one too, hidden in that.
        taken = [group for group in chain if group.merged_into]
        for wave in _waves([group for group in chain if not group.merged_into], matching / fleet.size):
            if len(_series_of([*wave, *filter(_near(wave), taken)])) >= NEARLY_ALL * matching:
                _merge(wave)


def _merge_partial_groups(groups: list[Group], fleet: Fleet) -> None:
    starts = np.sort([group.start for group in groups])
    for labels, chain in sorted(_candidates(groups), key=lambda each: fleet.count(each[0])):
        inside = [group for group in _current(chain) if labels <= group.labels]
        for wave in _waves(inside, fleet.count(labels) / fleet.size):
            common = frozenset.intersection(*(group.labels for group in wave))
            changed, matching = len(_series_of(wave)), fleet.count(common)
            related = 2 * changed > matching or _chance(wave, matching / fleet.size, starts) < CHANCE
            apart = sum(_description_length(len(each.series), each.labels, fleet) for each in wave)
            shorter = _description_length(changed, common, fleet) < apart
            if related and shorter and _may_be_related(common, wave, fleet):
                _merge(wave)


def _merge_moving_together(groups: list[Group], fleet: Fleet) -> None:
    loose = [group for group in groups if not fleet.is_labelled or _is_loose(group, fleet)]
    starts = np.sort([group.start for group in loose])
    for moment in _moments(loose):
        if _is_no_coincidence(moment, starts, fleet):
            _merge(moment)
            continue
        for number, group in enumerate(moment):
            for other in moment[:number]:
                if _correlation(group.first, other.first) >= CORRELATED:
                    _merge(_current([group, other]))


def _candidates(groups: list[Group]) -> Iterator[tuple[Labels, list[Group]]]:
    """Each chain in time of groups that share some labels, with all the labels that they share."""
    seen: set[frozenset[Group]] = set()
    level = list(_chains(groups))
    for depth in range(DEEPEST + 1):
        narrower: list[list[Group]] = []
        for chain in level:
            if (key := frozenset(chain)) in seen or not any(group.is_fresh for group in chain):
                continue
            seen.add(key)
            having = defaultdict(list)
            for group in chain:
                for pair in group.labels:
                    having[pair].append(group)
            yield frozenset(pair for pair, own in having.items() if len(own) == len(chain)), chain
            for pair in sorted(having) if depth < DEEPEST else ():
                if 1 < len(having[pair]) < len(chain):
                    narrower += _chains(having[pair])
        level = narrower


def _chains(groups: Iterable[Group]) -> Iterator[list[Group]]:
    """Single linkage: the runs of two or more groups in which none starts over a pause after the others."""
    chain: list[Group] = []
    end = -math.inf
    for group in _in_order(groups):
        if chain and (group.first.clock != chain[0].first.clock or group.start - end > group.first.pause):
            if len(chain) > 1:
                yield chain
            chain = []
        end = max(end, group.end) if chain else group.end
        chain.append(group)
    if len(chain) > 1:
        yield chain


def _moments(groups: Iterable[Group]) -> Iterator[list[Group]]:
    """The groups that start together. A moment is measured from its first, so that a trickle is not one."""
    moment: list[Group] = []
    for group in _in_order(groups):
        first = moment[0].first if moment else group.first
        reach = TOGETHER * min(first.step, group.first.step)
        if group.first.clock != first.clock or group.start - first.place > reach:
            yield moment
            moment = []
        moment.append(group)
    if moment:
        yield moment


def _waves(groups: list[Group], share: float) -> Iterator[list[Group]]:
    """Cut groups into what may be one rollout each: not too long, and with one change for each series."""
    pauses = next((count for most, count in LONGEST_ROLLOUT if share <= most), 1)
    chains = list(_chains(groups))
    while chains:
        chain = chains.pop()
        starts = np.array([group.start for group in chain])
        stops = np.searchsorted(starts, starts + pauses * chain[0].first.pause, "right")
        densest = int(np.argmax(stops - np.arange(len(chain))))
        wave = _one_change_each(chain[densest : stops[densest]])
        yield from _chains(wave)
        used = set(wave)
        chains += _chains(group for group in chain if group not in used)


def _one_change_each(groups: list[Group]) -> list[Group]:
    """Where a series changed twice, keep the change that is more like the first changes of the others."""
    earliest = {group.first.member: group.first for group in reversed(groups)}.values()
    centre = median(change.place for change in earliest)
    rises = 2 * sum(change.rises for change in earliest) >= len(earliest)

    def unlikeness(group: Group) -> tuple[bool, float]:
        distance = abs(group.start - centre) / group.first.step
        return not group.incidents, distance + OTHER_DIRECTION * (group.first.rises != rises)

    kept: list[Group] = []
    members: set[tuple[str, str]] = set()
    for group in sorted(groups, key=unlikeness):
        if members.isdisjoint(group.members):
            kept.append(group)
            members |= group.members
    return kept


def _merge(groups: Sequence[Group]) -> None:
    if len(groups) > 1 and any(group.is_fresh for group in groups):
        changes = [change for group in groups for change in group.changes]
        whole = Group(changes, tuple(name for group in groups for name in group.incidents))
        for group in groups:
            group.merged_into = whole


def _may_be_related(labels: Labels, groups: Sequence[Group], fleet: Fleet) -> bool:
    """To be all of a small fleet is no relation, unless the series share more than a metric or a file."""
    named = any(not name.startswith("__") for name, _ in labels)
    return named or fleet.count(labels) < fleet.size or len(_series_of(groups)) >= CROWD


def _chance(wave: list[Group], share: float, starts: FloatArray) -> float:
    """The binomial tail: how likely so many of the groups of that time fall in this `share` of the fleet."""
    pause = wave[0].first.pause
    low, high = np.searchsorted(starts, [wave[0].start - pause, wave[-1].start + pause])
    others = max(int(high - low), len(wave)) - 1
    return float(bdtrc(len(wave) - 2, others, min(share, 1)))


def _description_length(changed: int, labels: Labels, fleet: Fleet) -> float:
    """The nats that it takes to name some labels, and then which of their series changed."""
    matching = max(fleet.count(labels), changed)
    choices = math.lgamma(matching + 1) - math.lgamma(changed + 1) - math.lgamma(matching - changed + 1)
    return NAMING_COST + math.log(fleet.size / matching) + choices


def _is_no_coincidence(moment: list[Group], starts: FloatArray, fleet: Fleet) -> bool:
    """Whether more series changed at once than usual. In a large fleet a few change at every moment."""
    reach = BACKGROUND * moment[0].first.step
    before = np.searchsorted(starts, [moment[0].start - reach, moment[0].start])
    after = np.searchsorted(starts, [moment[-1].start, moment[-1].start + reach], "right")
    usual = max(np.ptp(before), np.ptp(after)) * (TOGETHER + 1) / BACKGROUND
    count = len(_series_of(moment))
    if not fleet.is_labelled and usual < 1:
        return True
    return count >= CROWD and bool(pdtrc(count - 1, usual) < CHANCE)  # the Poisson tail


def _is_loose(group: Group, fleet: Fleet) -> bool:
    """Whether no labels hold it together."""
    return len(group.series) == 1 or 2 * len(group.series) <= fleet.count(group.labels) == fleet.size


def _correlation(one: Change, other: Change) -> float:
    if one.sketch is None or other.sketch is None:
        return 0
    return abs(float(one.sketch @ other.sketch))


def _near(wave: list[Group]) -> Callable[[Group], bool]:
    pause = wave[0].first.pause
    start, end = wave[0].start - pause, max(group.end for group in wave) + pause
    return lambda group: start <= group.start <= end


def _series_of(groups: Iterable[Group]) -> set[str]:
    return {series for group in groups for series in group.series}


def _current(groups: Iterable[Group]) -> list[Group]:
    return list(dict.fromkeys(group.current() for group in groups))


def _in_order(groups: Iterable[Group]) -> list[Group]:
    return sorted(groups, key=lambda group: (group.first.clock, group.start, group.first.row))
