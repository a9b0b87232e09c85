"""Generated benchmark suites whose runs land on different kinds of machine."""

from typing import NamedTuple

import numpy as np
import pandas as pd

KINDS = 4  # of runner


class Suite(NamedTuple):
    table: pd.DataFrame
    own: dict[str, int]  # where each benchmark that has a step of its own has it
    shared: int | None


def quiet_suite(rng: np.random.Generator, runs: int = 300, width: int = 20) -> pd.DataFrame:
    """Each kind of runner has its speed, which each benchmark feels in its own way. The mix of kinds drifts.

    A runner's load adds to that. Some benchmarks are near twins, and each has its own heavy-tailed noise.
    """
    odds = rng.normal(size=KINDS) + np.linspace(-1, 1, runs)[:, None] * rng.normal(size=KINDS)
    kind = (odds + rng.gumbel(size=(runs, KINDS))).argmax(axis=1)
    speeds = rng.normal(0, 0.08, (KINDS, 1)) * rng.uniform(0.5, 1.5, width) + rng.normal(
        0, 0.02, (KINDS, width)
    )
    load = rng.normal(0, 0.025, (runs, 1)) * rng.uniform(0.5, 1.5, width)
    family = rng.normal(0, 0.01, (runs, width))[:, rng.integers(width // 2 + 1, size=width)]
    own = rng.standard_t(4, (runs, width)) * np.exp(rng.uniform(np.log(0.003), np.log(0.02), width))
    timings = np.exp(rng.uniform(0, 8, width) + speeds[kind] + load + family + own)
    return pd.DataFrame(timings, columns=[f"bench_{number}" for number in range(width)])


def changing_suite(
    rng: np.random.Generator, runs: int = 300, width: int = 21, shared_by: float = 1.2
) -> Suite:
    """A third of the benchmarks get 5% to 30% slower, each at its own time. Once, all of them do."""
    table = quiet_suite(rng, runs, width)
    shared = int(rng.integers(runs // 4, 3 * runs // 4))
    table.iloc[shared:] *= shared_by
    times = [at for at in range(runs // 10, 9 * runs // 10) if abs(at - shared) > 15]
    own = {str(name): int(rng.choice(times)) for name in rng.choice(table.columns, width // 3, replace=False)}
    for name, at in own.items():
        table.loc[at:, name] *= rng.uniform(1.05, 1.3)
    return Suite(table, own, shared)


def eventful_suite(rng: np.random.Generator, runs: int = 300, width: int = 20) -> pd.DataFrame:
    """A history in which three commits each move some of the benchmarks, by unlike amounts."""
    table = quiet_suite(rng, runs, width)
    for at in rng.integers(runs // 10, 9 * runs // 10, 3):
        moved = rng.random(width) < rng.uniform(0.1, 0.9)
        sizes = rng.uniform(0.03, 0.3) * rng.normal(rng.choice([-1, 1]), 0.7, width)
        table.iloc[at:] *= np.exp(moved * sizes)
    return table
