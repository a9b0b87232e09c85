"""The `Waypoint` estimator."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import replace
from numbers import Real
from typing import Any, Literal

import numpy as np
from sklearn.exceptions import NotFittedError

from scancp._arrays import FloatArray, IntArray
from scancp._errors import InputError
from scancp._estimator import Detector
from scancp._signal import Signal, as_signal
from scancp._waypoint.monitor import Monitor
from scancp._waypoint.result import WaypointResult
from scancp._waypoint.settings import Calibrated, Settings


class Waypoint(Detector[WaypointResult]):
    """Monitor one series for changes of level, spread or rhythm, without looking ahead.

    An autoencoder learns the windows of the first `warmup` samples. A two-sided CUSUM watches the
    reconstruction error of later windows. After each change, a new autoencoder learns the new regime.

    Args:
        input_size: The samples in a window.
        encode_size: The size of the autoencoder's latent vector.
        warmup: The leading samples to learn from.
        retrain_size: The samples to learn from after a change, and the least gap between confirmations.
        buffer_size: The past errors that standardise the present one. Under the calibrated limit,
            it counts errors half a window apart.
        k_factor: The deviations by which an error must stray to add to a sum.
        h_low: The sum above which the state is "warning".
        h_high: The sum that confirms a change. A number gives the published rule, which alarms far more.
        prob_tau: The quantile of the training errors above which a window is marked as an anomaly.
        epochs_init: The epochs of the first training.
        epochs_retrain: The epochs of each later one.
        encoderclass: Makes the autoencoder, a LightningModule or any torch module, when called as
            `encoderclass(input_size, encode_size, **encoder_kwargs)`.
        encoder_kwargs: Its other arguments. The default autoencoder takes `learning_rate`.
        random_state: The seed of the training.
    """

    def __init__(
        self,
        *,
        input_size: int = 32,
        encode_size: int = 4,
        warmup: int = 500,
        retrain_size: int = 300,
        buffer_size: int = 100,
        k_factor: Calibrated = "calibrated",
        h_low: float = 3.5,
        h_high: Calibrated = "calibrated",
        prob_tau: float = 0.997,
        epochs_init: int = 40,
        epochs_retrain: int = 20,
        encoderclass: Callable[..., Any] | None = None,
        encoder_kwargs: Mapping[str, Any] | None = None,
        random_state: int = 0,
    ) -> None:
        self.input_size = input_size
        self.encode_size = encode_size
        self.warmup = warmup
        self.retrain_size = retrain_size
        self.buffer_size = buffer_size
        self.k_factor = k_factor
        self.h_low = h_low
        self.h_high = h_high
        self.prob_tau = prob_tau
        self.epochs_init = epochs_init
        self.epochs_retrain = epochs_retrain
        self.encoderclass = encoderclass
        self.encoder_kwargs = encoder_kwargs
        self.random_state = random_state

    def update(self, new_samples: object) -> IntArray:
        """Take the stream's next samples, and return where each change that they confirm began.

        The stream continues the series given to `fit`, or else starts with the first call.
        Positions count from its first sample, and do not depend on how it is cut.
        """
        samples = _next_samples(new_samples)
        if not hasattr(self, "_stream"):
            self._stream = Monitor(self._settings())
        known = len(self._stream.began)
        self._stream.feed(samples)
        return self.changepoints_[known:]

    @property
    def changepoints_(self) -> IntArray:
        """Where each change in the stream began."""
        return np.array(self._started().began, dtype=np.int64)

    @property
    def confirmed_at_(self) -> IntArray:
        """The sample that confirmed each change in the stream."""
        return np.array(self._started().confirmed, dtype=np.int64)

    @property
    def state_(self) -> Literal["learning", "normal", "warning"]:
        """The stream's state after its latest sample."""
        stream = self._started()
        if np.isnan(stream.score):
            return "learning"
        return "warning" if stream.score > stream.settings.h_low else "normal"

    def predict_scores(self, X: object) -> FloatArray:
        """The larger cumulative sum at each sample. NaN where no window was scored, as in the warm-up."""
        return self.predict_result(X).scores

    def _fit(self, signal: Signal) -> None:
        stream = Monitor(self._settings())
        _check_length(_samples(signal), stream.settings)
        result = WaypointResult.of(signal, stream)
        if stream.first is None:
            raise InputError(
                f"X has too many missing samples to fill a warmup of {self.warmup}: only windows that are "
                "at least half full count. Give more samples, or lower warmup."
            )
        self._stream = stream
        self._fitted = result

    def _detect(self, signal: Signal) -> WaypointResult:
        samples = _samples(signal)
        fitted = _samples(self._fitted._signal)
        settings = self._stream.settings
        if np.array_equal(samples, fitted, equal_nan=True):
            return replace(deepcopy(self._fitted), _signal=signal)
        shared = min(len(samples), settings.warmup)
        if np.array_equal(samples[:shared], fitted[:shared], equal_nan=True):
            _check_length(samples, settings)
            return WaypointResult.of(signal, Monitor(settings))
        result = WaypointResult.of(signal, Monitor(settings, self._stream.first))
        if np.isnan(result.scores).all():
            raise InputError(
                f"X is too short: it has no window of {settings.input_size} samples that is at least "
                "half full. Give more samples, or pass a stream to update."
            )
        return result

    def _outputs(self, result: WaypointResult) -> dict[str, Any]:
        names = ("confirmed_at", "scores", "errors", "warnings", "anomalies")
        return {name: getattr(result, name) for name in names}

    def _started(self) -> Monitor:
        if not hasattr(self, "_stream"):
            raise NotFittedError("This Waypoint has seen no samples yet. Call fit or update first.")
        return self._stream

    def _check_settings(self) -> None:
        self._settings()

    def _settings(self) -> Settings:
        return Settings(**self.get_params(deep=False))


def _samples(signal: Signal) -> FloatArray:
    if len(signal.names) > 1:
        raise InputError(f"Waypoint takes one series, not {len(signal.names)} columns. Pass each in turn.")
    return signal.values[:, 0]


def _next_samples(data: object) -> FloatArray:
    """A stream may also bring a lone number, or nothing."""
    if getattr(data, "size", None) == 0 or (isinstance(data, list | tuple) and not data):
        return np.empty(0)
    lone = isinstance(data, Real) or getattr(data, "ndim", None) == 0
    return _samples(as_signal([data] if lone else data, "new_samples"))


def _check_length(samples: FloatArray, settings: Settings) -> None:
    if len(samples) < settings.warmup:
        raise InputError(
            f"X is too short: it has {len(samples)} samples, and warmup is {settings.warmup}. "
            "Give more samples, or lower warmup."
        )
