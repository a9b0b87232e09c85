"""Real series, and the kinds that users report trouble with. `benchmarks/real.py` adds the peers."""

from functools import cache

import numpy as np
import pytest

import scancp
from benchmarks import field_suite, user_cases

pytestmark = pytest.mark.slow


@cache
def figures(folder, solver):
    def detect(y):
        return scancp.scan_cp(y, solver=solver).changepoints

    sets = field_suite.load(folder)
    return field_suite.score(detect, sets) | field_suite.nights(detect, sets)


@pytest.fixture(params=["lstsq", "lightning"])
def field(request, real_data):
    return figures(real_data, request.param)


def test_the_field_suite(field):
    assert field["quiet series alarmed"] <= 0.1
    assert field["planted F1"] >= 0.85
    assert field["timings found"] >= 0.95


def test_the_two_figures_that_miss_their_targets_get_no_worse(field):
    assert field["latency F1"] >= 0.71
    assert field["raised"] >= 50
    assert field["withdrawn"] <= 0.09


@pytest.mark.xfail(
    reason="Recurring spells of congestion are marked as changes, and not reported.", strict=True
)
def test_the_target_on_round_trip_times(field):
    assert field["latency F1"] >= 0.78


@pytest.mark.xfail(reason="A few changes hover at the limit.", strict=True)
def test_the_target_on_withdrawn_changes(field):
    assert field["withdrawn"] <= 0.05


def test_the_users_cases(scan):
    right = {
        make.__name__: user_cases.right(lambda y: scan(y).changepoints, make) for make in user_cases.LEVEL
    }
    assert {name: share for name, share in right.items() if share < 0.7} == {}
    assert np.mean(list(right.values())) >= 0.9
