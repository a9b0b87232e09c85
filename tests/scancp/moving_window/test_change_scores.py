import numpy as np
import pytest
from scipy import stats

from scancp import InputError, MovingWindow
from scancp.scores import CUSUM, ChangeScore, GaussianMeanVariance, LinearTrend


def direct_cusum(before, after):
    (_, a), (_, b) = before, after
    return abs(b.mean() - a.mean()) / np.sqrt(1 / len(a) + 1 / len(b))


def direct_gaussian(before, after):
    (_, a), (_, b) = before, after
    both = np.r_[a, b]
    apart = sum((len(side) - 1) * np.log(side.var(ddof=1)) for side in (a, b))
    return (len(both) - 2) * np.log(both.var(ddof=2)) - apart


def direct_trend(before, after):
    def unexplained(t, y):
        return np.sum((y - np.polyval(np.polyfit(t, y, 1), t)) ** 2)

    return unexplained(*np.c_[before, after]) - unexplained(*before) - unexplained(*after)


@pytest.mark.parametrize("missing", [0, 0.2])
@pytest.mark.parametrize(
    ("score", "direct"),
    [(CUSUM(), direct_cusum), (GaussianMeanVariance(), direct_gaussian), (LinearTrend(), direct_trend)],
)
def test_scores_match_a_direct_computation(score, direct, missing):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(90, 2)).cumsum(axis=0) + 100
    X[rng.random(X.shape) < missing] = np.nan
    detector = MovingWindow(change_score=score, bandwidth=[6, 20], penalty=0, standardize=False).fit(X)
    scores, index = detector.predict_scores(X, return_index=True)

    def side(column, start, end):
        rows = start + np.flatnonzero(~np.isnan(column[start:end]))
        return np.array([rows, column[rows]])

    def expected(start, split, end):
        pairs = [(side(column, start, split), side(column, split, end)) for column in X.T]
        return sum(direct(*pair) for pair in pairs if min(s.shape[1] for s in pair) >= score.min_size)

    windows = zip(index["starts"], index["splits"], index["ends"], strict=True)
    np.testing.assert_allclose(scores, [expected(*window) for window in windows], atol=1e-6)


def test_the_cusum_limit_is_the_quantile_of_summed_half_normals():
    assert CUSUM().noise_limit(1e-6, 1) == pytest.approx(stats.halfnorm.isf(1e-6), rel=0.005)
    sums = np.abs(np.random.default_rng(0).normal(size=(100_000, 20))).sum(axis=1)
    assert CUSUM().noise_limit(0.01, 20) == pytest.approx(np.quantile(sums, 0.99), rel=0.01)


def test_a_window_outside_the_data_is_refused():
    with pytest.raises(InputError, match="each window"):
        CUSUM().evaluate(np.zeros((10, 1)), np.array([0]), np.array([5]), np.array([11]))


def test_the_gaussian_score_finds_a_change_of_variance_and_names_its_series():
    X = np.random.default_rng(1).normal(size=(600, 3))
    X[300:, 1] *= 4
    table = MovingWindow(change_score="gaussian").fit(X).predict_result(X).to_frame()
    assert table["series"].tolist() == ["1"]
    assert abs(table["index"][0] - 300) <= 5


def test_the_gaussian_score_takes_no_run_of_equal_readings_for_a_change():
    y = np.random.default_rng(0).normal(size=3000).round()
    assert not MovingWindow(change_score="gaussian").fit_predict(y).any()


def test_the_trend_score_measures_a_jump_on_a_steep_line_with_gaps():
    rng = np.random.default_rng(2)
    y = 50.0 * np.arange(10_000) + rng.normal(size=10_000) + 15 * (np.arange(10_000) >= 6000)
    y[2000:2300] = y[8::13] = np.nan
    table = MovingWindow(change_score="linear-trend").fit(y).predict_result(y).to_frame()
    assert table["index"].tolist() == [6000]
    assert table["shift"][0] == pytest.approx(15, abs=0.2)


class MedianGap(ChangeScore):
    min_size = 3

    def evaluate(self, X, starts, splits, ends):
        windows = zip(starts, splits, ends, strict=True)
        return np.array(
            [np.abs(np.median(X[b:c], axis=0) - np.median(X[a:b], axis=0)) for a, b, c in windows]
        )


class PenalisedCusum(ChangeScore):
    penalised = True

    def evaluate(self, X, starts, splits, ends):
        return CUSUM().evaluate(X, starts, splits, ends).max(axis=1) - 6


@pytest.fixture
def X():
    return np.random.default_rng(0).normal(size=(200, 2)) + np.outer(np.arange(200) >= 120, [0, 12])


def test_a_users_score_needs_only_evaluate(X):
    detector = MovingWindow(change_score=MedianGap(), penalty=6, min_bandwidth=1).fit(X)
    assert detector.bandwidth_[0] == 3
    (found,) = detector.predict_changepoints(X)
    assert abs(found - 120) <= 1


def test_a_penalised_score_owns_its_penalty(X):
    own = MovingWindow(change_score=PenalisedCusum(), penalty=1000, penalty_scale=9).fit(X)
    assert own.penalty_ is None
    np.testing.assert_allclose(
        own.predict_scores(X), MovingWindow(penalty=6, agg="max").fit(X).predict_scores(X)
    )
    assert own.predict_result(X).to_frame()[["series", "index"]].values.tolist() == [["1", 120]]


def test_a_score_without_a_noise_limit_asks_for_a_penalty(X):
    with pytest.raises(InputError, match="Give penalty"):
        MovingWindow(change_score=MedianGap()).fit(X)


def test_a_score_that_passes_nan_through_is_refused(X):
    X[50, 0] = np.nan
    with pytest.raises(InputError, match=r"MedianGap\.evaluate returned NaN"):
        MovingWindow(change_score=MedianGap(), penalty=6).fit_predict(X)


def test_an_array_penalty_needs_a_score_for_each_column(X):
    score = PenalisedCusum()
    score.penalised = False
    with pytest.raises(InputError, match="must return an array of shape"):
        MovingWindow(change_score=score, penalty=[1, 2]).fit_predict(X)
