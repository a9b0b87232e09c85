"""How far a result strays once its runner is allowed for, as learnt from the suite's own history.

A residual is Student's t, or now and then an interruption, which has a Weibull size. A history also holds
regressions that were reverted at once, and these must not be taken for noise. The parameters' posterior is
computed on a grid, so a short history gives wide tails.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaln, softmax, stdtr

from scancp._arrays import FloatArray
from scancp._compare.robust import run_scales, winsorised_scale, winsorised_squares

# The scale of each benchmark.
LEAST_SCALE = 0.002  # so that a count that never moved may move by a few parts in a thousand
WINSOR_LIMIT = 4.0  # scales, beyond which a residual adds no more to its benchmark's variance
POOLED_RUNS = 4.0  # the weight of the suite's typical variance in each benchmark's
MOST_POOLED = 9.0  # times a benchmark's own variance, so that a steady one among noisy ones stays steady

# The scale of each run, which the other benchmarks show.
RUN_PRIOR = 16.0  # benchmarks' worth of belief that a run is as noisy as usual
RUN_LIMIT = 2.5  # robust scales, beyond which a residual adds no more to its run's variance
MOST_RUN_SCALE = 2.0  # or a commit that slows half of the suite would pass for a noisy run

# The tail.
TAIL_FROM = 1.5  # smaller scores are only counted, so that the bulk does not decide the tail
OUTLIER = 3.5  # the score from which a residual counts as one
ALIKE = 0.3  # two outliers in a row that differ by less than this share are a change, and no noise
OUTLIER_PRIOR = 2.0  # outliers' worth of belief that a benchmark is interrupted as often as the others
RATE_POWER = 2  # interruptions grow with this power of a run's scale
SHAPE = 1.5  # of an interruption's size. It is above 1, since sharing a machine costs only so much.
TIMING_SCALE = 0.006  # a steadier benchmark is more like a count, and interruptions move it less
CHANGES_A_RUN = 0.015  # that last one commit
CHANGE_SIZES = (0.05, 4.0)  # their density is 1 / ((size + the first) * the second)

# The grid, with an axis a parameter, and the prior on it.
_DEGREES, _WIDTHS, _RATES, _SIZES = np.ix_(
    np.array([3.0, 4, 6, 10, 30]),
    np.geomspace(0.45, 2.2, 18),
    np.geomspace(1e-4, 0.1, 8),
    np.geomspace(0.02, 0.8, 9),
)
_LOG_PRIOR = (
    0.5 * np.log(_DEGREES)
    - 0.5 * (np.log(_WIDTHS / 0.9) / 0.3) ** 2
    - 0.5 * (np.log(_RATES / 0.002) / 1.5) ** 2
    - 0.5 * (np.log(_SIZES / 0.07) / 0.7) ** 2
)
_SCORES = np.r_[0, np.geomspace(0.5, 1e4, 120)]  # at which the tail of Student's t is tabulated
_T_TAILS = stdtr(_DEGREES[..., 0], -_SCORES / _WIDTHS[..., 0])


@dataclass(frozen=True)
class Scales:
    """The size of each benchmark's noise.

    Attributes:
        plain: Of its residuals as they are.
        usual: Of its residuals in a run that is as noisy as usual.
    """

    plain: FloatArray
    usual: FloatArray

    @classmethod
    def fit(
        cls, residuals: FloatArray, weights: FloatArray, floors: FloatArray
    ) -> tuple["Scales", FloatArray]:
        """The scales, and each residual's score in the scale that the other runs give."""
        floors = np.maximum(floors, LEAST_SCALE)
        plain = np.maximum(winsorised_scale(residuals, weights, WINSOR_LIMIT - 1), floors)
        evened = residuals / _run_scales(residuals / plain)
        counts = weights[:, None] * ~np.isnan(evened)
        squares = counts * np.nan_to_num(winsorised_squares(evened, WINSOR_LIMIT))
        own = squares.sum(axis=0) / counts.sum(axis=0)
        prior = POOLED_RUNS * np.minimum(np.median(own), MOST_POOLED * own)
        total = squares.sum(axis=0) + prior
        count = counts.sum(axis=0) + POOLED_RUNS
        left_out = np.sqrt(np.maximum(total - squares, 0) / (count - counts))
        return cls(plain, np.maximum(np.sqrt(total / count), floors)), evened / np.maximum(left_out, floors)

    def of_runs(self, residuals: FloatArray) -> FloatArray:
        """For each residual, how much noisier than usual the other benchmarks of its run are."""
        return _run_scales(residuals / self.plain)

    def of_interruptions(self) -> FloatArray:
        """An interruption's size in each benchmark, as a share of the usual one."""
        sizes: FloatArray = np.minimum(self.usual / TIMING_SCALE, 1) ** 2
        return sizes


@dataclass(frozen=True)
class Tail:
    """The upper tail of a suite's residuals.

    Attributes:
        scales: The suite's.
        log_t_tail: The logarithm of the chance that Student's t exceeds each of `_SCORES`.
        rates: The chance of an interruption of each of `_SIZES`.
        proneness: How much more often than the others each benchmark is interrupted.
    """

    scales: Scales
    log_t_tail: FloatArray
    rates: FloatArray
    proneness: FloatArray

    @classmethod
    def fit(cls, scales: Scales, residuals: FloatArray, scores: FloatArray, weights: FloatArray) -> "Tail":
        """By the censored likelihood. `weights` are the runs'."""
        counts = weights[:, None] * _independent_shares(residuals, scores)
        outliers = counts * (scores > OUTLIER)
        totals = outliers.sum(axis=0) + OUTLIER_PRIOR
        run_scales = scales.of_runs(residuals)
        # An interruption's size as a score, and its chance, for each unit of the two parameters.
        sizes = scales.of_interruptions() / scales.usual / run_scales
        rates = (totals - outliers) / totals.mean() * run_scales**RATE_POWER

        large = (scores > TAIL_FROM) & (counts > 0)
        changes = CHANGES_A_RUN / len(totals) / (residuals[large] + CHANGE_SIZES[0]) / CHANGE_SIZES[1]
        densities = (
            (1 - _RATES[..., None]) * _t_density(scores[large])
            + _RATES[..., None]
            * rates[large]
            * _weibull_density(scores[large], _SIZES[..., None] * sizes[large])
            + changes * residuals[large] / scores[large]
        )
        small_interruption = 1 - _weibull_tail(TAIL_FROM, _SIZES * np.median(sizes))
        small = (1 - _RATES) * stdtr(_DEGREES, TAIL_FROM / _WIDTHS) + _RATES * small_interruption
        posterior = softmax(
            np.log(densities) @ counts[large] + counts[~large].sum() * np.log(small) + _LOG_PRIOR
        )
        t_tail = np.tensordot(posterior.sum(axis=(2, 3)), _T_TAILS)
        return cls(scales, np.log(t_tail), (posterior * _RATES).sum(axis=(0, 1, 2)), totals / totals.mean())

    def p_values(self, residuals: FloatArray, run_scales: FloatArray) -> FloatArray:
        """The chance of a residual at least as large as each."""
        scores = residuals / run_scales / self.scales.usual
        of_noise = np.exp(np.interp(scores, _SCORES, self.log_t_tail))
        sizes = self.scales.of_interruptions()[:, None] * _SIZES.ravel()
        of_interruptions = _weibull_tail(np.maximum(residuals, 0)[..., None], sizes) @ self.rates
        p_values: FloatArray = of_noise + of_interruptions * self.proneness * run_scales**RATE_POWER
        return p_values


def _run_scales(scores: FloatArray) -> FloatArray:
    limits = RUN_LIMIT * np.minimum(run_scales(scores), MOST_RUN_SCALE)
    present = ~np.isnan(scores)
    squares = np.nan_to_num(np.minimum(scores**2, limits**2))
    others = squares.sum(axis=1, keepdims=True) - squares
    count = present.sum(axis=1, keepdims=True) - present
    scales: FloatArray = np.minimum(np.sqrt((RUN_PRIOR + others) / (RUN_PRIOR + count)), MOST_RUN_SCALE)
    return scales


def _independent_shares(residuals: FloatArray, scores: FloatArray) -> FloatArray:
    """How much each residual counts. The outliers of one run are one event, as they fail one check."""
    outliers = scores > OUTLIER
    repeated = outliers[1:] & outliers[:-1] & (np.abs(np.diff(residuals, axis=0)) < ALIKE * residuals[1:])
    counted = ~np.isnan(scores)
    counted[1:] &= ~repeated
    counted[:-1] &= ~repeated
    outliers &= counted
    shares: FloatArray = counted / np.where(outliers, outliers.sum(axis=1, keepdims=True), 1)
    return shares


def _t_density(scores: FloatArray) -> FloatArray:
    degrees = _DEGREES[..., None]
    widths = _WIDTHS[..., None]
    log_kernel = -(degrees + 1) / 2 * np.log1p((scores / widths) ** 2 / degrees)
    density: FloatArray = np.exp(log_kernel - betaln(degrees / 2, 0.5)) / (widths * np.sqrt(degrees))
    return density


def _weibull_tail(values: FloatArray | float, sizes: FloatArray) -> FloatArray:
    tail: FloatArray = np.exp(-((values / sizes) ** SHAPE))
    return tail


def _weibull_density(values: FloatArray, sizes: FloatArray) -> FloatArray:
    density: FloatArray = SHAPE / sizes * (values / sizes) ** (SHAPE - 1) * _weibull_tail(values, sizes)
    return density
