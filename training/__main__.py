"""Train the default verdict on generated series alone, and write its weights into the package."""

import argparse
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np
import torch
from joblib import Parallel, delayed

from scancp._scan.calibrated import network
from scancp._scan.calibrated.network import Network
from scancp._scan.calibrated.scales import search
from training import scales
from training.calibration import highest_odds, table
from training.examples import Examples, examples
from training.learning import learn

CHUNK = 500  # series that share a seed, so that the number of cores changes nothing
Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class Training:
    """`share` scales the number of series."""

    seed: int
    share: float = 1
    jobs: int = -1
    began: float = field(default_factory=time.monotonic)

    def levels(self) -> Arrays:
        """The scout, the judge and their table."""
        # The judge learns from the leads of a first scout, on series which that has not seen.
        first = Examples.join([each for own, _ in self._drawn(examples, 0, 20_000, None) for each in own])
        scout = Network(learn(first, 6, 6e-3, self.seed))
        candidates, leads = map(
            chain.from_iterable, zip(*self._drawn(examples, 1, 100_000, scout), strict=True)
        )
        scout = Network(learn(Examples.join([first, *candidates]), 8, 5e-3, self.seed))
        judge = Network(learn(Examples.join(list(leads)), 8, 1.5e-3, self.seed, start=scout.weights))
        counts = table(np.vstack(self._drawn(highest_odds, 2, 20_000, scout, judge)))
        return _named("scout", scout.weights) | _named("judge", judge.weights) | _named("calibration", counts)

    def others(self) -> Arrays:
        """A network and a table for the slope, and the same for the spread."""
        chunks, networks, arrays = self._drawn(scales.examples, 3, 60_000), [], {}
        for name in search.MEASURES:
            weights = learn(Examples.join([each[name] for each in chunks]), 10, 5e-3, self.seed, wide=128)
            networks.append(Network({key: each for key, each in weights.items() if key.startswith(ODDS)}))
        odds = np.vstack(self._drawn(scales.highest_odds, 4, 15_000, *networks))
        for column, (name, own) in enumerate(zip(search.MEASURES, networks, strict=True), start=1):
            arrays |= _named(name, own.weights) | _named(f"{name}_calibration", table(odds[:, [0, column]]))
        return arrays

    def say(self, text: str) -> None:
        print(f"{(time.monotonic() - self.began) / 60:4.1f} min: {text}", flush=True)

    def _drawn(self, work: Callable, stage: int, count: int, *networks: Network | None) -> list:
        count = int(count * self.share)
        self.say(f"drawing {count:,} series")
        return Parallel(self.jobs)(
            delayed(work)([self.seed, stage, start], min(CHUNK, count - start), *networks)
            for start in range(0, count, CHUNK)
        )


ODDS = ("first", "second", "third", "odds")  # the layers that say whether there is a change
FILES = {"levels": network.WEIGHTS, "others": search.WEIGHTS}


def _named(name: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    """Weights were rounded to half precision as they were learned, so they lose nothing here."""
    return {
        f"{name}.{key}": each.astype(np.float16) if each.dtype == np.float32 else each
        for key, each in arrays.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("part", choices=FILES, help="levels, or others for slope and spread")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--share", type=float, default=1, help="of the series to use, for a quick trial")
    parser.add_argument("--out", type=Path, help="in place of the package's own file")
    arguments = parser.parse_args()
    torch.set_num_threads(1)  # Sums then have one order, and batches this small gain little from more.
    training = Training(arguments.seed, arguments.share)
    np.savez_compressed(arguments.out or FILES[arguments.part], **getattr(training, arguments.part)())
    training.say("done")


if __name__ == "__main__":
    main()
