"""DeCAFS on long series: its time beside skchange's MovingWindow, and its memory."""

import tracemalloc
from functools import partial

from benchmarks.timing import Table, best_times, drifting_series, main, skchange_default
from scancp.decafs import data_rwar, decafs

MILLION = 10**6
TARGET = 5


def measure() -> list[Table]:
    return [_times(), _memory()]


def _times() -> Table:
    steps = partial(data_rwar, MILLION, type="updown", nb_seg=1000, jump_size=15, seed=0)
    series = {
        "Waves in white noise": drifting_series(MILLION),
        "Random walk in AR(1) noise, φ = 0.5": steps(sd_eta=0.3, phi=0.5).y,
        "Random walk alone": steps(sd_eta=1, sd_nu=0).y,
        "White noise, no shift": data_rwar(MILLION, seed=0).y,
        "AR(1) noise, φ = 0.8": steps(phi=0.8).y,
        "AR(1) noise, φ = 0.95": steps(phi=0.95).y,
    }
    rows = []
    for name, y in series.items():
        ours, peer = best_times(partial(decafs, y), partial(skchange_default, y), repeats=2)
        rows.append([name, f"{ours:.2f}", f"{peer:.2f}", f"{ours / peer:.1f}"])
    return Table(
        "DeCAFS: time for a million samples",
        "`decafs(y)`, estimation included, beside skchange's `MovingWindow` with its defaults. "
        f"There is a shift every 1,000 samples unless stated. The target is a ratio of at most {TARGET}. "
        "The exact search keeps more candidates as φ nears 1.",
        ["Series", "DeCAFS, s", "skchange, s", "Ratio"],
        rows,
    )


def _memory() -> Table:
    decafs(drifting_series(1000))
    rows = []
    for n in (MILLION // 4, MILLION, 4 * MILLION):
        y = drifting_series(n)
        tracemalloc.start()
        decafs(y)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append([f"{n:,}", f"{peak / 1e6:.0f}", f"{peak / n:.0f}"])
    return Table(
        "DeCAFS: memory",
        "The peak that `decafs(y)` allocates on waves in white noise, by `tracemalloc`, which sees "
        "NumPy's arrays and Numba's.",
        ["Samples", "MB", "Bytes a sample"],
        rows,
    )


if __name__ == "__main__":
    main(measure)
