"""Train the default detector on generated series alone, and write its weights into the package."""

import argparse
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import torch
from joblib import Parallel, delayed

from scancp._scan.calibrated import network
from scancp._scan.calibrated.network import Network, Networks
from scancp._scan.calibrated.scales import search
from training import scales
from training.calibration import highest_odds, table
from training.examples import Examples, calm_examples, examples
from training.learning import Schedule, learn

CHUNK = 500  # series that share a seed, so that the number of cores changes nothing
ROUNDS = (8_000, 22_000, 70_000)  # series, after each of which the proposal network is trained anew
CALM_SERIES = 18_000
QUIET_SERIES = 14_000  # on which false alarms are counted
PROPOSING = Schedule(epochs=7, rate=5e-3)
CLASSIFYING = Schedule(epochs=10, rate=3e-3, weight_decay=0.8, dropout=0.15)  # It has fewer examples.
OTHER_KINDS = Schedule(epochs=10, rate=5e-3)
Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class Training:
    """`share` scales the number of series."""

    seed: int
    share: float = 1
    jobs: int = -1
    began: float = field(default_factory=time.monotonic)

    def levels(self) -> Arrays:
        """The proposal network, the classifier, and their calibration."""
        networks = self._networks()
        odds = np.vstack(self._drawn(highest_odds, 10, QUIET_SERIES, networks))
        arrays: Arrays = {}
        for name, own in networks._asdict().items():
            arrays |= _named(name, own.weights)
        return (
            arrays
            | _named("confirmed", table(odds[:, [0, 1]]))
            | _named("provisional", table(odds[:, [0, 2]]))
        )

    def _networks(self) -> Networks:
        """The classifier learns from the proposals of a network that has not seen those series."""
        candidates: list[Examples] = []
        proposals: list[Examples] = []
        proposing = None
        for stage, count in enumerate(ROUNDS):
            for own, reviewed in self._drawn(examples, stage, count, proposing):
                candidates += own
                proposals += reviewed
            proposing = Network(self._learn(candidates, PROPOSING))
        for own in self._drawn(calm_examples, len(ROUNDS), CALM_SERIES, proposing):
            proposals += own
        return Networks(proposing, Network(self._learn(proposals, CLASSIFYING, proposing)))

    def _learn(self, parts: list[Examples], schedule: Schedule, start: Network | None = None) -> Arrays:
        self.say(f"learning from {sum(len(each.label) for each in parts):,} examples")
        return learn(Examples.join(parts), schedule, self.seed, start and start.weights)

    def others(self) -> Arrays:
        """A network and a table for the slope, and the same for the spread."""
        chunks, networks, arrays = self._drawn(scales.examples, 3, 60_000), [], {}
        for name in search.MEASURES:
            weights = learn(Examples.join([each[name] for each in chunks]), OTHER_KINDS, self.seed, wide=128)
            networks.append(Network({key: each for key, each in weights.items() if key.startswith(ODDS)}))
        odds = np.vstack(self._drawn(scales.highest_odds, 4, 15_000, *networks))
        for column, (name, own) in enumerate(zip(search.MEASURES, networks, strict=True), start=1):
            arrays |= _named(name, own.weights) | _named(f"{name}_calibration", table(odds[:, [0, column]]))
        return arrays

    def say(self, text: str) -> None:
        print(f"{(time.monotonic() - self.began) / 60:4.1f} min: {text}", flush=True)

    def _drawn(self, work: Callable, stage: int, count: int, *networks: object) -> list:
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
