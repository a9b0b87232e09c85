"""scancp on real series and on users' cases, beside ruptures, skchange and Apache Otava."""

import os
import sys
from functools import partial

import numpy as np
import pandas as pd

from benchmarks import field_suite, peers, user_cases
from benchmarks.accuracy import scan
from benchmarks.drift_suite import Detector
from benchmarks.timing import SOLVERS, Table, best_times, main, on_all_cores, skchange_default
from scancp._scan.settings import ScanSettings
from scancp._scan.stages import decompose, prepare
from scancp._signal import as_series

PENALTIES = (8, 32, 128, 512, 2048, 8192)  # multiples of log n
LISTED = 0.9
SET_UPS = {
    "ruptures": [
        peers.Peer(search, each)
        for search in (peers.ruptures_levels, peers.ruptures_lines)
        for each in PENALTIES
    ],
    "skchange": [
        peers.Peer(search, each)
        for search in (peers.skchange_levels, peers.skchange_window)
        for each in PENALTIES
    ],
    "Otava": [peers.Otava(p_value, size) for p_value in (1e-5, 1e-10, 1e-20, 1e-30) for size in (0, 0.05)],
}
ROWS = {
    "quiet series alarmed": ("Quiet series with an alarm", "{:.0%}"),
    "planted F1": ("F1 on shifts planted in them", "{:.3f}"),
    "latency F1": ("F1 on round-trip times", "{:.3f}"),
    "timings found": ("Known changes found in timings", "{:.0%}"),
    "withdrawn": ("Changes withdrawn as a series grows", "{:.0%}"),
}


def without_fits(y: pd.Series) -> np.ndarray:
    """The verdict, given a detector that reaches nowhere."""
    settings = ScanSettings()
    prepared = prepare(as_series(y), settings)
    nowhere = np.full(len(prepared.grid.values) - 2 * prepared.fit.w + 1, np.inf)
    return decompose(prepared, nowhere, settings).changepoints


def merit(detect: Detector, sets: dict) -> float:
    figures = field_suite.score(detect, sets, seeds=[0])
    return (
        figures["planted F1"]
        + figures["latency F1"]
        + figures["timings found"]
        - figures["quiet series alarmed"]
    )


def figures(detect: Detector, sets: dict) -> list[str]:
    found = field_suite.score(detect, sets) | field_suite.nights(detect, sets)
    return [form.format(found[key]) for key, (_, form) in ROWS.items()]


def accuracy(sets: dict) -> Table:
    tuned = {
        name: each[np.argmax(on_all_cores(merit, [(one, sets) for one in each]))]
        for name, each in SET_UPS.items()
    }
    detectors = {f"scancp, `{solver}`": partial(scan, solver) for solver in SOLVERS}
    detectors |= {**tuned, "scancp without the window fits": without_fits}
    chosen = "; ".join(f"{name} {each}" for name, each in tuned.items())
    columns = on_all_cores(figures, [(each, sets) for each in detectors.values()])
    method = (
        "`benchmarks/field_suite.py`, with a margin of 5 samples. scancp runs with its defaults. Each peer "
        "has the set-up of `benchmarks/real.py` that did best on these very series, by the sum of the first "
        f"four rows, alarms counting against it: {chosen}."
    )
    rows = [[title, *cells] for (title, _), *cells in zip(ROWS.values(), *columns, strict=True)]
    return Table("Real series", method, ["", *detectors], rows)


def cases() -> Table:
    shares = on_all_cores(
        user_cases.right, [(partial(scan, solver), make) for make in user_cases.LEVEL for solver in SOLVERS]
    )
    shares = np.reshape(shares, (-1, len(SOLVERS)))
    rows = [
        [make.__name__, *(f"{each:.0%}" for each in row)]
        for make, row in zip(user_cases.LEVEL, shares, strict=True)
        if row.min() < LISTED
    ]
    rows.append(["**Mean of all**", *(f"**{each:.0%}**" for each in shares.mean(axis=0))])
    method = (
        f"{len(shares)} generated cases that users of other tools report trouble with, from "
        "`benchmarks/user_cases.py`: the share of 20 seeds with every wanted change and no other. "
        f"Those under {LISTED:.0%} are listed."
    )
    return Table("Users' cases", method, ["Case", *(f"`{solver}`" for solver in SOLVERS)], rows)


def speed(sets: dict) -> Table:
    series = [y for name in ("quiet", "latency") for y, _ in sets[name]]
    filled = [peers.bridged(y) for y in series]
    *ours, theirs = best_times(
        *(lambda solver=solver: [scan(solver, y) for y in series] for solver in SOLVERS),
        lambda: [skchange_default(y) for y in filled],
    )
    paces = [best_times(partial(scan, "lstsq", y))[0] / len(y) for y in series if len(y) >= 500]
    method = (
        f"The {len(series)} quiet and round-trip series, {sum(map(len, series)):,} samples in all, one after "
        "another, beside skchange's `MovingWindow` with its defaults. Best wall time of three, warm. "
        f"From 500 samples on, the slowest takes {max(paces) / np.median(paces):.1f} times as long for each "
        "sample as the median one."
    )
    rows = [
        [f"`{solver}`", f"{own:.2f}", f"{theirs:.2f}", f"{own / theirs:.1f}"]
        for solver, own in zip(SOLVERS, ours, strict=True)
    ]
    return Table("Speed on real series", method, ["Solver", "Seconds", "skchange", "Ratio"], rows)


def measure() -> list[Table]:
    folder = os.environ.get("SCANCP_REAL_DATA")
    if not folder:
        sys.exit("The real series are not part of the project. Set SCANCP_REAL_DATA to their folder.")
    sets = field_suite.load(folder)
    return [speed(sets), accuracy(sets), cases()]


if __name__ == "__main__":
    main(measure)
