"""A series split into its steps and the rest."""

from dataclasses import dataclass

from scancp._arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False, kw_only=True)
class Decomposition:
    """A series split into its steps and the rest: `corrected_signal + piecewise_constant` is the series.

    Attributes:
        corrected_signal: The series without its steps. Missing samples stay NaN.
        piecewise_constant: At each sample, the sum of the shifts so far.
        changepoints: Position of the first sample of each new segment.
        changepoint_ecdf: The detector's ECDF level at each changepoint's peak.
        shift_values: The level after each changepoint minus the level before.
        smoothed_detector: The detector whose peaks were ranked.
        ecdf_spacing: The spacing curve, if the threshold was chosen from it.
        threshold_used: The threshold that was applied.
        local_maxima: A row for each peak of `smoothed_detector`, in order of position: its height, its
            position, and the positions where its rise begins and its fall ends.
    """

    corrected_signal: FloatArray
    piecewise_constant: FloatArray
    changepoints: IntArray
    changepoint_ecdf: FloatArray
    shift_values: FloatArray
    smoothed_detector: FloatArray
    ecdf_spacing: FloatArray | None
    threshold_used: float
    local_maxima: FloatArray

    @property
    def raw_correction(self) -> FloatArray:
        """The cumulative correction that was subtracted from the series, which is its steps."""
        return self.piecewise_constant
