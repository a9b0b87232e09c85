"""A result without a change says what came nearest."""

import numpy as np
import pytest

import scancp

NOISE = np.random.default_rng(0).normal(size=600)
FAINT = NOISE + 1.2 * (np.arange(600) >= 300)


def test_the_near_miss_is_the_change_that_a_larger_alpha_reports():
    found = scancp.scan_cp(FAINT, solver="lstsq").to_frame()
    result = scancp.scan_cp(FAINT, alpha=found["p_value"].item() / 10, solver="lstsq")
    assert result.changepoints.tolist() == []
    assert result.near_miss.equals(found)
    assert f"the strongest candidate is at {found['index'].item()}, with p_value " in repr(result)


@pytest.mark.parametrize("seed", range(3))
def test_noise_has_a_strongest_candidate_that_is_far_from_passing(seed):
    result = scancp.scan_cp(np.random.default_rng(seed).normal(size=600), solver="lstsq")
    assert result.near_miss["p_value"].item() > 0.01
    assert "the strongest candidate is at" in repr(result)


def test_a_result_with_a_change_prints_no_near_miss():
    assert "candidate" not in repr(scancp.scan_cp(NOISE + 9 * (np.arange(600) >= 300), solver="lstsq"))


def test_a_constant_has_no_candidate():
    result = scancp.scan_cp(np.ones(100), solver="lstsq")
    assert result.near_miss.empty
    assert repr(result) == "No changes in 100 samples"
