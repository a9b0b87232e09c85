"""What scancp finds and what it invents, with each solver, beside ruptures and skchange."""

from collections.abc import Mapping
from functools import partial

import numpy as np

import scancp
from benchmarks import drift_suite, hard_suite, more_cases, peers, user_cases
from benchmarks.drift_suite import TOLERANCE, Detector, Scenario, score
from benchmarks.timing import SOLVERS, Table, main, on_all_cores

SEEDS = 20
CASES = user_cases.LEVEL + more_cases.LEVEL
LISTED = 0.9
LONG_SEEDS, LONG = 3, 10_000  # for scenarios of more samples than this


def scan(solver: str, y: np.ndarray) -> np.ndarray:
    return scancp.scan_cp(y, solver=solver).changepoints


def cells(scenarios: Mapping[str, Scenario], detector: Detector) -> list[str]:
    cases = [(detector, each, range(LONG_SEEDS if each.n > LONG else SEEDS)) for each in scenarios.values()]
    f1, alarms = np.transpose(on_all_cores(score, cases))
    return [f"{f1.mean():.3f}", f"{f1.min():.2f}", f"{alarms.mean():.1%}"]


def cases() -> Table:
    shares = on_all_cores(
        user_cases.right, [(partial(scan, solver), make) for make in CASES for solver in SOLVERS]
    )
    shares = np.reshape(shares, (-1, len(SOLVERS)))
    rows = [
        [make.__name__, *(f"{each:.0%}" for each in row)]
        for make, row in zip(CASES, shares, strict=True)
        if row.min() < LISTED
    ]
    rows.append(["**Mean of all**", *(f"**{each:.0%}**" for each in shares.mean(axis=0))])
    method = (
        f"{len(shares)} generated cases that users of other tools report trouble with, from "
        "`benchmarks/user_cases.py` and `more_cases.py`: "
        "the share of 20 seeds with every wanted change and no other. "
        f"Those under {LISTED:.0%} are listed."
    )
    return Table("Users' cases", method, ["Case", *(f"`{solver}`" for solver in SOLVERS)], rows)


def measure() -> list[Table]:
    tuned = on_all_cores(peers.tuned, [(search,) for search in peers.SEARCHES.values()])
    detectors = {f"scancp, `{solver}`": partial(scan, solver) for solver in SOLVERS}
    detectors |= zip(peers.SEARCHES, tuned, strict=True)
    penalties = ", ".join(f"{peer.penalty:g}" for peer in tuned)
    method = (
        f"F1 within {TOLERANCE} samples, that of the worst scenario, and the share of shift-free series with "
        f"any alarm, over {SEEDS} seeds of `benchmarks/drift_suite.py` and `hard_suite.py` ({LONG_SEEDS} of "
        f"its longest). scancp runs with its defaults. {peers.SETTINGS} ({penalties} times log n)."
    )
    rows = [
        [name, *cells(drift_suite.SCENARIOS, detector), *cells(hard_suite.SCENARIOS, detector)]
        for name, detector in detectors.items()
    ]
    header = ["", "Drift: F1", "Worst", "Alarms", "Hard: F1", "Worst", "Alarms"]
    return [Table("The drift suite", method, header, rows), cases()]


if __name__ == "__main__":
    main(measure)
