"""What the benchmarks share: their series, the peer, the stopwatch and the table."""

import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed

SOLVERS = ("lightning", "lstsq")
WATCH_MEMORY = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True)
class Table:
    """Measured figures, with the method that gave them."""

    title: str
    method: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    def markdown(self) -> str:
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        body = "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
        return f"### {self.title}\n\n{self.method}\n\n{body}\n"


def drifting_series(n: int, *, every: int = 1000, seed: int = 0) -> np.ndarray:
    """Unit noise on two slow waves, with a shift of 4 to 6 deviations every `every` samples."""
    rng = np.random.default_rng(seed)
    t = np.arange(n)
    jumps = np.zeros(n)
    count = len(jumps[every::every])
    jumps[every::every] = rng.choice([-1, 1], count) * rng.uniform(4, 6, count)
    waves = sum(
        size * np.sin(2 * np.pi * (t / span + rng.random())) for size, span in [(4, 1700), (10, 9100)]
    )
    return waves + np.cumsum(jumps) + rng.normal(size=n)


def skchange_default(values: np.ndarray) -> object:
    """The yardstick: skchange's MovingWindow with its defaults."""
    from skchange.detectors import MovingWindow

    table = values.reshape(len(values), -1)
    return MovingWindow().fit(table).predict(table)


def best_times(*calls: Callable[[], object], repeats: int = 3) -> list[float]:
    """Each call's least wall time in seconds. The calls take turns, after one round to warm up."""
    times = np.empty((repeats + 1, len(calls)))
    for turn, which in np.ndindex(times.shape):
        start = time.perf_counter()
        calls[which]()
        times[turn, which] = time.perf_counter() - start
    return times[1:].min(axis=0).tolist()


def peak_memory(command: Sequence[str]) -> int:
    """Run a command, and return the peak resident bytes of its largest process.

    A child's peak starts at its parent's, so a small process in between starts the command.
    """
    peak = subprocess.check_output([sys.executable, "-c", WATCH_MEMORY, *command])
    return int(peak) * (1 if sys.platform == "darwin" else 1024)


def on_all_cores(function: Callable, arguments: Sequence[tuple]) -> list:
    """`function` of each tuple of `arguments`, in other processes. Not for what is timed."""
    return Parallel(n_jobs=-1)(delayed(function)(*each) for each in arguments)


def main(measure: Callable[[], Sequence[Table]]) -> None:
    """Print one benchmark's tables."""
    print("\n".join(table.markdown() for table in measure()))
