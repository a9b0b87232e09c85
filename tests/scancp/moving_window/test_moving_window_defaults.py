import numpy as np
import pandas as pd
import pytest

from scancp import InputError, MovingWindow

SCORES = ["cusum", "gaussian", "linear-trend"]


def detect(X, **options):
    return MovingWindow(**options).fit(X).predict_changepoints(X).tolist()


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


@pytest.mark.parametrize(
    ("n", "width", "options"),
    [
        (40, 1, {}),
        (1000, 1, {}),
        (400, 5, {}),
        (200, 50, {}),
        (200, 10, {"agg": "max"}),
        (400, 2, {"selection_method": "detection_length"}),
        (200, 5, {"change_score": "gaussian"}),
        (200, 5, {"change_score": "linear-trend"}),
    ],
)
def test_pure_noise_raises_an_alarm_at_most_one_time_in_twenty(n, width, options):
    assert sum(bool(detect(noise(n, width, seed=seed), **options)) for seed in range(120)) <= 6


def test_five_alternating_columns_give_exactly_their_three_changes():
    levels = np.repeat([0, 10, 0, 10], 100)[:, None]
    assert sum(detect(levels + noise(400, 5, seed=seed)) == [100, 200, 300] for seed in range(50)) >= 45


@pytest.mark.parametrize("score", SCORES)
def test_each_column_may_have_its_own_units(score):
    X = noise(300, 3) + np.repeat([0, 9, 2], 100)[:, None]
    rescaled = X * [1e-9, -1e12, 1] + [0, 0, 1e9]
    assert detect(rescaled, change_score=score) == detect(X, change_score=score) == [100, 200]


@pytest.mark.parametrize("score", SCORES)
def test_a_step_of_a_billion_deviations_is_one_change(score):
    assert detect(noise(3000) + 1e9 * (np.arange(3000) >= 1700), change_score=score) == [1700]


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_a_column_that_was_constant_in_fit_gets_its_scale_when_it_moves(unit):
    y = unit * (noise(400) + np.repeat([0, 8], 200))
    assert MovingWindow().fit(np.zeros(400)).predict_changepoints(y).tolist() == [200]


def test_noiseless_steps_of_any_size_are_found_without_echoes():
    assert detect(np.repeat([0.1, 1000.3, 0.1, 0.7], [400, 20, 380, 200])) == [400, 420, 800]


def test_a_noiseless_line_has_no_break():
    assert detect(0.1 * np.arange(20_000) - 77, change_score="linear-trend") == []


@pytest.mark.parametrize("rate", [0.02, 0.1, 3])
def test_counts_are_not_cut_into_steps(rate):
    assert len(detect(np.random.default_rng(0).poisson(rate, 2000))) <= 1


def test_every_step_of_a_staircase_is_found_though_the_score_stays_positive():
    y = noise(420) + 8 * (np.arange(420) // 70)
    assert detect(y, bandwidth=50) == [70, 140, 210, 280, 350]


def test_a_change_nearer_to_either_end_than_the_bandwidth_is_found():
    assert detect(noise(500) + np.repeat([8, 0, 8], [20, 460, 20]), bandwidth=100) == [20, 480]


def test_a_change_inside_a_long_gap_is_placed_at_the_next_sample():
    y = noise(600) + 8 * (np.arange(600) >= 300)
    y[:7] = y[200:400] = np.nan
    assert detect(y, bandwidth=10) == [400]


def test_a_joint_change_lists_the_series_that_moved_in_their_own_units():
    X = pd.DataFrame(noise(400, 4), columns=list("abcd")).assign(d=np.nan)
    X.loc[150:, "a"] += 10
    X.loc[150:, "c"] -= 6
    X.loc[300:, "b"] += 10
    X.loc[::9, "a"] = np.nan
    X["c"] *= 1000
    table = MovingWindow().fit(X).predict_result(X).to_frame()
    assert table[["series", "index"]].values.tolist() == [["a", 150], ["c", 150], ["b", 300]]
    np.testing.assert_allclose(table["shift"], [10, -6000, 10], rtol=0.06)


def test_the_score_passes_its_limit_at_a_change_and_not_far_from_it():
    y = noise(1000) + 6 * (np.arange(1000) >= 700)
    detector = MovingWindow().fit(y)
    parts = detector.predict_result(y).components()
    assert (parts["limit"] == detector.penalty_).all()
    assert parts["score"].idxmax() == 700
    assert parts["score"][:400].max() < detector.penalty_ < parts["score"][700]


def test_a_fill_value_that_would_swamp_the_sums_is_refused():
    y = noise(200)
    y[50] = 9.97e36
    with pytest.raises(InputError, match=r"position 50.*make it NaN"):
        detect(y)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"change_score": "l2"}, "change_score must be one of"),
        ({"change_score": len}, "subclass"),
        ({"penalty": -1}, "penalty must be"),
        ({"penalty": [1, 2]}, "each of the 3 columns"),
        ({"penalty": [3, 2, 1]}, "must not decrease"),
        ({"penalty": [1, 2, 4], "agg": "max"}, "agg must be 'sum'"),
        ({"penalty_scale": 0}, "penalty_scale"),
        ({"bandwidth": []}, "bandwidth is empty"),
        ({"bandwidth": 2.5}, "whole number"),
        ({"bandwidth": 3, "change_score": "gaussian"}, "at least 5"),
        ({"bandwidth": 51}, "bandwidth of at most 50"),
        ({"bandwidth": [5, 9], "selection_method": "detection_length"}, "takes one bandwidth"),
        ({"min_detection_fraction": 0.5}, "min_detection_fraction"),
    ],
)
def test_a_bad_argument_is_explained(options, message):
    with pytest.raises(InputError, match=message):
        MovingWindow(**options).fit(noise(100, 3))
