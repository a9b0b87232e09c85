"""Call kernels, so that they are compiled. As a script, this is `compiling`'s second process."""

import gc

import numpy as np

from scancp._scan.calibrated.bandwidths import Bandwidths
from scancp._scan.calibrated.lepski import likelihood_ratios
from scancp._scan.calibrated.regression import Track
from scancp._scan.calibrated.sweeps import residuals, scan
from scancp._scan.fit.ridge import solve_windows
from scancp._scan.fit.settings import FitSettings

_SLOTS, _ONES, _CUTS = np.arange(40), np.ones(40), np.array([20])
_TRACK = Track(_SLOTS, _SLOTS * _ONES, _ONES, 0 * _ONES, _ONES, _ONES, np.array([0, 40]))


def rehearse_tests() -> None:
    """The part of the regression that the script leaves to the first process."""
    likelihood_ratios(_TRACK, _CUTS, _CUTS, Bandwidths.around(10, len(_SLOTS)), np.zeros((1, 1), np.int64))


if __name__ == "__main__":
    gc.disable()  # Compiling makes many objects, and this process ends with it.
    solve_windows(_ONES, FitSettings(10).networks[0])
    residuals(_TRACK, _CUTS, 10)
    scan(_TRACK, _CUTS, 10, 1, _ONES > 0)
