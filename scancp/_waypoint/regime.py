"""What normal looks like: an autoencoder, and how well it rebuilds the windows that it learned from."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from scancp._arrays import BoolArray, FloatArray
from scancp._errors import InputError
from scancp._waypoint.settings import Settings

if TYPE_CHECKING:
    from torch.nn import Module

FARTHEST = 1e6  # deviations: a sample is clipped here, so that single precision cannot overflow
FINEST = 1e-13  # of the level: the scale of a constant regime, a little over rounding
LEAST_ERROR = 1e-8  # of the regime's variance: a smaller error is rounding
BULK = 0.98  # the share of training samples that are surely no spikes
SPIKE = 3.0  # times the reach of that bulk, which is 7 deviations of Gaussian noise
IMPUTATIONS = 3  # rounds in which a window's missing samples take their reconstruction


def usable(windows: FloatArray, settings: Settings) -> BoolArray:
    """Whether a window ends on a sample, is half full, and has more samples than its code can copy."""
    present = ~np.isnan(windows)
    counts = present.sum(axis=1)
    enough: BoolArray = present[:, -1] & (2 * counts >= settings.input_size) & (counts > settings.encode_size)
    return enough


@dataclass(frozen=True, eq=False)
class Model:
    """An autoencoder, with the level and scale of the samples that it learned from."""

    network: "Module"
    centre: float
    scale: float
    encode_size: int

    def errors(self, windows: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each window's mean squared error, and the squared error of its newest sample alone."""
        from scancp._waypoint.autoencoder import reconstruct

        missing = np.isnan(windows)
        filled = _standardised(windows, self.centre, self.scale)
        for _ in range(IMPUTATIONS * bool(missing.any())):
            filled = np.where(missing, reconstruct(self.network, filled), filled)
        squares = np.where(missing, 0, filled - reconstruct(self.network, filled)) ** 2
        if not np.isfinite(squares).all():
            raise InputError("The autoencoder returns NaN or infinity. Try a lower learning rate.")
        # The code absorbs the same number of samples from every window, however many are missing.
        size = windows.shape[1]
        kept = 1 - missing.sum(axis=1) / (size - self.encode_size)
        return squares.mean(axis=1) / kept + LEAST_ERROR, squares[:, -1] + LEAST_ERROR


@dataclass(frozen=True, eq=False)
class Regime:
    """A model and its record on the training windows.

    Attributes:
        errors: Those windows' errors.
        newest: The mean squared error of their newest samples.
        tau: The error above which a window reconstructs badly.
    """

    model: Model
    errors: FloatArray
    newest: float
    tau: float

    @classmethod
    def learn(cls, windows: FloatArray, settings: Settings, epochs: int) -> "Regime":
        from scancp._waypoint.autoencoder import train

        windows = _without_spikes(windows)
        centre, scale = _level_and_scale(windows[:, -1])
        network = train(_standardised(windows, centre, scale), settings, epochs)
        model = Model(network, centre, scale, settings.encode_size)
        errors, newest = model.errors(windows)
        return cls(model, errors, float(newest.mean()), float(np.quantile(errors, settings.prob_tau)))


def _without_spikes(windows: FloatArray) -> FloatArray:
    """The windows that hold no spike, if most do not. One spike would set the scale, and hide all else."""
    distances = np.abs(windows - np.median(windows[:, -1]))
    reach = np.quantile(distances[:, -1], BULK, method="lower")
    clean = ~(distances > SPIKE * reach).any(axis=1)
    return windows[clean] if reach and clean.mean() > 0.5 else windows


def _level_and_scale(samples: FloatArray) -> tuple[float, float]:
    centre = float(np.median(samples))
    scale = float(np.hypot.reduce(samples - centre) / np.sqrt(len(samples)))  # No square can overflow.
    return centre, max(scale, FINEST * abs(centre), float(np.finfo(np.float64).tiny))


def _standardised(windows: FloatArray, centre: float, scale: float) -> FloatArray:
    """Standardise, and bridge missing samples from within their own window, so as not to look ahead."""
    standard: FloatArray = (windows - centre).clip(-FARTHEST * scale, FARTHEST * scale) / scale
    for window in np.flatnonzero(np.isnan(standard).any(axis=1)):
        present = np.flatnonzero(~np.isnan(standard[window]))
        standard[window] = np.interp(np.arange(standard.shape[1]), present, standard[window, present])
    return standard
