import numpy as np
import pytest

from scancp import InputError, Waypoint

pytestmark = pytest.mark.slow

CHANGE = 700


def sine(n, seed=0, *, level=0.0, noise=0.3, period=25):
    """A noisy sine whose level, noise and period take the given values from `CHANGE` on."""
    t = np.arange(n)
    after = t >= CHANGE
    wave = np.sin(2 * np.pi * t / np.where(after, period, 25))
    return wave + level * after + np.where(after, noise, 0.3) * np.random.default_rng(seed).normal(size=n)


def run(y, **options):
    return Waypoint(**options).fit(y).predict_result(y)


def test_a_steady_sine_raises_at_most_one_alarm_in_ten_thousand_samples():
    assert sum(len(run(sine(10_000, seed)).changepoints) for seed in range(3)) <= 1


@pytest.mark.parametrize("change", [{"level": 1.5}, {"noise": 0.6}, {"period": 8}], ids=str)
def test_a_change_is_confirmed_within_200_samples_and_dated(change):
    hits = 0
    for seed in range(10):
        result = run(sine(CHANGE + 200, seed, **change))
        hits += len(result.changepoints) == 1 and abs(result.changepoints[0] - CHANGE) <= 20
    assert hits >= 9


def test_the_lower_sum_finds_a_fall_in_noise():
    (found,) = run(sine(1000, noise=0.1)).changepoints
    assert abs(found - CHANGE) <= 20


def test_a_second_change_is_found_after_retraining():
    y = np.r_[sine(1400, period=8), sine(600, seed=1)]
    result = run(y)
    np.testing.assert_allclose(result.changepoints, [CHANGE, 1400], atol=10)
    assert (result.confirmed_at > result.changepoints).all()
    assert np.isnan(result.scores[result.confirmed_at[0] + 1 :][:200]).all()


def test_a_spike_is_marked_and_confirms_nothing():
    y = sine(1200)
    y[800] = 1e30
    result = run(y)
    assert result.anomalies[800:832].all()
    assert result.anomalies.mean() < 0.1
    assert not len(result.changepoints)


@pytest.mark.parametrize("spike", [200, 600], ids=["in the warm-up", "after it"])
def test_a_spike_does_not_hide_a_later_change(spike):
    y = np.r_[sine(500, seed=1), sine(900, noise=0.6)]
    y[spike] = 1e9
    (found,) = run(y).changepoints
    assert abs(found - 500 - CHANGE) <= 20


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_whose_squares_are_out_of_range_do_not_matter(unit):
    assert run(unit * sine(900, level=3), epochs_init=5).changepoints.tolist() == [CHANGE]


def test_prob_tau_sets_the_share_of_windows_that_are_marked():
    assert run(sine(5000), prob_tau=0.5).anomalies[500:].mean() == pytest.approx(0.5, abs=0.2)


def test_a_quarter_of_the_samples_may_be_missing():
    y = sine(3000) + 1.5 * (np.arange(3000) >= 2500)
    y[np.random.default_rng(1).random(3000) < 0.25] = y[1500:1700] = np.nan
    (found,) = run(y).changepoints
    assert abs(found - 2500) <= 5


def test_numbers_give_the_published_rule():
    result = run(sine(1500), k_factor=0.35, h_high=6, epochs_retrain=2)
    assert len(result.confirmed_at) >= 3
    assert np.diff(result.confirmed_at).min() >= 300
    assert (result.scores[result.confirmed_at] > 6).all()


def test_the_published_rule_sums_errors_standardised_on_the_buffer():
    result = run(sine(1500), k_factor=0.5, h_high=1e9, buffer_size=60)
    errors, rises, falls, expected = result.errors, 0.0, 0.0, []
    for t in range(560, 1500):
        buffer = errors[t - 60 : t]
        deviate = (errors[t] - buffer.mean()) / (buffer.std(ddof=1) + 1e-5)
        rises, falls = max(0, rises + deviate - 0.5), max(0, falls - deviate - 0.5)
        expected.append(max(rises, falls))
    # The sums forget their start once both have touched zero.
    np.testing.assert_allclose(result.scores[-500:], expected[-500:], atol=1e-8)


def test_another_series_is_watched_from_its_start_against_what_was_learned():
    detector = Waypoint().fit(sine(500, seed=1))
    assert detector.predict_changepoints(sine(900, level=3)[600:]).tolist() == [100]
    with pytest.raises(InputError, match="no window of 32"):
        detector.predict(np.ones(31))


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (sine(499), {}, "499 samples, and warmup is 500"),
        (np.r_[sine(300), np.full(300, np.nan)], {}, "too many missing"),
        (sine(600), {"encode_size": 32}, "less than input_size"),
        (sine(600), {"retrain_size": 40}, "twice input_size"),
        (sine(600), {"h_high": 3}, "h_low must be at most"),
        (sine(600), {"prob_tau": 1.5}, "prob_tau"),
        (sine(600), {"encoder_kwargs": {"depth": 3}}, "depth"),
        (sine(600), {"encoder_kwargs": {"learning_rate": -1}}, "learning_rate must be"),
    ],
)
def test_a_mistake_is_explained(y, options, message):
    with pytest.raises(InputError, match=message):
        Waypoint(**options).fit(y)
