"""What the runner did to each benchmark, as the other benchmarks of the run show it: robust factor analysis.

A deviation is a result's logarithm less its level. Every array has a row a run and a column a benchmark.
"""

from dataclasses import dataclass

import numpy as np

from scancp._arrays import FloatArray
from scancp._compare.robust import median, run_scales, winsorised_scale

MOST_FACTORS = 6
RUNS_A_FACTOR = 5
LEAST_FOR_SPEED = 5  # benchmarks, for their majority to vouch for any overall speed
SPEED_SCALE = 0.3  # the prior scale of that speed
SPIKE = 3.0  # noise scales, beyond which a residual does not shape the factors
HALF_WEIGHT = 3.0  # noise scales, at which a control has half of its weight
REWEIGHTINGS = 4


@dataclass(frozen=True)
class Runners:
    """The ways in which runners move a suite.

    Attributes:
        loadings: A row a benchmark, and a column for each standard normal factor. The first is overall speed.
        noise: The scale of each benchmark's own noise.
    """

    loadings: FloatArray
    noise: FloatArray

    @classmethod
    def fit(cls, deviations: FloatArray, effects: FloatArray, weights: FloatArray) -> "Runners":
        """One round of principal axis factoring, from the `effects` of the last. `weights` are the runs'."""
        runs, count = deviations.shape
        residuals = deviations - effects
        noise = winsorised_scale(residuals, weights, SPIKE)
        cleaned = effects + np.clip(np.nan_to_num(residuals), -SPIKE * noise, SPIKE * noise)
        shares = weights / weights.sum()
        _, singular, axes = np.linalg.svd(np.sqrt(shares)[:, None] * cleaned / noise, full_matrices=False)
        edge = (1 + np.sqrt(count * (shares**2).sum())) ** 2  # The most that noise gives (Marchenko-Pastur).
        rank = min(int((singular**2 > edge).sum()), MOST_FACTORS, count // 2, runs // RUNS_A_FACTOR)
        loadings = axes[:rank].T * np.sqrt(singular[:rank] ** 2 - 1) * noise[:, None]
        speed = np.full(count, SPEED_SCALE * (count >= LEAST_FOR_SPEED))
        return cls(np.column_stack([speed, loadings]), noise)

    def effects(self, deviations: FloatArray) -> FloatArray:
        """Each benchmark's deviation as the others predict it. One that they contradict is down-weighted."""
        present = ~np.isnan(deviations)
        known = np.nan_to_num(deviations)
        effects = np.zeros_like(known)
        spread = np.hypot(self.noise, np.linalg.norm(self.loadings[:, 1:], axis=1))
        has_majority = len(self.noise) >= LEAST_FOR_SPEED
        if has_majority:
            effects += median(deviations, axis=1)[:, None]
        scores = (deviations - effects) / spread
        for _ in range(REWEIGHTINGS):
            scales = run_scales(scores) if has_majority else 1
            trust = present / (1 + (np.nan_to_num(scores) / scales / HALF_WEIGHT) ** 4)
            effects = self._left_out(known, trust / (self.noise * scales) ** 2)
            scores = (deviations - effects) / self.noise
        return effects

    def _left_out(self, deviations: FloatArray, precisions: FloatArray) -> FloatArray:
        """The posterior mean of each benchmark's effect without its own result, from the hat matrix."""
        count, rank = self.loadings.shape
        products = (self.loadings[:, :, None] * self.loadings[:, None, :]).reshape(count, -1)
        covariances = np.linalg.inv((precisions @ products).reshape(-1, rank, rank) + np.eye(rank))
        factors = np.einsum("rij,rj->ri", covariances, (precisions * deviations) @ self.loadings)
        leverages = precisions * (covariances.reshape(len(deviations), -1) @ products.T)
        left_out: FloatArray = (factors @ self.loadings.T - leverages * deviations) / (1 - leverages)
        return left_out
