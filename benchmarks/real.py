"""scancp on real series, beside ruptures, skchange and Apache Otava."""

from functools import partial

import numpy as np

from benchmarks import field_suite, peers
from benchmarks.accuracy import scan
from benchmarks.drift_suite import Detector
from benchmarks.skipping import real_data, require_peer
from benchmarks.timing import SOLVERS, Table, best_times, main, on_all_cores, skchange_default

PENALTIES = (8, 32, 128, 512, 2048, 8192)  # multiples of log n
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
    "quiet series alarmed": "Quiet series with an alarm",
    "planted F1": "F1 on shifts planted in them",
    "latency F1": "F1 on round-trip times",
    "timings found": "Known changes found in timings",
    "withdrawn": "Changes withdrawn as a series grows",
}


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
    marks = sum(len(own) for _, own in sets["timings"])
    totals = {
        "quiet series alarmed": len(sets["quiet"]),
        "timings found": marks,
        "withdrawn": found["raised"],
    }
    return [
        f"{round(found[key] * totals[key])} of {totals[key]}" if key in totals else f"{found[key]:.3f}"
        for key in ROWS
    ]


def accuracy(sets: dict) -> Table:
    tuned = {
        name: each[np.argmax(on_all_cores(merit, [(one, sets) for one in each]))]
        for name, each in SET_UPS.items()
    }
    detectors = {f"scancp, `{solver}`": partial(scan, solver) for solver in SOLVERS}
    detectors |= tuned
    chosen = "; ".join(f"{name} {each}" for name, each in tuned.items())
    columns = on_all_cores(figures, [(each, sets) for each in detectors.values()])
    method = (
        "`benchmarks/field_suite.py`, with a margin of 5 samples. scancp runs with its defaults. Each peer "
        "has the set-up of `benchmarks/real.py` that did best on these very series, by the sum of the first "
        f"four rows, alarms counting against it: {chosen}."
    )
    rows = [[title, *cells] for title, *cells in zip(ROWS.values(), *columns, strict=True)]
    return Table("Real series", method, ["", *detectors], rows)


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
    sets = field_suite.load(real_data())
    require_peer("otava")
    return [speed(sets), accuracy(sets)]


if __name__ == "__main__":
    main(measure)
