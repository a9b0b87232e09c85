import pickle
from itertools import groupby

import numpy as np
import pytest
from sklearn.exceptions import NotFittedError

from scancp import Waypoint

SMALL = {
    "input_size": 12,
    "encode_size": 3,
    "warmup": 150,
    "retrain_size": 100,
    "epochs_init": 10,
    "epochs_retrain": 10,
}


@pytest.fixture(scope="module")
def y():
    rng = np.random.default_rng(0)
    y = rng.normal(size=1000) + np.repeat([0, 8, 0], [300, 400, 300])
    y[rng.random(1000) < 0.02] = np.nan
    return y


@pytest.mark.parametrize("rule", [{}, {"k_factor": 0.35, "h_high": 6}], ids=["calibrated", "published"])
@pytest.mark.parametrize("pieces", [2, 37, 1000])
def test_the_answer_does_not_depend_on_how_the_stream_is_cut(y, rule, pieces):
    whole = Waypoint(**SMALL, **rule).fit(y).predict_result(y)
    stream = Waypoint(**SMALL, **rule)
    cuts = np.sort(np.random.default_rng(pieces).integers(0, len(y), pieces))
    found = np.concatenate([stream.update(piece) for piece in np.split(y, cuts)])
    assert len(found) >= 2
    assert found.tolist() == stream.changepoints_.tolist() == whole.changepoints.tolist()
    assert stream.confirmed_at_.tolist() == whole.confirmed_at.tolist()


def test_later_samples_change_no_earlier_score(y):
    detector = Waypoint(**SMALL).fit(y)
    np.testing.assert_array_equal(detector.predict_scores(y[:611]), detector.predict_scores(y)[:611])


def test_a_stream_continues_its_fit_through_a_pickle_and_a_prediction(y):
    detector = Waypoint(**SMALL).fit(y[:710])
    detector.predict(y[::-1])
    detector = pickle.loads(pickle.dumps(detector))
    assert detector.update(y[710:]).tolist() == [700]
    assert detector.changepoints_.tolist() == [300, 700]
    assert detector.predict_changepoints(y[:710]).tolist() == [300]


def test_a_warning_comes_before_the_change_is_confirmed(y):
    stream, states = Waypoint(**SMALL), []
    for sample in y[:500]:
        stream.update(sample)
        states.append(stream.state_)
    assert [state for state, _ in groupby(states)] == ["learning", "normal", "warning", "learning", "normal"]
    warnings = Waypoint(**SMALL).fit(y).predict_all(y)["warnings"]
    assert warnings.argmax() == states.index("warning")


def test_a_stream_has_a_state_from_its_first_sample():
    stream = Waypoint()
    with pytest.raises(NotFittedError, match="fit or update"):
        _ = stream.state_
    stream.update(np.array(1.0))
    assert stream.state_ == "learning"


def test_a_long_stream_keeps_a_bounded_state():
    stream, rng = Waypoint(**SMALL), np.random.default_rng(0)
    sizes = []
    for _ in range(2):
        stream.update(rng.normal(size=10_000))
        sizes.append(len(pickle.dumps(stream)))
    assert sizes[1] < 1.05 * sizes[0]
