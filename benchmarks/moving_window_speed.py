"""MovingWindow beside skchange's, on a long table and a wide one."""

from functools import partial

import numpy as np

import scancp
from benchmarks.timing import Table, best_times, main, skchange_default

SHAPES = [(1_000_000, 1), (100_000, 50)]
SEGMENT = 1000


def _detect(values: np.ndarray, *, standardize: bool) -> object:
    return scancp.MovingWindow(standardize=standardize).fit(values).predict_changepoints(values)


def measure() -> list[Table]:
    rows = []
    for n, width in SHAPES:
        rng = np.random.default_rng(0)
        values = rng.normal(0, 3, (n // SEGMENT, width)).repeat(SEGMENT, axis=0) + rng.normal(size=(n, width))
        peer, *ours = best_times(
            partial(skchange_default, values),
            partial(_detect, values, standardize=True),
            partial(_detect, values, standardize=False),
        )
        rows.append([f"{n:,} × {width}", f"{peer:.2f} s", *(f"{t:.2f} s ({t / peer:.2f}×)" for t in ours)])
    method = (
        f"Fit and detect, on unit noise whose level moves every {SEGMENT:,} samples; the best of three runs. "
        "In brackets, the time over skchange's."
    )
    return [
        Table("MovingWindow's speed", method, ["Table", "skchange", "Defaults", "`standardize=False`"], rows)
    ]


if __name__ == "__main__":
    main(measure)
