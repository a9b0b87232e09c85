"""The minimum detectable effect: the least shift that a scan would find four times in five."""

import numpy as np
from scipy import special

from scancp._arrays import FloatArray, median_of
from scancp._contrasts import BANDWIDTHS, MEAN, STATISTICS, contrasts_of
from scancp._scan.settings import ScanSettings

POWER = 0.8
WITHIN = 50  # samples after the shift
# The shift that has that power at the default alpha, in units of `contrast_noise`. It is the only thing here
# that depends on the detector's weights: `python -m benchmarks.detectable --calibrate` measures it again.
MULTIPLE = 6.2
USUAL = 1024  # samples, which show what the series does now and then
RECENT = 200  # samples, which show how noisy it is now
NEAR = 8  # the bandwidth that tells an abrupt step from drift
STUCK = 0.1  # of the means' noise: the least for any contrast, since a median of counts may never move


def detectable_shift(plain: FloatArray, settings: ScanSettings) -> float:
    """For a series less its steps and its season. NaN where these settings test no such shift."""
    tested = settings.threshold == "calibrated" and "level" in settings.kinds
    if not tested or (settings.min_segment or 0) > WITHIN:
        return np.nan
    samples = plain[~np.isnan(plain)]
    # A smaller alpha costs what it would in a z-test with Bonferroni's correction for the positions.
    alphas = np.array([settings.alpha / len(settings.kinds), ScanSettings.alpha])
    own, default = special.ndtri(POWER) - special.ndtri(alphas / 2 / (len(samples) + WITHIN))
    return float(MULTIPLE * own / default * contrast_noise(samples))


def contrast_noise(samples: FloatArray) -> float:
    """How far a step's estimate strays in a series without one.

    This is the geometric mean of two scales: the deviation of the steadiest contrast at any bandwidth, and
    the recent mean deviation of the steadiest narrow one. A shift must stand out from both.
    """
    samples = samples[-USUAL:]
    unit = np.ptp(samples)
    if not unit:
        return 0.0
    usual = np.full(len(BANDWIDTHS), np.inf)
    recent = usual.copy()
    for number, row in enumerate(contrasts_of((samples - samples[-1]) / unit)):
        row = row[~np.isnan(row)]
        if len(row) >= 2 * BANDWIDTHS[number]:
            usual[number] = np.sqrt(np.mean((row - median_of(row)) ** 2))
            recent[number] = np.abs(row[-RECENT:] - median_of(row[-RECENT:])).mean()
    least = STUCK * usual[STATISTICS == MEAN].min()
    steadiest, narrow = usual.min(), recent[BANDWIDTHS == NEAR].min()
    scales = np.maximum([steadiest, narrow if np.isfinite(narrow) else steadiest], least)
    return float(unit * np.sqrt(scales.prod()))
