"""The grid of bandwidths at which a step is tested, and the widest that a series' trend allows."""

from dataclasses import dataclass, replace

import numpy as np

from scancp._arrays import FloatArray, IntArray
from scancp._scan.calibrated.regression import Track
from scancp._scan.calibrated.sweeps import scan

TREND_RANK = 4  # directions of the hidden layer that stand for the trend, unless it asks for more
LEFT_BY_TREND = 9 / 64  # of a central step's energy, by a trend of that rank
WIDTHS = (0.25, 0.5, 1, 1.4, 2, 2.8, 4)  # half-widths of the tests, in units of the window
LEAST_HALF = 8  # samples on each side, under which a trend and a step cannot be told apart
SCORES_PER_WINDOW = 6  # roughly independent scores in a window's length, as simulated
MOST_WINDOWS = 40  # lengths of a window over which its scores' spread is measured
CLIP = 2.5  # on scores, in units of their spread, so that one missed step does not set it
CLIPPED_VARIANCE = 0.9776  # of a standard normal clipped there
CAUTION = 1.3  # power on a spread above 1: it is an estimate, and a trend's errors are not Gaussian


@dataclass(frozen=True, eq=False)
class Bandwidths:
    """Tests in order of width. Each sees smaller steps than the last, and needs a gentler trend.

    Attributes:
        halves: Samples on each side of the step.
        ranks: The least rank of the trend. Only the last test may take the trend to be flat.
        spreads: The overdispersion: how much wider each test's scores scatter than the noise model says.
        top: The index of the widest test that this series may use.
    """

    halves: IntArray
    ranks: IntArray
    spreads: FloatArray
    top: int

    @classmethod
    def around(cls, w: int, n: int) -> "Bandwidths":
        """The bandwidths for a window of `w` on `n` samples, with the networks' own width as the top."""
        widest = max((n + 1) // 2, LEAST_HALF)
        curved = sorted({min(max(round(each * w), LEAST_HALF), widest) for each in WIDTHS})
        halves = np.array([*curved, curved[-1]])
        ranks = np.array([TREND_RANK] * len(curved) + [1])
        return cls(halves, ranks, np.ones(len(halves)), min(int(np.searchsorted(halves, w)), len(halves) - 2))

    @property
    def errors(self) -> FloatArray:
        """The standard error of a shift in unit white noise, for each test."""
        errors: FloatArray = np.sqrt(2 / self.halves / np.where(self.ranks > 1, LEFT_BY_TREND, 1))
        return errors

    def measured(self, track: Track, cuts: IntArray, phi: float) -> "Bandwidths":
        """Measure each test's overdispersion, given the steps at `cuts`. The top is the most precise test."""
        # Under AR(1) noise, what a window knows of a step is its first innovation and a long, weak tail.
        errors = 1 / np.sqrt((1 - phi) ** 2 / self.errors**2 + max(phi, 0))
        spreads = np.ones(len(self.halves))
        top = 0
        for band in range(len(self.halves)):
            spreads[band] = self._spread(track, cuts, band)
            if spreads[band] * errors[band] <= spreads[top] * errors[top]:
                top = band
            elif band > top + 1:
                break
        return replace(self, spreads=spreads, top=top)

    def _spread(self, track: Track, cuts: IntArray, band: int) -> float:
        half = int(self.halves[band])
        n = len(track.y)
        wanted = np.zeros(n, bool)
        wanted[1 :: max(n // (3 * MOST_WINDOWS), 1)] = True
        scores = scan(track, cuts, half, int(self.ranks[band]), wanted)
        squares = scores[:: max(half // 16, 1)] ** 2
        squares = squares[squares > 0]
        if not len(squares):
            return 1.0
        variance = squares.sum() / len(squares)
        for _ in range(3):
            variance = np.minimum(squares, CLIP**2 * variance).sum() / len(squares) / CLIPPED_VARIANCE
        windows = min(n / (2 * half), MOST_WINDOWS)
        independent = windows * (SCORES_PER_WINDOW if self.ranks[band] > 1 else 2)
        return float(max(np.sqrt(variance) - 1 / np.sqrt(2 * independent), 1.0) ** CAUTION)
