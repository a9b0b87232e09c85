"""What DeCAFS returns."""

from dataclasses import dataclass

import pandas as pd

from scancp._arrays import FloatArray
from scancp._result import Parts, Result
from scancp.decafs._parameters import Parameters


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DeCAFSResult(Result):
    """The changes, and the signal that goes with them.

    Attributes:
        signal: The fitted level of every row, drift and shifts together, without the AR(1) noise.
        cost_function: The least cost as a function of the last sample's level μ, with one row for each piece:
            `((μ − center) / width)² + minimum` for μ from `low` to `high`.
        estimated_parameters: The parameters used, whether estimated or given.
        beta: The penalty used.
        objective: The minimum of the penalised cost.
    """

    signal: FloatArray
    cost_function: pd.DataFrame
    estimated_parameters: Parameters
    beta: float
    objective: float

    @property
    def data(self) -> FloatArray:
        """The series."""
        return self._signal.values[:, 0]

    def _parts(self, column: int) -> Parts:
        steps = self._steps(column)
        return Parts(steps=steps, trend=self.signal - steps)

    def _notes(self) -> list[str]:
        used = {**vars(self.estimated_parameters), "beta": self.beta}
        return [", ".join(f"{name}={value:.3g}" for name, value in used.items())]
