import numpy as np
import pytest

import scancp
from scancp import InputError, decafs

Y = decafs.data_rwar(600, 0.5, 2, 0.4, "updown", 3, 20, seed=0).y


def test_the_function_the_estimator_and_explicit_estimates_agree():
    result = decafs.decafs(Y)
    assert {200, 400} <= set(result.changepoints)
    assert result.estimated_parameters == decafs.estimate_parameters(Y)
    np.testing.assert_array_equal(result.data, Y)
    np.testing.assert_array_equal(scancp.DeCAFS().fit(Y).predict_all(Y)["signal"], result.signal)


@pytest.mark.parametrize(("weight", "sd_eta"), [(4, 0.5), (np.inf, 0)])
def test_penalties_are_inverse_variances(weight, sd_eta):
    result = decafs.decafs(Y, penalties={"lambda": weight, "gamma": 0.25, "phi": 0.4})
    assert result.estimated_parameters == decafs.Parameters(sd_eta, 2, 0.4)


@pytest.mark.parametrize("given", [{"phi": -0.1}, {"sd_eta": 0.2}, {"sd_nu": 1.7}, {"sd_eta": 0, "sd_nu": 2}])
def test_what_is_not_given_is_the_best_fit_given_the_rest(given):
    found = vars(scancp.DeCAFS(**given).fit(Y).predict_result(Y).estimated_parameters)
    assert found == found | given
    v = decafs.estim_var(Y, 15)
    for name in found.keys() - given.keys():
        for nudge in (-0.001, 0.001):
            assert decafs.cost(v, **found) <= decafs.cost(v, **found | {name: abs(found[name] + nudge)})


def test_prediction_uses_the_parameters_learned_in_fit():
    detector = scancp.DeCAFS().fit(100 * Y)
    assert detector.sd_nu_ == pytest.approx(100 * decafs.estimate_parameters(Y).sd_nu)
    assert detector.predict_changepoints(Y).tolist() == []


def test_components_split_the_signal_into_steps_and_drift():
    result = decafs.decafs(np.where(np.arange(600) % 50 == 49, np.nan, Y), beta=30)
    parts = result.components()
    np.testing.assert_allclose(parts.steps + parts.trend, result.signal)
    assert np.flatnonzero(np.diff(parts.steps)).tolist() == [199, 399]
    assert np.abs(np.diff(parts.trend)).max() < 1


def test_a_warning_is_given_on_request_when_something_is_estimated(recwarn):
    decafs.decafs(Y)
    decafs.decafs(Y, model_param=decafs.Parameters(1, 1, 0), warning_message=True)
    assert not recwarn
    with pytest.warns(UserWarning, match="estimated"):
        decafs.decafs(Y, warning_message=True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: decafs.decafs(Y, beta=0), "beta must be"),
        (lambda: decafs.decafs(Y, model_param={"sdEta": 1}), "keys among sd_eta"),
        (lambda: decafs.decafs(Y, model_param={}, penalties={}), "not both"),
        (lambda: decafs.decafs(Y, penalties={"lambda": 0}), "1 / sd_eta²"),
        (lambda: decafs.decafs([np.nan] * 5), "Every sample"),
        (lambda: decafs.decafs(np.c_[Y, Y]), "one series"),
        (lambda: scancp.DeCAFS(phi=1).fit(Y), "phi must be"),
        (lambda: scancp.DeCAFS(sd_nu=-1).fit(Y), "sd_nu must be"),
        (lambda: scancp.DeCAFS().fit(np.ones(50)).predict(Y), "both 0"),
        (lambda: decafs.estimate_parameters(Y, "ARMA"), "model must be"),
        (lambda: decafs.estimate_parameters(Y, phi_lower=0.5, phi_upper=0.2), "must not exceed"),
        (lambda: decafs.estim_var(Y[:5]), "Lower nb_k"),
        (lambda: decafs.eval_eta_nu([1, -1], 0), "must hold variances"),
        (lambda: decafs.scenario_generator(5, "up"), "Lower nb_seg"),
        (lambda: decafs.data_rwar(seed=-1), "seed must be"),
    ],
)
def test_a_mistake_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
