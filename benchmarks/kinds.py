"""All three kinds of change at once, beside the matching costs of ruptures and skchange."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import ruptures
from skchange.detectors import MovingWindow
from skchange.interval_scorers import ContinuousLinearTrendScore, CostChangeScore, GaussianCost

import scancp
from benchmarks import drift_suite, peers, user_cases
from benchmarks.drift_suite import SCENARIOS
from benchmarks.kinds_suite import TOLERANCE, Change, draw, f1
from benchmarks.timing import Table, main, on_all_cores

KINDS = tuple(TOLERANCE)
SEEDS = range(20)
PENALTIES = (2, 4, 8, 16, 32, 64, 128, 256, 512, 2048)  # multiples of log n
CHANGING = {"swelling_noise": "spread", "random_walk": "slope"}  # what these backgrounds do by themselves


def scan(y: np.ndarray) -> list[Change]:
    table = scancp.scan_cp(y, kinds=KINDS, solver="lstsq").to_frame()
    return list(zip(table["kind"], table["index"], strict=True))


def ruptures_corners(y: np.ndarray, penalty: float) -> list[int]:
    return ruptures.BottomUp("clinear", min_size=10, jump=10).fit(y[:, None]).predict(pen=penalty)[:-1]


def ruptures_spread(y: np.ndarray, penalty: float) -> list[int]:
    return (
        ruptures.BottomUp("normal", min_size=10, jump=10).fit(np.diff(y)[:, None]).predict(pen=penalty)[:-1]
    )


def skchange_corners(y: np.ndarray, penalty: float) -> list[int]:
    detector = MovingWindow(ContinuousLinearTrendScore(), penalty, bandwidth=100)
    return detector.fit(y[:, None]).predict(y[:, None])


def skchange_spread(y: np.ndarray, penalty: float) -> list[int]:
    moves = np.diff(y)[:, None]
    return MovingWindow(CostChangeScore(GaussianCost()), penalty, bandwidth=100).fit(moves).predict(moves)


SEARCHES = {
    "skchange": (peers.skchange_seeded, skchange_corners, skchange_spread),
    "ruptures": (peers.ruptures_lines, ruptures_corners, ruptures_spread),
}


@dataclass(frozen=True)
class OnePassEach:
    """A peer for each of `KINDS`."""

    passes: list[peers.Peer]

    def __call__(self, y: np.ndarray) -> list[Change]:
        return [(kind, at) for kind, peer in zip(KINDS, self.passes, strict=True) for at in peer(y)]


def tuned(kind: str, search: peers.Search) -> peers.Peer:
    cases = [draw(scenario, 1000) for scenario in SCENARIOS.values()]

    def merit(peer: peers.Peer) -> float:
        own = ((peer(y), [each for each in truth if each[0] == kind]) for y, truth in cases)
        return sum(f1([(kind, at) for at in found], truth) for found, truth in own)

    return max((peers.Peer(search, penalty) for penalty in PENALTIES), key=merit)


def score(detect: Callable, name: str, seeds: range = SEEDS) -> tuple[float, float]:
    """The mean F1, and the share of the drift suite's quiet series with an alarm."""
    scores = [f1(detect(y), truth) for y, truth in (draw(SCENARIOS[name], seed) for seed in seeds)]
    quiet = (detect(SCENARIOS[name].draw(seed, with_shifts=False)[0]) for seed in seeds)
    return np.mean(scores), np.mean([any(kind != CHANGING.get(name) for kind, _ in each) for each in quiet])


def level_f1(name: str, seeds: range = SEEDS) -> float:
    """That of the rows of level, on the drift suite's own series."""
    cases = (SCENARIOS[name].draw(seed) for seed in seeds)
    return np.mean(
        [drift_suite.f1([at for kind, at in scan(y) if kind == "level"], truth) for y, truth in cases]
    )


def right(make: Callable) -> float:
    return user_cases.right(lambda y: [at for _, at in scan(y)], make)


def measure() -> list[Table]:
    detectors = {"scancp": scan} | {
        name: OnePassEach(on_all_cores(tuned, list(zip(KINDS, searches, strict=True))))
        for name, searches in SEARCHES.items()
    }
    means = [
        np.mean(on_all_cores(partial(score, detect), [(name,) for name in SCENARIOS]), axis=0)
        for detect in detectors.values()
    ]
    levels = np.mean(on_all_cores(level_f1, [(name,) for name in SCENARIOS]))
    rows = [
        ["F1, with the right kind", *(f"{each[0]:.3f}" for each in means)],
        ["Quiet series with an alarm", *(f"{each[1]:.1%}" for each in means)],
        ["F1 of the levels, on the drift suite", f"{levels:.3f}", "", ""],
        *(
            [f"Right on `{make.__name__}`", f"{right(make):.0%}", "", ""]
            for make in user_cases.SLOPE_OR_SPREAD
        ),
    ]
    method = (
        "20 seeds of `benchmarks/kinds_suite.py` on each background of the drift suite, with all three kinds "
        "and `lstsq`. A peer makes a pass a kind, with its matching cost and the penalty that did best on "
        "another seed. The spread of `swelling_noise` and the slope of `random_walk` count as no alarm."
    )
    return [Table("Slope and spread", method, ["", *detectors], rows)]


if __name__ == "__main__":
    main(measure)
