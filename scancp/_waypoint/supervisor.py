"""The two-sided CUSUM that tells a lasting change in the errors from a transient one."""

from dataclasses import dataclass

import numpy as np

from scancp._arrays import FloatArray, IntArray, kernel
from scancp._errors import InputError
from scancp._waypoint.regime import Regime
from scancp._waypoint.settings import Settings

PLAIN_K = 0.35  # the published reference value
PLAIN_GUARD = 1e-5  # the published addition to the deviation
CALIBRATED_K = 1.0  # deviations: well above the error of a reference from a few hundred training windows
LOG_RUN = 18.0  # 2·k·h, the exponent of a run between false alarms; half of it alarmed on skewed noise
MOST_GAIN = 3.0  # deviations that one error can add to the sum, so a spike adds about 3 in all
LEAST_LIMIT = 3 * MOST_GAIN  # so that a spike or two cannot confirm a change
LAG = 8  # windows' lengths between the reference and the present: about the delay of a weak change
LEAST_SPREAD = 0.9  # of the deviation of white noise's log error: a reference with less was lucky
MOST_SURPRISE = 25.0  # times its usual square: the most that a sample counts for in dating a change
DATING_SPAN = 2000  # errors kept for dating a change


@dataclass(frozen=True)
class Rule:
    """The constants of the supervisor, which `k_factor` and `h_high` choose.

    Attributes:
        calibrated: Whether errors are logged and capped, and their overlap is allowed for.
        k: What an error must pass, in deviations, to add to a sum.
        limit: The sum that confirms a change.
        span: The number of errors in the reference.
        lag: The number of errors between the reference and the present.
    """

    calibrated: bool
    k: float
    limit: float
    span: int
    lag: int

    @classmethod
    def of(cls, settings: Settings) -> "Rule":
        given_k = None if isinstance(settings.k_factor, str) else float(settings.k_factor)
        if isinstance(settings.h_high, str):
            k = given_k or CALIBRATED_K
            size = settings.input_size
            rule = cls(
                True, k, max(LOG_RUN / (2 * k), LEAST_LIMIT), settings.buffer_size * size // 2, LAG * size
            )
        else:
            rule = cls(False, given_k or PLAIN_K, float(settings.h_high), settings.buffer_size, 0)
        if settings.h_low > rule.limit:
            raise InputError(f"h_low must be at most h_high ({rule.limit:g}), not {settings.h_low!r}.")
        return rule


@kernel
def _reference(errors: FloatArray, ends: IntArray, span: int) -> tuple[FloatArray, FloatArray]:
    """The mean and deviation of the `span` errors before each end, summed afresh against rounding."""
    means, deviations = np.empty(len(ends)), np.empty(len(ends))
    for each, end in enumerate(ends):
        count = min(span, end)
        total = 0.0
        squares = 0.0
        for position in range(end - count, end):
            offset = errors[position] - errors[end - 1]
            total += offset
            squares += offset * offset
        means[each] = errors[end - 1] + total / count
        deviations[each] = np.sqrt(max(squares - total * total / count, 0.0) / (count - 1))
    return means, deviations


class Supervisor:
    """Watch the errors of one regime."""

    def __init__(self, rule: Rule, regime: Regime, settings: Settings) -> None:
        self._rule = rule
        self._usual_newest = regime.newest
        self._size = settings.input_size
        self._history = np.log(regime.errors) if rule.calibrated else regime.errors
        self._trained = len(self._history)  # the leading entries that the reference need not lag behind
        self._memory = _memory(self._history, self._size) if rule.calibrated else 1.0
        self._least_spread = LEAST_SPREAD * np.sqrt(2 / (self._size - settings.encode_size))
        # Log errors join the reference only within these bounds, or a spike would blind it for a span.
        reach = (rule.k + MOST_GAIN) * max(self._history.std(), self._least_spread)
        self._bounds = self._history.mean() - reach, self._history.mean() + reach
        self._sums = [0.0, 0.0]  # of rises and of falls
        self._runs = [0, 0]  # the errors since each was last zero
        self._rows = np.empty(0, np.int64)
        self._newest = np.empty(0)

    def watch(
        self, rows: IntArray, errors: FloatArray, newest: FloatArray, earliest: int
    ) -> tuple[FloatArray, int | None]:
        """Take errors until one confirms a change, at row `earliest` or later.

        Returns:
            The score of each error taken, and the row where the change began if one was confirmed.
        """
        scores: list[float] = []
        k = self._rule.k
        confirmed = False
        for row, deviate in zip(rows.tolist(), self._standardise(errors).tolist(), strict=True):
            for side, gain in enumerate((deviate - k, -deviate - k)):
                self._sums[side] = max(self._sums[side] + gain / self._memory, 0.0)
                self._runs[side] = self._runs[side] + 1 if self._sums[side] else 0
            scores.append(max(self._sums))
            if confirmed := scores[-1] > self._rule.limit and row >= earliest:
                break
        self._rows = np.append(self._rows, rows[: len(scores)])[-DATING_SPAN:]
        self._newest = np.append(self._newest, newest[: len(scores)])[-DATING_SPAN:]
        return np.array(scores), self._onset() if confirmed else None

    def _standardise(self, errors: FloatArray) -> FloatArray:
        rule = self._rule
        known = len(self._history)
        history = np.append(self._history, np.log(errors).clip(*self._bounds) if rule.calibrated else errors)
        ends = np.maximum(np.arange(known, len(history)) - rule.lag, self._trained)
        means, deviations = _reference(history, ends, rule.span)
        spent = max(len(history) - rule.span - rule.lag, 0)
        self._history = history[spent:]
        self._trained = max(self._trained - spent, 0)
        if not rule.calibrated:
            return (errors - means) / (deviations + PLAIN_GUARD)
        deviates: FloatArray = (np.log(errors) - means) / deviations.clip(self._least_spread)
        return deviates.clip(-rule.k - MOST_GAIN, rule.k + MOST_GAIN)

    def _onset(self) -> int:
        """The likeliest row from which the newest samples' errors have had a new variance.

        A window's error takes its whole length to respond, so the sum's last zero only bounds the search.
        """
        run = self._runs[int(np.argmax(self._sums))] + 2 * self._size
        surprises = (self._newest[::-1][:run] / self._usual_newest).clip(1 / MOST_SURPRISE**2, MOST_SURPRISE)
        counts = np.arange(1, len(surprises) + 1)
        ratios = surprises.cumsum() / counts
        return int(self._rows[-1 - np.argmax(counts * (ratios - 1 - np.log(ratios)))])


def _memory(errors: FloatArray, size: int) -> float:
    """How many successive errors count as one: a window's length, or more if they stay correlated longer.

    The autocorrelations are summed until the first negative. That estimate is noisy, so it is shrunk.
    """
    centred = errors - errors.mean()
    covariances = np.correlate(centred, centred, "full")[len(errors) - 1 :]
    if not covariances[0]:
        return size
    time = 2 * covariances[: np.argmax(covariances <= 0)].sum() / covariances[0] - 1
    return float(np.sqrt(size * max(time, size)))
