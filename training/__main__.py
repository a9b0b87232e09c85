"""Train the default verdict on generated series alone, and write its weights into the package."""

import argparse
import time
from collections.abc import Callable
from itertools import chain
from pathlib import Path

import numpy as np
import torch
from joblib import Parallel, delayed

from scancp._scan.calibrated.network import WEIGHTS, Network
from training.calibration import highest_odds, table
from training.examples import Examples, examples
from training.learning import learn

FIRST_SERIES, MORE_SERIES, QUIET_SERIES = 20_000, 100_000, 20_000
CHUNK = 500  # series that share a seed, so that the number of cores changes nothing


def train(seed: int, share: float = 1, jobs: int = -1) -> dict[str, np.ndarray]:
    """The arrays of the weights' file. `share` scales the number of series."""
    began = time.monotonic()

    def in_chunks(work: Callable, stage: int, count: int, *networks: Network | None) -> list:
        count = int(count * share)
        print(f"{(time.monotonic() - began) / 60:4.1f} min: drawing {count:,} series", flush=True)
        starts = range(0, count, CHUNK)
        chunks = (
            delayed(work)([seed, stage, start], min(CHUNK, count - start), *networks) for start in starts
        )
        return Parallel(jobs)(chunks)

    torch.set_num_threads(1)  # Sums then have one order, and batches this small gain little from more.
    # The judge learns from the leads of a first scout, on series which that has not seen.
    first = Examples.join([each for own, _ in in_chunks(examples, 0, FIRST_SERIES, None) for each in own])
    scout = Network(learn(first, 6, 6e-3, seed))
    candidates, leads = map(
        chain.from_iterable, zip(*in_chunks(examples, 1, MORE_SERIES, scout), strict=True)
    )
    scout = Network(learn(Examples.join([first, *candidates]), 8, 5e-3, seed))
    judge = Network(learn(Examples.join(list(leads)), 8, 1.5e-3, seed, start=scout.weights))
    calibration = table(np.vstack(in_chunks(highest_odds, 2, QUIET_SERIES, scout, judge)))
    print(f"{(time.monotonic() - began) / 60:4.1f} min: done")
    return {
        **{f"scout.{name}": each.astype(np.float16) for name, each in scout.weights.items()},
        **{f"judge.{name}": each.astype(np.float16) for name, each in judge.weights.items()},
        **{f"calibration.{name}": each for name, each in calibration.items()},
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--share", type=float, default=1, help="of the series to use, for a quick trial")
    parser.add_argument("--out", type=Path, default=WEIGHTS)
    arguments = parser.parse_args()
    np.savez_compressed(arguments.out, **train(arguments.seed, arguments.share))


if __name__ == "__main__":
    main()
