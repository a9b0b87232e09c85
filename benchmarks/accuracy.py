"""What scancp finds and what it invents, with each solver, beside ruptures and skchange."""

from collections.abc import Mapping
from functools import partial

import numpy as np

import scancp
from benchmarks import drift_suite, hard_suite, peers
from benchmarks.drift_suite import TOLERANCE, Detector, Scenario, score
from benchmarks.timing import SOLVERS, Table, main, on_all_cores

SEEDS = 20
LONG_SEEDS, LONG = 3, 10_000  # for scenarios of more samples than this


def scan(solver: str, y: np.ndarray) -> np.ndarray:
    return scancp.scan_cp(y, solver=solver).changepoints


def rows(scenarios: Mapping[str, Scenario], detectors: Mapping[str, Detector]) -> list[list[str]]:
    cases = [
        (detector, scenario, range(LONG_SEEDS if scenario.n > LONG else SEEDS))
        for scenario in scenarios.values()
        for detector in detectors.values()
    ]
    cells, names = on_all_cores(score, cases), list(scenarios)
    table = np.reshape(cells, (len(names), len(detectors), 2))
    return [
        *(
            [name, *(f"{f1:.2f} / {alarms:.0%}" for f1, alarms in row)]
            for name, row in zip(names, table, strict=True)
        ),
        ["**Mean**", *(f"**{f1:.3f} / {alarms:.1%}**" for f1, alarms in table.mean(axis=0))],
    ]


def measure() -> list[Table]:
    tuned = on_all_cores(peers.tuned, [(search,) for search in peers.SEARCHES.values()])
    detectors = {f"scancp, `{solver}`": partial(scan, solver) for solver in SOLVERS}
    detectors |= zip(peers.SEARCHES, tuned, strict=True)
    penalties = ", ".join(f"{peer.penalty:g}" for peer in tuned)
    drift = (
        f"Each cell is F1 within {TOLERANCE} samples / the share of shift-free series with any alarm, over "
        f"{SEEDS} seeds of `benchmarks/drift_suite.py`. scancp runs with its defaults. {peers.SETTINGS} "
        f"({penalties} times log n, in the columns' order)."
    )
    hard = f"The same detectors on `benchmarks/hard_suite.py`. `long` has {LONG_SEEDS} seeds."
    header = ["Scenario", *detectors]
    return [
        Table("The drift suite", drift, header, rows(drift_suite.SCENARIOS, detectors)),
        Table("Harder series", hard, header, rows(hard_suite.SCENARIOS, detectors)),
    ]


if __name__ == "__main__":
    main(measure)
