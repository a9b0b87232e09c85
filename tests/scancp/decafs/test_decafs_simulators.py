import numpy as np
import pytest

from scancp.decafs import data_rwar, data_sinusoidal, scenario_generator


@pytest.mark.parametrize(("kind", "levels"), [("none", [0, 0, 0]), ("up", [0, 2, 4]), ("updown", [0, 2, 0])])
def test_regular_scenarios_have_equal_segments(kind, levels):
    np.testing.assert_array_equal(scenario_generator(12, kind, 3, 2), np.repeat(levels, 4))


@pytest.mark.parametrize("n", [20, 23, 1000])
def test_random_segments_alternate_in_sign_and_none_is_empty(n):
    steps = scenario_generator(n, "rand1", 20, 4, seed=0)
    levels = steps[np.r_[0, np.flatnonzero(np.diff(steps)) + 1]]
    assert (len(steps), len(levels)) == (n, 20)
    assert (np.abs(levels * (-1) ** np.arange(20) - 3) <= 1).all()


def test_the_walk_and_the_noise_have_their_stated_moments():
    series = data_rwar(50_000, sd_eta=0.3, sd_nu=2, phi=-0.7, seed=0)
    noise = series.y - series.signal
    assert np.diff(series.signal).std() == pytest.approx(0.3, rel=0.02)
    assert (noise[1:] + 0.7 * noise[:-1]).std() == pytest.approx(2, rel=0.02)


def test_the_noise_is_stationary_from_the_first_sample():
    firsts = [data_rwar(1, phi=0.96, seed=seed).y[0] for seed in range(500)]
    assert np.std(firsts) == pytest.approx(1 / 0.28, rel=0.1)


def test_a_sinusoid_starts_at_its_phase():
    series = data_sinusoidal(4, 3, 0.25, np.pi / 2, sd=0, type="up", nb_seg=2, jump_size=10)
    np.testing.assert_allclose(series.y, [3, 0, 7, 10], atol=1e-12)
    assert series.changepoints.tolist() == [2]


@pytest.mark.parametrize("simulate", [data_rwar, data_sinusoidal])
def test_a_seed_fixes_the_series(simulate):
    first, again, other = (simulate(100, type="rand1", seed=seed).y for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert (first != other).all()
