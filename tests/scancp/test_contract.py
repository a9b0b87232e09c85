"""What every method in `METHODS` promises. A new method is tested by being listed."""

import inspect
import logging
import pickle
import random
import sys
import warnings
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from scancp import InputError, Result
from scancp._methods import METHODS

N, STEP, SHIFT = 800, 600, 12.0  # The step lies after Waypoint's warm-up.
COLUMNS = ["series", "index", "time", "shift", "shift_se", "p_value", "index_low", "index_high"]
COLUMNS += ["before", "after", "percent", "kind"]
QUICK = {"waypoint": {"epochs_init": 5}}  # The contract does not depend on how well a network is trained.

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(params=METHODS)
def name(request):
    return request.param


@pytest.fixture
def detector(name):
    return METHODS[name].load()(**QUICK.get(name, {}))


@pytest.fixture
def y():
    return np.random.default_rng(0).normal(size=N) + SHIFT * (np.arange(N) >= STEP)


def detect(detector, X):
    return detector.fit(X).predict_changepoints(X).tolist()


def test_arguments_are_keywords_with_types_and_defaults_and_are_only_stored(detector):
    parameters = inspect.signature(type(detector)).parameters
    for parameter in parameters.values():
        assert parameter.kind is parameter.KEYWORD_ONLY
        assert parameter.empty not in (parameter.annotation, parameter.default)
    markers = {key: object() for key in parameters}
    assert vars(type(detector)(**markers)) == markers
    assert detector.set_params(**markers).get_params() == markers


def test_fitting_changes_no_argument_and_a_clone_is_unfitted(detector, y):
    before = detector.get_params()
    assert detector.fit(y) is detector
    copy = clone(detector)
    assert copy.get_params() == detector.get_params() == before
    with pytest.raises(NotFittedError):
        copy.predict(y)


def test_a_pickled_detector_and_a_pickled_result_keep_their_answer(detector, y):
    result = detector.fit(y).predict_result(y)
    assert pickle.loads(pickle.dumps(detector)).predict_changepoints(y[:-10]).tolist() == [STEP]
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(result)).to_frame(), result.to_frame())


def test_it_ends_a_pipeline(detector, y):
    pipeline, X = make_pipeline(StandardScaler(), detector), y[:, None]
    np.testing.assert_array_equal(pipeline.fit_predict(X), np.arange(N) >= STEP)
    np.testing.assert_array_equal(pipeline.predict(X), np.arange(N) >= STEP)


def test_a_changepoint_is_the_first_sample_of_the_new_segment(detector, y):
    found = detector.fit(y).predict_changepoints(y)
    assert found.dtype == np.int64
    assert found.tolist() == detector.predict_all(y)["changepoints"].tolist() == [STEP]
    assert detector.predict(y).tolist() == [0] * STEP + [1] * (N - STEP)


def test_the_table_names_the_series_the_time_and_the_shift(detector, y):
    series = pd.Series(-y, pd.date_range("2024-01-01", periods=N, freq="h"), name="flow")
    result = detector.fit(series).predict_result(series)
    table = result.to_frame()
    assert isinstance(result, Result)
    assert table.columns.tolist() == COLUMNS
    assert table.iloc[:, :3].values.tolist() == [["flow", STEP, series.index[STEP]]]
    assert table["shift"][0] == pytest.approx(-SHIFT, abs=1.5)
    assert table.loc[0, ["before", "after"]].tolist() == pytest.approx([0, -SHIFT], abs=1.5)
    assert result.segments[["start", "end"]].values.tolist() == [[0, STEP], [STEP, N]]
    parts = result.components()
    np.testing.assert_allclose(parts[["steps", "trend", "season", "residual"]].sum(axis=1), -y)
    assert result.plot().data


def test_noise_gives_an_empty_array_and_an_empty_table(detector):
    quiet = np.random.default_rng(0).normal(size=N)
    result = detector.fit(quiet).predict_result(quiet)
    assert result.changepoints.shape == (0,)
    assert result.changepoints.dtype == np.int64
    assert result.to_frame().shape == (0, len(COLUMNS))


@pytest.mark.parametrize(
    "convert",
    [
        list,
        pd.Series,
        pd.DataFrame,
        lambda y: y[:, None].astype(np.float32),
        lambda y: (10 * y).astype(np.int16),
        lambda y: pd.Series(y, np.arange(N) + 5000, dtype="Float64"),
    ],
    ids=["list", "Series", "DataFrame", "float32 column", "integers", "nullable with labels"],
)
def test_every_input_type_gives_the_same_answer_and_is_not_modified(detector, y, convert):
    X = convert(y.copy())
    assert detect(detector, X) == [STEP]
    np.testing.assert_array_equal(X, convert(y))


@pytest.mark.parametrize(("unit", "offset"), [(1e-9, 0), (-1e12, 0), (1, 1e9)])
def test_units_do_not_matter(detector, y, unit, offset):
    assert detect(detector, unit * y + offset) == [STEP]


def test_positions_count_missing_samples(detector, y):
    y[:3] = y[5::37] = y[560:565] = y[-2:] = np.nan
    table = detector.fit(y).predict_result(y).to_frame()
    assert table["index"].tolist() == [STEP]
    assert table["shift"][0] == pytest.approx(SHIFT, abs=1.5)


@pytest.mark.parametrize("level", [0.0, 0.1, -3e9])
def test_a_constant_series_has_no_change(detector, level):
    assert detect(detector, np.full(N, level)) == []


def test_a_noiseless_step_is_found_exactly(detector):
    assert detect(detector, np.where(np.arange(N) < STEP, 0.1, 0.7)) == [STEP]


@pytest.mark.parametrize("n", [1, 2, 3, 5, 10, 20])
def test_a_tiny_series_gets_a_valid_answer_or_a_clear_error(detector, y, n):
    with suppress(InputError):
        assert all(0 < position < n for position in detect(detector, y[:n]))


@pytest.mark.parametrize(
    "X",
    [[], [np.nan] * N, [0.0, np.inf] * N, [1, "two"] * N, np.zeros((N, 2, 2)), None],
    ids=["empty", "all missing", "infinite", "text", "three dimensions", "None"],
)
def test_unusable_data_is_refused(detector, X):
    with pytest.raises(InputError):
        detect(detector, X)


def test_fit_names_any_argument_that_is_nonsense(detector, y):
    for key in detector.get_params():
        with pytest.raises(InputError, match=key):
            clone(detector).set_params(**{key: "nonsense"}).fit(y)


def test_several_series_are_scanned_jointly_or_refused(name, detector, y):
    X = pd.DataFrame({"still": np.random.default_rng(1).normal(size=N), "moved": y})
    if METHODS[name].joint:
        table = detector.fit(X).predict_result(X).to_frame()
        assert table[["series", "index"]].values.tolist() == [["moved", STEP]]
    else:
        with pytest.raises(InputError, match="one series"):
            detector.fit(X)


def test_a_table_of_another_width_is_refused(detector, y):
    with pytest.raises(InputError, match="Fit it again"):
        detector.fit(y).predict(np.c_[y, y])


@pytest.mark.parametrize("name", [name for name, method in METHODS.items() if method.joint])
def test_named_columns_in_another_order_are_refused(detector, y):
    X = pd.DataFrame({"a": y, "b": 1000 * y})
    with pytest.raises(InputError, match="Column 0 of X is 'b', but was 'a'"):
        detector.fit(X).predict(X[["b", "a"]])


def test_the_same_input_gives_the_same_output(detector, y):
    first, second = (clone(detector).fit(y).predict_result(y).components() for _ in range(2))
    pd.testing.assert_frame_equal(first, second, check_exact=True)


def global_state():
    loggers = [logging.getLogger(name) for name in ("", "pytorch_lightning", "lightning_fabric")]
    state = [random.getstate(), np.random.get_state(), warnings.filters]  # noqa: NPY002
    state += [(logger.level, len(logger.handlers)) for logger in loggers]
    if torch := sys.modules.get("torch"):
        state += [torch.get_rng_state().tolist(), torch.get_num_threads(), torch.is_grad_enabled()]
    return repr(state)


def test_it_prints_warns_writes_and_disturbs_nothing(detector, y, capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    detect(clone(detector), y[::-1])  # Libraries set up their own loggers as they load.
    before = global_state()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        detect(detector, y)
    assert global_state() == before
    assert (caught, tuple(capfd.readouterr()), list(tmp_path.iterdir())) == ([], ("", ""), [])
