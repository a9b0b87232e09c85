"""The window fits beside skchange's whole detection."""

import numpy as np

from benchmarks.timing import Table, best_times, drifting_series, main, skchange_default
from scancp import fit_mlp
from scancp._scan.fit.solvers import usable_cores

SAMPLES = 100_000
SHORT = 2_000


def measure() -> list[Table]:
    y = drifting_series(SAMPLES)
    gappy = np.where(np.random.default_rng(0).random(SAMPLES) < 0.1, np.nan, y)
    calls = {
        "skchange `MovingWindow`": lambda: skchange_default(y),
        "Lightning, one core": lambda: fit_mlp(y),
        f"Lightning, `parallel=True`, {usable_cores()} cores": lambda: fit_mlp(y, parallel=True),
        "Lightning, one core, 10% missing": lambda: fit_mlp(gappy),
        f"Lightning, one core, in calls of {SHORT:,} samples": lambda: [
            fit_mlp(part) for part in y.reshape(-1, SHORT)
        ],
        "`lstsq`": lambda: fit_mlp(y, solver="lstsq"),
        "`lstsq`, 10% missing": lambda: fit_mlp(gappy, solver="lstsq"),
    }
    times = best_times(*calls.values())
    rows = [
        (name, f"{seconds / SAMPLES * 1e6:.2f}", f"{seconds / times[0]:.2f}")
        for name, seconds in zip(calls, times, strict=True)
    ]
    method = f"`fit_mlp` at `w=100` on {SAMPLES:,} drifting samples. Best wall time of three, warm."
    return [Table("Fitting the windows", method, ("Fit", "µs a sample", "Times skchange"), rows)]


if __name__ == "__main__":
    main(measure)
