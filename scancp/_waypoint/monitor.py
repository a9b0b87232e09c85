"""The stream's cycle: learn a regime, watch it, confirm a change, learn again."""

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._waypoint.regime import Regime, usable
from scancp._waypoint.settings import Settings
from scancp._waypoint.supervisor import Rule, Supervisor

# Windows go through the network in blocks of this size, each in a place set by its number in the stream.
# Rounding depends on a matrix's shape, and the answer must not depend on how the stream was cut.
BLOCK = 128
STRETCH = 64 * BLOCK  # samples turned into windows at once, which bounds memory


@dataclass(frozen=True, eq=False)
class Trace:
    """What the monitor saw at each sample. It is NaN or False where no window was scored."""

    errors: FloatArray
    scores: FloatArray
    anomalies: BoolArray


@dataclass(eq=False)
class Monitor:
    """The state of one stream. Its memory is bounded, but for two numbers a change.

    Attributes:
        first: The regime of the warm-up. If it is given, watching starts at once.
        position: The number of samples seen.
        score: The latest score, or NaN while a regime is being learned.
        began: Where each change began.
        confirmed: Where each was confirmed.
    """

    settings: Settings
    first: Regime | None = None
    position: int = 0
    score: float = np.nan
    began: list[int] = field(default_factory=list)
    confirmed: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        size = self.settings.input_size
        self.rule = Rule.of(self.settings)
        self._tail = np.full(size - 1, np.nan)  # the samples that the next window shares
        self._recent = np.empty((0, size))  # the latest windows, to learn from
        self._taken = 0  # windows so far
        self._wanted = self.settings.windows_in(self.settings.warmup)  # windows until the next training
        if self.first is not None:
            self._adopt(self.first)

    def feed(self, samples: FloatArray) -> Trace:
        """Take the next samples."""
        n = len(samples)
        start = self.position
        trace = Trace(np.full(n, np.nan), np.full(n, np.nan), np.zeros(n, bool))
        for first in range(0, n, STRETCH):
            rows, windows = self._windows(samples[first : first + STRETCH])
            while len(rows):
                count = self._collect(windows) if self._wanted else self._watch(rows, windows, trace, start)
                rows, windows = rows[count:], windows[count:]
        return trace

    def _windows(self, samples: FloatArray) -> tuple[IntArray, FloatArray]:
        """The usable windows that end on these samples, and the rows where they end."""
        joined = np.append(self._tail, samples)
        windows = sliding_window_view(joined, self.settings.input_size)
        rows = self.position + np.arange(len(samples))
        keep = usable(windows, self.settings) & (rows >= len(self._tail))
        self._tail = joined[len(samples) :].copy()
        self.position += len(samples)
        return rows[keep], windows[keep]

    def _collect(self, windows: FloatArray) -> int:
        count = min(self._wanted, len(windows))
        self._remember(windows[:count])
        if count == self._wanted:
            self._train()
        else:
            self._wanted -= count
        return count

    def _watch(self, rows: IntArray, windows: FloatArray, trace: Trace, start: int) -> int:
        offset = self._taken % BLOCK
        count = min(BLOCK - offset, len(rows))
        block = np.full((BLOCK, self.settings.input_size), self._regime.model.centre)
        block[offset : offset + count] = windows[:count]
        errors, newest = (each[offset : offset + count] for each in self._regime.model.errors(block))
        earliest = self.confirmed[-1] + self.settings.retrain_size if self.confirmed else 0
        scores, onset = self._supervisor.watch(rows[:count], errors, newest, earliest)
        count = len(scores)
        self.score = float(scores[-1])
        here = rows[:count] - start
        errors = errors[:count]
        trace.errors[here] = errors
        trace.scores[here] = scores
        trace.anomalies[here] = errors > self._regime.tau
        self._remember(windows[:count])
        if onset is not None:
            self._confirm(onset, int(rows[count - 1]))
        return count

    def _confirm(self, onset: int, row: int) -> None:
        self.began.append(onset)
        self.confirmed.append(row)
        self.score = np.nan
        if self.rule.calibrated:  # The latest windows may be of the old regime, so wait for new ones.
            self._recent = self._recent[:0]
        self._wanted = self.settings.windows_in(self.settings.retrain_size) - len(self._recent)
        if not self._wanted:
            self._train()

    def _remember(self, windows: FloatArray) -> None:
        size = self.settings.warmup if self.first is None else self.settings.retrain_size
        self._recent = np.concatenate([self._recent, windows])[-self.settings.windows_in(size) :]
        self._taken += len(windows)

    def _train(self) -> None:
        epochs = self.settings.epochs_init if self.first is None else self.settings.epochs_retrain
        self._adopt(Regime.learn(self._recent, self.settings, epochs))
        self.first = self.first or self._regime

    def _adopt(self, regime: Regime) -> None:
        self._regime = regime
        self._supervisor = Supervisor(self.rule, regime, self.settings)
        self._wanted = 0
        self.score = 0.0
