"""Count how often generated series without a shift reach given odds, by scanning them as a user would."""

from collections.abc import Iterator

import numpy as np

from scancp._scan.calibrated.hearing import Hearing
from scancp._scan.calibrated.network import Network
from scancp._scan.calibrated.scout import scout
from scancp._scan.calibrated.single import judge
from scancp._scan.settings import ScanSettings
from training.examples import shown
from training.parts import Rng, span
from training.series import any_kind, draw

LENGTHS = np.array([15.0, 60.0, 240.0, 1000.0, 4000.0])
ODDS = np.arange(-2.0, 7.0)
LEAST_COUNT = 12  # alarms, under which the tail is extended and not counted


def quiet_lengths(rng: Rng, count: int) -> Iterator[tuple[int, int]]:
    """For each of `count` series: which of `LENGTHS` it is near, and its own."""
    for which in rng.integers(len(LENGTHS), size=count):
        yield which, max(int(LENGTHS[which] * span(rng, 0.6, 1.7)), 10)


def highest_odds(seed: list[int], count: int, scouting: Network, judging: Network) -> np.ndarray:
    """A row for each of `count` quiet series: which of `LENGTHS` it is near, and its highest log odds."""
    rng, rows = np.random.default_rng(seed), []
    for which, n in quiet_lengths(rng, count):
        evidence, _ = shown(rng, draw(rng, any_kind(rng, n), n, shifts=False), ScanSettings(solver="lstsq"))
        _, odds = judge(Hearing(evidence, scout(evidence, scouting)), judging)
        rows.append((which, odds.max(initial=-np.inf)))
    return np.array(rows)


def table(rows: np.ndarray) -> dict[str, np.ndarray]:
    """The fields of a `Calibration`. True odds make false alarms rarer by at least as much as they rise."""
    shares = np.empty((len(LENGTHS), len(ODDS)))
    for which, row in enumerate(shares):
        highest = rows[rows[:, 0] == which, 1]
        counts = (highest[:, None] >= ODDS).sum(axis=0)
        last = max(np.count_nonzero(counts >= LEAST_COUNT) - 1, 0)
        row[:] = np.log((counts + 1) / (len(highest) + 1))
        row[last:] = row[last] - (ODDS[last:] - ODDS[last])
    return {"lengths": LENGTHS, "odds": ODDS, "counts": shares}
