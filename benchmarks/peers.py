"""ruptures and skchange at a fair setting: noise standardised, and the penalty tuned on the drift suite."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import ruptures
from scipy.stats import median_abs_deviation
from skchange.detectors import MovingWindow, SeededBinarySegmentation
from skchange.interval_scorers import CostChangeScore, LinearTrendCost

from benchmarks.drift_suite import SCENARIOS, f1

PENALTIES = (2, 3, 4, 6, 8, 12, 16, 32, 64, 128)  # multiples of log n
TUNING_SEEDS = range(1000, 1003)

Search = Callable[[np.ndarray, float], Sequence[int]]


def ruptures_levels(y: np.ndarray, penalty: float) -> Sequence[int]:
    return ruptures.KernelCPD("linear", min_size=5).fit(y[:, None]).predict(pen=penalty)[:-1]


def ruptures_lines(y: np.ndarray, penalty: float) -> Sequence[int]:
    table = np.column_stack([y, np.ones(len(y)), np.linspace(-1, 1, len(y))])
    return ruptures.BottomUp("linear", min_size=10, jump=2).fit(table).predict(pen=penalty)[:-1]


def skchange_window(y: np.ndarray, penalty: float) -> Sequence[int]:
    detector = MovingWindow(CostChangeScore(LinearTrendCost()), penalty, bandwidth=min(50, len(y) // 4))
    return detector.fit(y[:, None]).predict(y[:, None])


def skchange_levels(y: np.ndarray, penalty: float) -> Sequence[int]:
    detector = MovingWindow(penalty=penalty, bandwidth=min(50, len(y) // 4))
    return detector.fit(y[:, None]).predict(y[:, None])


def skchange_seeded(y: np.ndarray, penalty: float) -> Sequence[int]:
    detector = SeededBinarySegmentation(CostChangeScore(LinearTrendCost()), penalty, max_interval_length=200)
    return detector.fit(y[:, None]).predict(y[:, None])


SEARCHES: dict[str, Search] = {
    "skchange seeded": skchange_seeded,
    "skchange window": skchange_window,
    "ruptures lines": ruptures_lines,
    "ruptures levels": ruptures_levels,
}
SETTINGS = (
    "skchange seeded is `SeededBinarySegmentation` on intervals of up to 200 samples, and skchange window is "
    "`MovingWindow` with a bandwidth of 50, both with `LinearTrendCost`. ruptures lines is `BottomUp` with a "
    "line a segment, and ruptures levels is exact PELT with a level a segment. Each peer gets the series "
    "divided by its noise (from the MAD of differences), with gaps bridged, and the penalty that gave it the "
    "best mean F1 on other seeds of the drift suite"
)


@dataclass(frozen=True)
class Peer:
    """A detector that needs only the series. `penalty` is in multiples of log n."""

    search: Search
    penalty: float

    def __str__(self) -> str:
        return f"as `{self.search.__name__}` at {self.penalty:g} log n"

    def __call__(self, y: np.ndarray) -> Sequence[int]:
        y = bridged(y)
        noise = (median_abs_deviation(np.diff(y), scale="normal") or np.diff(y).std()) / np.sqrt(2)
        return self.search((y - y.mean()) / noise, self.penalty * np.log(len(y)))


@dataclass(frozen=True)
class Otava:
    """Apache Otava's search, with its limit on the p-value and on the relative size of a change."""

    p_value: float
    magnitude: float

    def __str__(self) -> str:
        return f"with `max_pvalue={self.p_value:g}` and `min_magnitude={self.magnitude:g}`"

    def __call__(self, y: np.ndarray) -> Sequence[int]:
        from otava.analysis import compute_change_points  # `make benchmarks` installs it.

        with np.errstate(all="ignore"):
            found, _ = compute_change_points(list(bridged(y)), 50, self.p_value, self.magnitude)
        return [each.index for each in found]


def bridged(y: np.ndarray) -> np.ndarray:
    y = np.asarray(y, float)
    present = np.flatnonzero(~np.isnan(y))
    return np.interp(np.arange(len(y)), present, y[present])


def tuned(search: Search) -> Peer:
    """The peer with the best of `PENALTIES`."""
    cases = [scenario.draw(seed) for scenario in SCENARIOS.values() for seed in TUNING_SEEDS]
    peers = [Peer(search, penalty) for penalty in PENALTIES]
    return max(peers, key=lambda peer: sum(f1(peer(y), truth) for y, truth in cases))
