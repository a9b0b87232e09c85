"""How often an incident has exactly its members, its labels and its cause, in generated fleets.

python -m benchmarks.incidents [FIRST_SEED]
"""

import sys
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.nights import Nights, planted_survey
from benchmarks.timing import Table, main
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.ledger.history import read_ledger
from scancp_pipeline.alerts.overview import Overview

# Services, zones, hosts of a service in a zone, and metrics of a host. Each makes 500 series.
LAYOUTS = ((25, 4, 5, 1), (10, 5, 5, 2), (25, 5, 2, 2), (5, 5, 5, 4), (20, 5, 5, 1), (25, 2, 5, 2))
SCOPES = {
    ("service", "zone"): 0.4,
    ("service",): 0.25,
    ("host",): 0.15,
    ("service", "metric"): 0.15,
    ("zone", "metric"): 0.05,
}
TIMES = pd.date_range("2024-03-01", periods=600, freq="10min", tz="UTC", name="time")
BAD_DAYS = (100, 220, 340, 460)  # the samples at which several incidents overlap
AT_ONCE = 3
LONGEST_STAGGER = 20  # samples from an incident's first change to its last
LONE_CHANGES = 20
UNRELATED_DEPLOYS = 60
FLEETS_PLANTED = 30
FLEETS_SCANNED = 3
REPORTED_SEED = 1000  # The method was developed on seeds below this.
PARTS = ("members", "labels", "event", "all three")


@dataclass(frozen=True)
class Planted:
    """An incident: the labels of its series, where each changed, and the text of its cause."""

    labels: dict[str, str]
    places: dict[str, int]
    cause: str


@dataclass(frozen=True, eq=False)
class LabelledFleet:
    """The samples, each series' labels, its shifts by position, the incidents, and the table of deploys."""

    table: pd.DataFrame
    labels: pd.DataFrame
    shifts: dict[str, dict[int, float]]
    incidents: list[Planted]
    events: pd.DataFrame


def labelled_fleet(seed: int) -> LabelledFleet:
    """500 drifting series with overlapping incidents, staggered starts, lone changes and decoy deploys."""
    rng = np.random.default_rng(seed)
    labels = _labels(*LAYOUTS[seed % len(LAYOUTS)])
    shifts: dict[str, dict[int, float]] = {name: {} for name in labels.index}
    incidents = []
    events = []
    for day in BAD_DAYS:
        busy: set[str] = set()
        while len(incidents) < AT_ONCE * (BAD_DAYS.index(day) + 1):
            keys = list(SCOPES)[rng.choice(len(SCOPES), p=list(SCOPES.values()))]
            scope = {key: labels[key].iloc[row] for row in [rng.integers(len(labels))] for key in keys}
            members = _having(labels, scope)
            if len(members) < 2 or busy & members:
                continue
            busy |= members
            start = day + int(rng.integers(8))
            places = _rollout(labels.loc[sorted(members), "host"], start, rng)
            size = rng.uniform(6, 15) * rng.choice([-1, 1], p=[0.3, 0.7])
            for name, place in places.items():
                shifts[name][place] = size * rng.uniform(0.85, 1.15)
            incidents.append(Planted(scope, places, f"cause {len(incidents)}"))
        # A decoy must not be as good a cause for another of the day's incidents as that one's own deploy.
        affected = {labels["service"][next(iter(each.places))] for each in incidents[-AT_ONCE:]}
        others = sorted(set(labels["service"]) - affected)
        for incident in incidents[-AT_ONCE:]:
            events += _deploys(incident, rng.choice(others), rng)
    for name in rng.choice(labels.index, LONE_CHANGES, replace=False):
        place = int(rng.integers(50, len(TIMES) - 50))
        if all(abs(place - other) > 30 for other in shifts[name]):
            shifts[name][place] = rng.uniform(6, 15) * rng.choice([-1, 1])
    for _ in range(UNRELATED_DEPLOYS):
        events.append(
            _event(rng.uniform(0, len(TIMES)), "routine", {"service": rng.choice(labels["service"])})
        )
    return LabelledFleet(_samples(shifts, rng), labels, shifts, incidents, pd.DataFrame(events))


def _labels(services: int, zones: int, hosts: int, metrics: int) -> pd.DataFrame:
    rows = {
        f"m{metric}/s{service}-z{zone}-{host}": {
            "service": f"s{service}",
            "zone": f"z{zone}",
            "host": f"s{service}-z{zone}-{host}",
            "metric": f"m{metric}",
            "env": "prod",
        }
        for service, zone, host, metric in product(*map(range, (services, zones, hosts, metrics)))
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def _having(labels: pd.DataFrame, scope: dict[str, str]) -> set[str]:
    return set(labels.index[(labels[list(scope)] == pd.Series(scope, dtype="str")).all(axis="columns")])


def _rollout(hosts: pd.Series, start: int, rng: np.random.Generator) -> dict[str, int]:
    """The hosts change one after the other, or in some incidents all at once."""
    order = rng.permutation(hosts.unique())
    stagger = min(rng.choice([0, 5, 10, LONGEST_STAGGER]), 8 * (len(order) - 1))
    delays = dict(zip(order, np.linspace(0, stagger, len(order)).round(), strict=True))
    return {name: start + int(delays[host]) for name, host in hosts.items()}


def _deploys(incident: Planted, elsewhere: str, rng: np.random.Generator) -> list[dict]:
    """The cause, and decoys: nearer but elsewhere, nearer but of no series, hours before, and afterwards."""
    scope = {key: value for key, value in incident.labels.items() if key != "metric"}
    if "service" in scope and rng.random() < 0.3:
        scope = {"service": scope["service"]}
    start = min(incident.places.values())
    return [
        _event(start - rng.uniform(0, 4), incident.cause, scope),
        _event(start - rng.uniform(0, 1), "elsewhere", {"service": elsewhere}),
        _event(start - rng.uniform(0, 10), "unlabelled", {}),
        _event(start - rng.uniform(12, 40), "earlier", scope),
        _event(start + rng.uniform(3, 15), "afterwards", scope),
    ]


def _event(place: float, text: str, labels: dict[str, str]) -> dict:
    return {"time": (TIMES[0] + place * (TIMES[1] - TIMES[0])).round("s").isoformat(), "text": text, **labels}


def _samples(shifts: dict[str, dict[int, float]], rng: np.random.Generator) -> pd.DataFrame:
    t = np.arange(len(TIMES))
    columns = {}
    for name, own in shifts.items():
        drift = 2 * np.sin(t / 150 + rng.uniform(0, 7))
        columns[name] = (
            100 + drift + rng.normal(size=len(t)) + sum(size * (t >= at) for at, size in own.items())
        )
    return pd.DataFrame(columns, TIMES)


def recorded(fleet: LabelledFleet, folder: Path, *, scan: bool) -> Overview:
    """Record one run: of the default method, or of one that misplaces each change by up to a sample."""
    folder.mkdir(parents=True, exist_ok=True)
    fleet.events.to_csv(folder / "events.csv", index=False)
    nights = Nights(folder / "out", events=str(folder / "events.csv"), settings={"solver": "lstsq"})
    labels = fleet.labels.to_dict("index")
    if scan:
        nights.scan([fleet.table[name] for name in fleet.table], labels=labels)
    else:
        rng = np.random.default_rng(0)
        found = {
            name: {at + rng.choice([-1, 0, 1], p=[0.1, 0.8, 0.1]): size for at, size in own.items()}
            for name, own in fleet.shifts.items()
        }
        nights.record(partial(planted_survey, fleet.table, found), labels=labels)
    return Overview(read_ledger(Folder.at(str(folder / "out"))), datetime.now(UTC))


def scores(fleet: LabelledFleet, overview: Overview) -> Counter[str]:
    """Count the planted incidents, and those of which each part is right."""
    changes = overview.ledger.changes
    changes = changes[~changes["recovery"]]
    counts = Counter({"planted": len(fleet.incidents)})
    for planted in fleet.incidents:
        own = changes[(changes["index"] - changes["series"].map(planted.places)).abs() <= 5]
        if own.empty:
            continue
        incident = overview.incident(own["incident_id"].mode()[0])
        right = {
            "members": set(changes["series"][changes["incident_id"] == incident["id"]])
            == set(planted.places),
            "labels": incident["labels"].items() <= planted.labels.items()
            and _having(fleet.labels, incident["labels"]) == set(planted.places),
            "event": [event["text"] for event in incident["events"][:1]] == [planted.cause],
        }
        counts.update(
            part for part, is_right in (right | {"all three": all(right.values())}).items() if is_right
        )
    return counts


def total_scores(seeds: range, folder: Path, *, scan: bool) -> Counter[str]:
    """The scores of several fleets together."""
    total: Counter[str] = Counter()
    for seed in seeds:
        fleet = labelled_fleet(seed)
        total += scores(fleet, recorded(fleet, folder / f"{seed}-{scan}", scan=scan))
    return total


def measure(first_seed: int = REPORTED_SEED) -> list[Table]:
    rows = []
    with TemporaryDirectory() as name:
        for what, count, scan in (
            ("Found by the default method", FLEETS_SCANNED, True),
            ("As planted, to within a sample", FLEETS_PLANTED, False),
        ):
            total = total_scores(range(first_seed, first_seed + count), Path(name), scan=scan)
            shares = [f"{total[part] / total['planted']:.1%}" for part in PARTS]
            rows.append([what, count, f"{total['planted']:,}", *shares])
    method = (
        f"Generated fleets of 500 series, labelled by service, zone, host and metric. Each has "
        f"{AT_ONCE * len(BAD_DAYS)} incidents, {AT_ONCE} at a time, whose starts are staggered over up to "
        f"{LONGEST_STAGGER} samples, and up to {LONE_CHANGES} lone changes. Each incident has its deploy and "
        f"four decoys, among {UNRELATED_DEPLOYS} other deploys. The scans use `lstsq`. "
        f"Seeds from {first_seed} on."
    )
    columns = [
        "The changes",
        "Fleets",
        "Incidents",
        "Exact members",
        "Right labels",
        "Right event first",
        "All three",
    ]
    return [Table("Incidents", method, columns, rows)]


if __name__ == "__main__":
    main(partial(measure, *map(int, sys.argv[1:])))
