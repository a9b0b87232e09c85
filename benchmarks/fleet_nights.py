"""Two nights of a large fleet through the flow: python -m benchmarks.fleet_nights [SERIES]"""

import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import scancp
from benchmarks.pipeline_speed import SCANCP, cost, prefect_server
from benchmarks.timing import Table, main

SERIES, IN_A_FILE = 100_000, 1_000
LENGTH, NIGHT = 2_000, 60
SEASONAL, BURSTY, SHIFTED = 0.3, 0.2, 0.1


def one_series(seed: int) -> tuple[np.ndarray, int]:
    """Both nights' samples in full precision, and the position of their shift or -1."""
    rng, t = np.random.default_rng(seed), np.arange(LENGTH + NIGHT)
    y = 100 + 4 * np.sin(2 * np.pi * (t / rng.uniform(1500, 9000) + rng.random())) + rng.normal(size=len(t))
    if rng.random() < SEASONAL:
        y += rng.uniform(1, 6) * np.sin(2 * np.pi * (t / 24 + rng.random()))
    for start in rng.integers(len(t), size=4 * (rng.random() < BURSTY)):
        y[start : start + rng.integers(1, 7)] += rng.uniform(6, 20)
    at = int(rng.integers(200, LENGTH - 100)) if rng.random() < SHIFTED else -1
    return y + (at >= 0) * (at <= t) * rng.choice([-1, 1]) * rng.uniform(4, 8), at


def write_night(folder: Path, count: int, first: int) -> np.ndarray:
    times, shifts = pd.date_range("2025", periods=LENGTH + NIGHT, freq="h", name="time"), []
    folder.mkdir(exist_ok=True)
    for start in range(0, count, IN_A_FILE):
        made = {f"s{seed}": one_series(seed) for seed in range(start, min(start + IN_A_FILE, count))}
        table = pd.DataFrame({name: y for name, (y, _) in made.items()}, times)
        table[first : first + LENGTH].to_parquet(folder / f"{start:06}.parquet")
        shifts += [at for _, at in made.values()]
    return np.array(shifts)


def size(folder: Path) -> int:
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())


def night(folder: Path, environment: dict[str, str], count: int, first: int) -> dict[str, str]:
    shifts, out = write_night(folder / "in", count, first), folder / "out"
    cached = size(out / "cache")
    spent = cost([SCANCP, "run", folder / "in", "--out", out], environment)
    run = scancp.open_run(out)
    manifest, changes, own = run.manifest, run.changepoints, out / "runs" / run.manifest.id
    fitted, reused = manifest.windows_fitted, manifest.windows_reused
    numbers = changes["series"].str.extract(r"s(\d+)$")[0].astype(int)
    planted = (changes["index"] + first - shifts[numbers]).abs() <= 5
    return {
        "Minutes": f"{spent.seconds / 60:.1f}",
        "Peak MB: the flow; with its workers": f"{spent.own / 1e6:,.0f}; {spent.total / 1e6:,.0f}",
        "Windows fitted": f"{fitted / (fitted + reused):.0%}",
        "Bytes a sample: the run; more cache": "; ".join(
            f"{each / (count * LENGTH):.1f}" for each in (size(own), size(out / "cache") - cached)
        ),
        "The report, MB": f"{(own / 'report.html').stat().st_size / 1e6:.1f}",
        "Shifts found; other changes": f"{planted.sum():,} of {(shifts >= 0).sum():,}; {(~planted).sum():,}",
    }


def measure(count: int = SERIES) -> list[Table]:
    with TemporaryDirectory() as name, prefect_server(Path(name)) as environment:
        first, second = (night(Path(name), environment, count, start) for start in (0, NIGHT))
    method = (
        f"`scancp run` with its defaults, once, on {LENGTH:,} drifting samples a series: {SEASONAL:.0%} with "
        f"a season, {BURSTY:.0%} with bursts, {SHIFTED:.0%} with a shift. The next night drops and gains "
        f"{NIGHT / LENGTH:.0%}. Prefect's server shares the cores."
    )
    rows = [(name, first[name], second[name]) for name in first]
    return [Table(f"{count:,} series", method, ("", "First night", "Next night"), rows)]


if __name__ == "__main__":
    main(partial(measure, *map(int, sys.argv[1:])))
