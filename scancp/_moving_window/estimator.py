"""The `MovingWindow` estimator."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any, Literal, get_args, overload

import numpy as np

from scancp._arrays import FloatArray, IntArray
from scancp._errors import InputError, check_choice, check_integer, check_number
from scancp._estimator import Detector
from scancp._moving_window.noise import noise_scales
from scancp._moving_window.penalty import Penalty, bic_penalty, given_penalty, quiet_penalty
from scancp._moving_window.result import MovingWindowResult, describe_changes
from scancp._moving_window.scan import Scan
from scancp._moving_window.selection import by_detection_length, by_local_optimum
from scancp._moving_window.windows import Windows, automatic_bandwidths, given_bandwidths
from scancp._signal import Signal
from scancp.scores import CUSUM, ChangeScore, GaussianMeanVariance, LinearTrend

ScoreName = Literal["cusum", "gaussian", "linear-trend"]
Aggregation = Literal["sum", "max"]
Selection = Literal["local_optimum", "detection_length"]

SCORES: dict[str, type[ChangeScore]] = {
    "cusum": CUSUM,
    "gaussian": GaussianMeanVariance,
    "linear-trend": LinearTrend,
}


class MovingWindow(Detector[MovingWindowResult]):
    """Find changes by comparing the two halves of a moving window, in one series or several at once.

    Args:
        change_score: A score from `scancp.scores`, its name, or your own. None is CUSUM.
        penalty: What a window's score must pass. In an array, entry k is for the k + 1 highest columns.
            By default, pure noise passes it in under 5% of series.
        penalty_scale: A factor on the penalty.
        agg: How the columns' scores combine: "sum" suits a change in many, "max" a change in one.
        bandwidth: The samples on each side of a split: one number or several. None chooses from the length.
        min_bandwidth: The least automatic bandwidth.
        selection_method: "local_optimum" keeps the highest peak of each neighbourhood.
            "detection_length" keeps the peak of a long run of positive scores, and takes one bandwidth.
        min_detection_fraction: The length of that run, in bandwidths.
        local_optimum_fraction: The radius of that neighbourhood, in bandwidths.
        standardize: Divide each column by its noise. False takes the noise to be 1, and gives skchange's
            default penalty and selection.

    Attributes:
        change_score_: A fitted copy of the score.
        penalty_: The penalty times `penalty_scale`. None if the score has its own.
        bandwidth_: The bandwidths, sorted.
        scale_: What each column is divided by.
    """

    def __init__(
        self,
        *,
        change_score: ScoreName | ChangeScore | None = None,
        penalty: float | Sequence[float] | None = None,
        penalty_scale: float = 1.0,
        agg: Aggregation = "sum",
        bandwidth: int | Sequence[int] | None = None,
        min_bandwidth: int = 5,
        selection_method: Selection = "local_optimum",
        min_detection_fraction: float = 0.2,
        local_optimum_fraction: float = 0.8,
        standardize: bool = True,
    ) -> None:
        self.change_score = change_score
        self.penalty = penalty
        self.penalty_scale = penalty_scale
        self.agg = agg
        self.bandwidth = bandwidth
        self.min_bandwidth = min_bandwidth
        self.selection_method = selection_method
        self.min_detection_fraction = min_detection_fraction
        self.local_optimum_fraction = local_optimum_fraction
        self.standardize = standardize

    @overload
    def predict_scores(self, X: object, return_index: Literal[False] = False) -> FloatArray: ...
    @overload
    def predict_scores(
        self, X: object, return_index: Literal[True]
    ) -> tuple[FloatArray, dict[str, IntArray]]: ...
    def predict_scores(
        self, X: object, return_index: bool = False
    ) -> FloatArray | tuple[FloatArray, dict[str, IntArray]]:
        """Every window's penalised score, and with `return_index` its "starts", "splits" and "ends"."""
        result = self.predict_result(X)
        return (result.scores.ravel(), result._index()) if return_index else result.scores.ravel()

    def _fit(self, signal: Signal) -> None:
        self._check_settings()
        score = _new_score(self.change_score)
        noise = noise_scales(signal)
        scale = np.nan_to_num(noise, nan=1.0) if self.standardize else np.ones_like(noise)
        score.fit(signal.values / scale)
        windows = Windows.over(signal.values, check_integer("A score's min_size", score.min_size, least=1))
        bandwidths = self._bandwidths(windows)
        self.penalty_ = self._penalty(score, (len(windows.rows), len(scale)), windows.fitting(bandwidths))
        self.change_score_ = score
        self.bandwidth_ = bandwidths
        self.scale_ = scale
        self._noise = noise

    def _detect(self, signal: Signal) -> MovingWindowResult:
        windows = Windows.over(signal.values, self.change_score_.min_size)
        bandwidths = windows.fitting(self.bandwidth_)
        noise = self._noise
        if np.isnan(noise).any():  # A column that never moved in `fit` shows its scale only now.
            noise = np.where(np.isnan(noise), np.nan_to_num(noise_scales(signal), nan=1.0), noise)
        values = np.divide(signal.values, noise if self.standardize else 1.0, order="C")
        scan = Scan(values, windows, self.change_score_, self.penalty_, self.agg)
        scores = np.stack([scan.along(bandwidth) for bandwidth in bandwidths])
        if self.selection_method == "detection_length":
            splits = by_detection_length(scan, scores[0], bandwidths[0], self.min_detection_fraction)
        else:
            splits = by_local_optimum(
                scan, scores, bandwidths, self.local_optimum_fraction, as_skchange=not self.standardize
            )
        return MovingWindowResult(
            bandwidths=bandwidths,
            scores=scores,
            _windows=windows,
            _limit=self.penalty_ if isinstance(self.penalty_, float) else 0.0,
            _signal=signal,
            _changes=describe_changes(signal.values, noise, self.change_score_, windows.rows[splits]),
        )

    def _outputs(self, result: MovingWindowResult) -> dict[str, Any]:
        bandwidths = result.bandwidths.repeat(result.scores.shape[1])
        return {"scores": result.scores.ravel(), **result._index(), "bws": bandwidths}

    def _check_settings(self) -> None:
        check_number("penalty_scale", self.penalty_scale, low=0)
        check_choice("agg", self.agg, get_args(Aggregation))
        check_integer("min_bandwidth", self.min_bandwidth, least=1)
        check_choice("selection_method", self.selection_method, get_args(Selection))
        check_number("min_detection_fraction", self.min_detection_fraction, low=0, high=0.5)
        check_number("local_optimum_fraction", self.local_optimum_fraction, low=0, ends="[]")
        _new_score(self.change_score)
        if self.bandwidth is not None:
            given_bandwidths(self.bandwidth, 1, single=self.selection_method == "detection_length")
        if self.penalty is not None:
            given_penalty(self.penalty, np.asarray(self.penalty, dtype=object).size, self.agg)

    def _bandwidths(self, windows: Windows) -> IntArray:
        single = self.selection_method == "detection_length"
        if self.bandwidth is not None:
            return given_bandwidths(self.bandwidth, windows.min_size, single=single)
        least = max(self.min_bandwidth, windows.min_size)
        return automatic_bandwidths(len(windows.rows), least, single=single)

    def _penalty(self, score: ChangeScore, shape: tuple[int, int], bandwidths: IntArray) -> Penalty | None:
        if score.penalised:
            return None
        if self.penalty is not None:
            return given_penalty(self.penalty, shape[1], self.agg) * float(self.penalty_scale)
        if isinstance(score, CUSUM) and not self.standardize:
            return float(bic_penalty(shape) * self.penalty_scale)
        return float(quiet_penalty(score, shape, bandwidths, self.agg) * self.penalty_scale)


def _new_score(score: object) -> ChangeScore:
    if score is None:
        return CUSUM()
    if isinstance(score, str):
        return SCORES[check_choice("change_score", score, SCORES)]()
    if isinstance(score, type) or not isinstance(score, ChangeScore):
        raise InputError(
            f"change_score must be one of {', '.join(map(repr, SCORES))}, or an instance of a subclass "
            f"of scancp.scores.ChangeScore, not {score!r}."
        )
    return deepcopy(score)
