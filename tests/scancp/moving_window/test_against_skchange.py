import numpy as np
import pytest
from skchange.detectors import MovingWindow as Oracle

from scancp import MovingWindow


def random_case(seed):
    rng = np.random.default_rng(seed)
    n, width = int(rng.integers(60, 400) if seed % 20 else 9000), int(rng.integers(1, 6))
    jumps = rng.normal(0, 2, (n, width)) * (rng.random((n, 1)) < 0.02)
    X = jumps.cumsum(axis=0) + rng.normal(size=(n, width))
    options = {"penalty_scale": rng.uniform(0.5, 2), "min_bandwidth": int(rng.integers(2, 12))}
    penalties = [{}, {"agg": "max"}, {"penalty": rng.uniform(1, 6)}, {"penalty": 2.0, "agg": "max"}]
    if width > 2:  # Any two numbers are a linear array, which has a test of its own.
        penalties += [{"penalty": np.sort(rng.uniform(2, 8, width))}] * 2
    options |= penalties[rng.integers(len(penalties))]
    bandwidths = [None, int(rng.integers(1, 30))]
    if rng.random() < 0.3:
        options |= {"selection_method": "detection_length", "min_detection_fraction": rng.uniform(0.01, 0.49)}
    else:
        options["local_optimum_fraction"] = rng.uniform(0.02, 2)
        bandwidths += [[int(rng.integers(2, 10)), int(rng.integers(40, 150)), int(rng.integers(10, 40))]]
    return X, options | {"bandwidth": bandwidths[rng.integers(len(bandwidths))]}


@pytest.mark.parametrize("seed", range(150))
def test_unstandardized_cusum_gives_what_skchange_gives(seed):
    X, options = random_case(seed)
    ours, oracle = MovingWindow(standardize=False, **options).fit(X), Oracle(**options).fit(X)
    found, expected = ours.predict_all(X), oracle.predict_all(X)
    assert found.keys() == expected.keys()
    for key in expected:
        np.testing.assert_allclose(found[key], expected[key], atol=1e-8, rtol=0, err_msg=key)
    np.testing.assert_allclose(ours.penalty_, oracle.penalty_)
    np.testing.assert_array_equal(ours.bandwidth_, oracle.bandwidth_)


def test_a_linear_penalty_gives_what_skchange_gives_for_a_nearly_linear_one():
    # For an exactly linear array, skchange takes the intercept off once a column, against its own manual.
    X = np.random.default_rng(0).normal(size=(100, 4))
    ours = MovingWindow(standardize=False, penalty=[5, 6, 7, 8]).fit(X).predict_scores(X)
    oracle = Oracle(penalty=[5, 6, 7, 8.001]).fit(X).predict_scores(X)
    np.testing.assert_allclose(ours, oracle, atol=0.0011)
