"""Run a change score over the windows."""

from dataclasses import dataclass

import numpy as np

from scancp._arrays import FloatArray
from scancp._errors import InputError
from scancp._moving_window.penalty import Penalty, penalise
from scancp._moving_window.windows import Edges, Windows
from scancp.scores import ChangeScore

BLOCK = 4096  # windows scored at once: few enough to stay in cache, and for running totals to stay precise


@dataclass(frozen=True, eq=False)
class Scan:
    """A penalised score on one table. `penalty` is None if the score has its own."""

    values: FloatArray
    windows: Windows
    score: ChangeScore
    penalty: Penalty | None
    agg: str

    def along(self, bandwidth: int) -> FloatArray:
        """The penalised score at every split."""
        splits = self.windows.splits()
        size = max(BLOCK, 2 * bandwidth)
        blocks = (splits[first : first + size] for first in range(0, len(splits), size))
        return np.concatenate([self.at(self.windows.around(block, bandwidth)) for block in blocks])

    def at(self, edges: Edges) -> FloatArray:
        """The penalised scores of some windows, which are in order."""
        starts, splits, ends = self.windows.in_rows(edges)
        first = starts[0]
        stretch = self.values[first : ends[-1]]
        scores = self.score.evaluate(stretch, starts - first, splits - first, ends - first)
        return penalise(self._checked(scores, len(splits)), self.penalty, self.agg)

    def _checked(self, returned: object, count: int) -> FloatArray:
        scores = np.asarray(returned, dtype=np.float64)
        width = self.values.shape[1]
        shapes: list[tuple[int, ...]] = [(count, width)] if self.penalty is not None else []
        if not isinstance(self.penalty, np.ndarray):
            shapes += [(count,), (count, 1)]
        name = f"{type(self.score).__name__}.evaluate"
        if scores.shape not in shapes:
            raise InputError(f"{name} must return an array of shape {shapes[0]} here, not {scores.shape}.")
        if np.isnan(scores).any():
            raise InputError(f"{name} returned NaN. Make it skip missing samples, or fill them in first.")
        return scores.reshape(count, -1)
