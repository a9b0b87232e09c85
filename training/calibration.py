"""Count how often generated series without a shift reach given odds, by scanning them as a user would."""

from collections.abc import Iterator

import numpy as np

from scancp._scan.calibrated.decide import PROVISIONAL_AGE, ages
from scancp._scan.calibrated.network import Networks
from scancp._scan.calibrated.search import samples_of, search
from scancp._scan.calibrated.significance import step_up
from scancp._scan.detector import raw_detector
from scancp._scan.fit.blocks import fit_windows
from scancp._scan.settings import ScanSettings
from scancp._scan.stages import prepare
from scancp._signal import as_series
from training.parts import Rng, span
from training.series import any_kind, draw

LENGTHS = np.array([15.0, 60.0, 240.0, 1000.0, 4000.0])
SHARES = np.array([4, 5, 5, 4, 2]) / 20  # of the series, for each length: long ones are costly
ODDS = np.arange(-3.0, 6.0)
LEAST_COUNT = 12  # alarms, under which the tail is extended and not counted


def quiet_lengths(rng: Rng, count: int) -> Iterator[tuple[int, int]]:
    """For each of `count` series: which of `LENGTHS` it is near, and its own."""
    for which in rng.choice(len(LENGTHS), count, p=SHARES):
        yield which, max(int(LENGTHS[which] * span(rng, 0.6, 1.7)), 10)


def highest_odds(seed: list[int], count: int, networks: Networks) -> np.ndarray:
    """Search `count` quiet series, from their raw values on.

    Returns:
        A row a series: which of `LENGTHS` it is near, and the highest log odds of a step that is old enough
        to be confirmed, and of one that is young enough to be provisional.
    """
    rng = np.random.default_rng(seed)
    settings = ScanSettings(solver="lstsq")
    rows = []
    for which, n in quiet_lengths(rng, count):
        prepared = prepare(as_series(draw(rng, any_kind(rng, n), n, shifts=False).y), settings)
        grid = prepared.grid
        detector = raw_detector(fit_windows(grid.values[:, 0], prepared.fit))
        steps = search(grid, prepared.fit.w, detector, settings, networks).findings.steps
        samples = samples_of(grid, prepared.fit.w, settings)
        age = ages(steps, samples) / samples.min_segment
        odds = step_up(steps.odds[age >= 1], steps.statistic[age >= 1]), steps.odds[age <= PROVISIONAL_AGE]
        rows.append((which, *(each.max(initial=-np.inf) for each in odds)))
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
