"""Whole calls of `scan_cp` beside skchange."""

from functools import partial

import numpy as np

from benchmarks.timing import Table, best_times, drifting_series, main, skchange_default
from scancp import scan_cp
from scancp._scan.fit.solvers import usable_cores

MILLION = 1_000_000

lstsq = partial(scan_cp, solver="lstsq")


def stepping_sine(n: int) -> np.ndarray:
    """Unit noise on a sine whose level goes up and down every 1,000 samples."""
    t = np.arange(n)
    return 3 * np.sin(t / 500) + 4 * (t // 1000 % 2) + np.random.default_rng(0).normal(size=n)


def beside_skchange() -> Table:
    long, parallel = drifting_series(MILLION), partial(scan_cp, parallel=True)
    cases = {
        "`lstsq`": (lstsq, long),
        "`lstsq`, the sine": (lstsq, stepping_sine(MILLION)),
        "`lstsq`, with a cycle of 24": (lstsq, long + 3 * np.sin(np.arange(MILLION) * np.pi / 12)),
        "`lstsq`, short": (lstsq, drifting_series(2000)),
        "Lightning, 1 core": (scan_cp, drifting_series(200_000)),
        f"Lightning, {usable_cores()} cores": (parallel, drifting_series(200_000)),
        f"Lightning, {usable_cores()} cores, the sine": (parallel, stepping_sine(200_000)),
    }
    rows = []
    for name, (call, y) in cases.items():
        ours, theirs = best_times(partial(call, y), partial(skchange_default, y))
        rows.append([name, f"{len(y):,}", f"{ours:.3g}", f"{theirs:.3g}", f"{ours / theirs:.2f}"])
    method = (
        "`scan_cp` on `drifting_series`, or on a sine whose level goes up and down, with a shift every 1,000 "
        "samples. The peer is skchange's `MovingWindow` with its defaults. Best wall time of three, warm."
    )
    return Table("A whole scan", method, ["Solver", "Samples", "Seconds", "skchange", "Ratio"], rows)


def measure() -> list[Table]:
    return [beside_skchange()]


if __name__ == "__main__":
    main(measure)
