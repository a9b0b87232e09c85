import numpy as np
import pytest

from scancp import InputError
from scancp import simulate_piecewise_signal_idx as simulate


def test_the_signal_is_trend_plus_levels_plus_noise():
    signal = simulate(seed=1)
    assert signal.step[[0, 299, 300, 699, 700, 999]].tolist() == [0.5, 0.5, -0.3, -0.3, 0.7, 0.7]
    assert signal.smooth[[0, -1]] == pytest.approx([0.26, -0.26])
    assert np.std(signal.z - signal.smooth - signal.step) == pytest.approx(0.04, rel=0.1)
    np.testing.assert_array_equal(signal.z, simulate(seed=1).z)


def test_changepoints_are_sorted_and_may_be_none():
    assert simulate(changepoints_idx=[700, 300]).changepoints_idx.tolist() == [300, 700]
    assert simulate(3, (0, 1), [], [2], 0, lambda t: t).z.tolist() == [2, 2.5, 3]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": 700}, "below n=700"),
        ({"changepoints_idx": [0, 5]}, "at least 1"),
        ({"shift_sizes": [1, 2]}, "each of 3 segments"),
        ({"domain": (1, 0)}, "earlier and a later"),
        ({"smooth_fun": lambda t: t[:5]}, "one number for each time"),
    ],
)
def test_a_mistake_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        simulate(**arguments)
