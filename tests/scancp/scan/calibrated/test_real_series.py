"""Real series, and the kinds that users report trouble with. `benchmarks/real.py` adds the peers."""

import numpy as np
import pytest

from benchmarks import field_suite, user_cases


@pytest.fixture(scope="module")
def sets(real_data):
    return field_suite.load(real_data)


def test_the_field_suite(scan, sets):
    figures = field_suite.score(lambda y: scan(y).changepoints, sets)
    assert figures["quiet series alarmed"] <= 0.1
    assert figures["planted F1"] >= 0.85
    assert figures["latency F1"] >= 0.78
    assert figures["timings found"] >= 0.95


def test_changes_are_seldom_withdrawn_as_a_series_grows(scan, sets):
    nights = field_suite.nights(lambda y: scan(y).changepoints, sets)
    assert nights["raised"] >= 50
    assert nights["withdrawn"] <= 0.05


def test_the_users_cases(scan):
    right = {
        make.__name__: user_cases.right(lambda y: scan(y).changepoints, make) for make in user_cases.LEVEL
    }
    assert {name: share for name, share in right.items() if share < 0.7} == {}
    assert np.mean(list(right.values())) >= 0.9
