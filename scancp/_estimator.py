"""The scikit-learn interface that every method shares."""

import inspect
import warnings
from abc import ABC, abstractmethod
from typing import Any, Generic, Self, TypeVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from scancp._arrays import IntArray
from scancp._errors import InputError, check_flags
from scancp._result import Result
from scancp._signal import Signal, as_signal

_Result = TypeVar("_Result", bound=Result)


class Detector(BaseEstimator, ABC, Generic[_Result]):  # type: ignore[misc]
    """A changepoint detector. A method stores its arguments, and writes `_fit` and `_detect`."""

    def fit(self, X: object, y: object = None) -> Self:
        """Check the settings, and learn what the method needs from `X`. It learns nothing from `y`."""
        if y is not None:
            warnings.warn(
                f"{type(self).__name__} does not learn from labels, so y is ignored. To fit a threshold to "
                "labelled changes, use scancp.choose_alpha, or compare settings with scancp.score.",
                stacklevel=2,
            )
        signal, arguments = as_signal(X), inspect.signature(type(self)).parameters.values()
        check_flags(**{each.name: getattr(self, each.name) for each in arguments if each.annotation is bool})
        self._fit(signal)
        self.n_features_in_, self._names = len(signal.names), signal.names
        return self

    def predict_result(self, X: object) -> _Result:
        """Detect changes, and return the result with its tables and its plot."""
        return self._detect(self._checked(X))

    def predict_changepoints(self, X: object) -> IntArray:
        """The 0-based position of the first sample of each new segment."""
        return self.predict_result(X).changepoints

    def predict(self, X: object) -> IntArray:
        """A segment label for each sample, counting from 0."""
        signal = as_signal(X)
        return np.searchsorted(self.predict_changepoints(signal), np.arange(len(signal)), side="right")

    def fit_predict(self, X: object, y: object = None) -> IntArray:
        """Fit to `X`, and return its segment labels. `y` is ignored."""
        signal = as_signal(X)
        return self.fit(signal, y).predict(signal)

    def predict_all(self, X: object) -> dict[str, Any]:
        """The "changepoints" and the method's other arrays, from one pass."""
        result = self.predict_result(X)
        return {"changepoints": result.changepoints, **self._outputs(result)}

    @abstractmethod
    def _fit(self, signal: Signal) -> None:
        """Check the arguments, and set the attributes that end in `_`."""

    @abstractmethod
    def _detect(self, signal: Signal) -> _Result: ...

    @abstractmethod
    def _outputs(self, result: _Result) -> dict[str, Any]:
        """What `predict_all` gives beside the changepoints."""

    def _check_settings(self) -> None:
        """Refuse the arguments that no data could make right, so that a job is checked before it runs."""

    def _checked(self, X: object) -> Signal:
        check_is_fitted(self)
        signal = as_signal(X)
        if len(signal.names) != self.n_features_in_:
            raise InputError(
                f"X has {len(signal.names)} columns, but {type(self).__name__} was fitted to "
                f"{self.n_features_in_}. Fit it again."
            )
        # What was learned of one column would otherwise be applied to another.
        if len(signal.names) > 1 and all(isinstance(name, str) for name in signal.names + self._names):
            for position, (given, fitted) in enumerate(zip(signal.names, self._names, strict=True)):
                if given != fitted:
                    raise InputError(
                        f"Column {position} of X is {given!r}, but was {fitted!r} in fit. "
                        "Pass the same columns in the same order, or fit again."
                    )
        return signal
