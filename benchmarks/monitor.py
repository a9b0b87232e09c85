"""The Monitor's false alerts, delays and cost: python -m benchmarks.monitor"""

import time
from itertools import pairwise

import numpy as np
import pandas as pd

import scancp
from benchmarks import watch_suite
from benchmarks.detectable import any_generated, drifting
from benchmarks.fleet_nights import LENGTH, NIGHT, one_series
from benchmarks.skipping import real_data
from benchmarks.timing import Table, main, on_all_cores

QUIET_SERIES = 100
HISTORY, FOLLOWED = 4096, 4000  # samples of each, before and while it is watched
RATES = [(0.01, 100), (0.01, 4), (0.1, 100), (0.1, 4)]  # alpha, and the samples in an update
SHIFTS = (2, 3, 5, 10)
SHIFTED_SERIES = 40
FLEET = 300


def false_alerts(alpha, samples_an_update, seed):
    y = any_generated(np.random.default_rng([2, seed]), HISTORY + FOLLOWED)
    first = len(y) * HISTORY // (HISTORY + FOLLOWED)
    monitor = scancp.Monitor(alpha=alpha)
    monitor.update(y.iloc[:first])
    edges = pairwise([*range(first, len(y), samples_an_update), len(y)])
    return sum(len(monitor.update(y.iloc[start:stop])) for start, stop in edges), len(y) - first


def rates():
    rows = []
    for alpha, size in RATES:
        counts = on_all_cores(false_alerts, [(alpha, size, seed) for seed in range(QUIET_SERIES)])
        alerts, samples = np.sum(counts, axis=0)
        rows.append([alpha, size, alerts, f"{1e4 * alerts / samples:.2f}", f"{1e4 * alpha / HISTORY:.2f}"])
    method = (
        f"{QUIET_SERIES} generated series without a change, of the kinds that the detector is trained on. "
        f"Each has a full history, and is then followed for up to {FOLLOWED:,} samples."
    )
    header = [
        "`alpha`",
        "Samples an update",
        "False alerts",
        "In 10,000 samples",
        "`alpha / history`, likewise",
    ]
    return Table("Generated quiet series", method, header, rows)


def delay(size, seed):
    """The samples after which a shift is reported, or NaN."""
    at = 1000
    y = drifting(np.random.default_rng([3, seed]), at + 100) + size * (np.arange(at + 100) >= at)
    monitor = scancp.Monitor()
    monitor.update(y[:at])
    for age, sample in enumerate(y[at:], start=1):
        if (abs(monitor.update(sample)["index"] - at) <= 5).any():
            return age
    return np.nan


def delays():
    rows = []
    for size in SHIFTS:
        ages = pd.Series(on_all_cores(delay, [(size, seed) for seed in range(SHIFTED_SERIES)]))
        rows.append([f"{size}σ", f"{ages.notna().mean():.0%}", f"{ages.median():.0f}"])
    method = f"{SHIFTED_SERIES} drifting series with normal noise, updated with one sample at a time."
    return Table("Delay", method, ["Shift", "Reported", "Median delay, in samples"], rows)


def cost():
    times = pd.date_range("2025", periods=LENGTH + NIGHT, freq="h")
    fleet = pd.DataFrame({seed: one_series(seed)[0] for seed in range(FLEET)}, times)
    scancp.Monitor().update(fleet.iloc[:, :5])  # This loads the compiled kernels.

    def seconds(monitor, start, stop):
        began = time.process_time()
        monitor.update(fleet.iloc[start:stop])
        return time.process_time() - began

    monitor = scancp.Monitor()
    first = seconds(monitor, 0, LENGTH - 5)
    spent = {
        f"The first, of {LENGTH - 5:,} samples": first,
        "5 more samples": seconds(monitor, LENGTH - 5, LENGTH),
        f"{NIGHT / LENGTH:.0%} more samples": seconds(monitor, LENGTH, LENGTH + NIGHT),
    }
    rows = [[name, f"{1000 * each / FLEET:.2f}", f"{each / first:.1%}"] for name, each in spent.items()]
    method = (
        f"CPU time of `update` on {FLEET} generated series that drift, some with a cycle, bursts or a shift."
    )
    return Table("Cost", method, ["Update", "Milliseconds a series", "Of the first"], rows)


def real(folder):
    quiet = watch_suite.load(folder)["quiet"]
    figures = watch_suite.looks(watch_suite.monitoring(scancp.Monitor), quiet)
    method = (
        f"`looks` in `watch_suite.py`: {len(quiet)} real series that a model labelled as quiet. "
        "Half of each is history. The rest comes in 30 updates, as it is and again with a planted shift."
    )
    rows = [[name.capitalize(), f"{figure:.2g}"] for name, figure in figures.items()]
    return Table("Real series", method, ["", "Monitor"], rows)


def measure():
    folder = real_data()
    return [rates(), real(folder), delays(), cost()]


if __name__ == "__main__":
    main(measure)
