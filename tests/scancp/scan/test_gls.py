"""Generalised least squares with an estimated spectrum."""

import numpy as np
import pytest
from scipy.signal import lfilter

from scancp._scan.gls import bend_columns, fit_steps, from_cosines, step_at, step_columns, to_cosines

N = 120


def test_scores_and_sizes_are_those_of_the_dense_regression():
    y = np.cumsum(np.random.default_rng(0).normal(size=N)) + 6 * (np.arange(N) >= 40)
    fit = fit_steps(y, np.array([40]))
    weights = 1 / np.sqrt(fit.spectrum)[:, None] / np.ptp(y)
    for row in (1, 17, 41, N - 1):
        design = weights * to_cosines(np.c_[step_columns(N, np.array([row, 40])), bend_columns(N)])
        shift = np.linalg.lstsq(design, weights[:, 0] * to_cosines(y), rcond=None)[0][0]
        assert fit.scores[row] * fit.errors[row] == pytest.approx(shift)
        assert fit.errors[row] >= 0.999 * np.sqrt(np.linalg.inv(design.T @ design)[0, 0])
    assert fit.shift[0] == pytest.approx(6, abs=3 * fit.error[0])
    np.testing.assert_allclose(from_cosines(to_cosines(y)), y - y.mean(), atol=1e-9)


@pytest.mark.parametrize("phi", [0, 0.8, 1])
def test_scores_are_standard_whatever_the_noise(phi):
    noises = lfilter([1], [1, -phi], np.random.default_rng(0).normal(size=(200, 400)))
    scores = [np.divide(*step_at(y + 5 * np.sin(np.arange(400) / 100), 200)) for y in noises]
    assert 0.7 < np.std(scores) < 1.25
