"""MovingWindow beside skchange's, on a long table and a wide one."""

from functools import partial

import numpy as np

import scancp
from benchmarks.timing import Table, best_times, drifting_series, main, skchange_default

SHAPES = [(1_000_000, 1), (100_000, 50)]
SEGMENT = 1000


def _detect(values: np.ndarray, *, standardize: bool) -> object:
    return scancp.MovingWindow(standardize=standardize).fit(values).predict_changepoints(values)


def _steps(n: int, width: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    return rng.normal(0, 3, (n // SEGMENT, width)).repeat(SEGMENT, axis=0) + rng.normal(size=(n, width))


def measure() -> list[Table]:
    tables = {f"{n:,} × {width}": _steps(n, width) for n, width in SHAPES}
    tables["1,000,000 × 1, drifting"] = drifting_series(1_000_000, every=SEGMENT)
    rows = []
    for label, values in tables.items():
        peer, *ours = best_times(
            partial(skchange_default, values),
            partial(_detect, values, standardize=True),
            partial(_detect, values, standardize=False),
        )
        rows.append([label, f"{peer:.2f} s", *(f"{t:.2f} s ({t / peer:.2f}×)" for t in ours)])
    method = (
        f"Fit and detect, on unit noise whose level moves every {SEGMENT:,} samples; the best of three runs. "
        "In brackets, the time over skchange's."
    )
    return [
        Table("MovingWindow's speed", method, ["Table", "skchange", "Defaults", "`standardize=False`"], rows)
    ]


if __name__ == "__main__":
    main(measure)
