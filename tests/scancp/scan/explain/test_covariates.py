"""Shifts that covariates do not explain."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import scancp
from benchmarks.more_cases import COVARIATES, after, bearing, given_covariates, lagged, spells, wander
from benchmarks.user_cases import right
from scancp._scan.explain.alignment import as_covariates
from scancp._scan.explain.explanation import by_covariates
from scancp._scan.explain.model import MEMORY, CovariateModel
from scancp._scan.settings import ScanSettings
from scancp._signal import as_signal

scan = partial(scancp.scan_cp, solver="lstsq")
N = 1500
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:The covariate .* leaves")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def machine(rng):
    """A bearing with a fault at 2100, by the minute."""
    return bearing(rng, 1.5).set_axis(pd.date_range("2025-01-01", periods=3000, freq="min"))


def near(*positions):
    return pytest.approx(list(positions), abs=3)


@pytest.mark.slow
@pytest.mark.parametrize("case", COVARIATES)
@pytest.mark.parametrize(("solver", "seeds"), [("lstsq", 10), ("lightning", 2)])
def test_each_case_is_right(case, solver, seeds):
    assert right(partial(given_covariates, solver=solver), case, range(seeds)) >= 0.9


def test_the_parts_add_up_and_are_drawn(machine):
    result = scan(machine["y"], covariates=machine[["load", "air"]])
    parts = result.components()
    np.testing.assert_allclose(parts["explained"] + parts["net"], machine["y"])
    np.testing.assert_allclose(parts[["steps", "trend", "season", "residual"]].sum(axis=1), parts["net"])
    assert parts["residual"].std() == pytest.approx(0.4, rel=0.1)
    assert result.to_frame()["shift"].tolist() == pytest.approx([1.5], abs=0.2)
    assert {"series", "explained", "net"} <= {trace.name for trace in result.plot().data}
    assert result.detectable_shift["y"] < 1


def test_a_useless_covariate_changes_nothing(rng):
    y = rng.normal(size=N) + 2 * after(N, 900)
    useless = {"noise": rng.normal(size=N), "walk": wander(rng, N, 50), "still": np.ones(N)}
    useless["noise"][200:700] = np.nan
    pd.testing.assert_frame_equal(scan(y, covariates=useless).to_frame(), scan(y).to_frame())


@pytest.mark.parametrize("noise", [0, 0.05, 1])
def test_a_covariate_is_not_credited_with_a_step_that_only_coincides_with_its_own(rng, noise):
    y = rng.normal(size=N) + 4 * after(N, 900)
    release = 5.0 * after(N, 900) + noise * rng.normal(size=N)
    assert scan(y, covariates=release).changepoints.tolist() == near(900)


def test_a_fault_at_a_switch_of_the_load_is_found(rng):
    load = np.resize(np.repeat([0.3, 1.0, 0.5, 0.8], 100), N)
    y = 20 * load + 3 * after(N, 900) + rng.normal(0, 0.5, N)
    assert scan(y, covariates=load).changepoints.tolist() == near(900)


@pytest.mark.parametrize(
    "effect",
    [
        lambda load, air: 20 * np.r_[np.full(37, load[0]), load[:-37]],
        lambda load, air: 10 * load * air,
        lambda load, air: 20 * lagged(np.sqrt(load), 9),
    ],
    ids=["a delay", "an interaction", "a slow lag"],
)
def test_other_dependences_are_learned(rng, effect):
    load, air = spells(rng, N, [0.3, 0.5, 0.8, 1.0], 30, 100), wander(rng, N, 20)
    y = effect(load, air) + 2 * after(N, 900) + rng.normal(0, 0.5, N)
    assert scan(y, covariates={"load": load, "air": air}).changepoints.tolist() == near(900)


def test_the_network_learns_a_bend_after_a_lag_which_the_closed_form_cannot(rng):
    load = spells(rng, N, [0.0, 0.4, 0.7, 1.0], 10, 60)
    y = 20 * np.abs(lagged(load, 12) - 0.5) + 2 * after(N, 900) + rng.normal(0, 0.3, N)
    closed, trained = (scan(y, covariates=load, solver=solver) for solver in ("lstsq", "lightning"))
    assert trained.components()["residual"].std() < closed.components()["residual"].std() / 2
    assert trained.changepoints.tolist() == near(900)


def test_gaps_and_spikes_in_either_are_passed_over(machine, rng):
    machine.loc[rng.random(3000) < 0.05, "load"] = np.nan
    machine.iloc[700:1000, 1] = machine.iloc[1500:1540, 2] = machine.iloc[300:320, 0] = np.nan
    machine.iloc[[100, 1200], 0] = machine.iloc[2500, 2] = 1e6
    result = scan(machine["y"], covariates=machine[["load", "air"]])
    assert result.changepoints.tolist() == near(2100)
    assert result.components()["net"].iloc[700:1000].isna().all()


def test_covariates_may_each_have_their_own_clock(machine):
    air = machine["air"].iloc[::5].tz_localize("UTC").tz_convert("Asia/Tokyo")
    load = machine["load"].resample("20s").ffill().tz_localize("UTC")
    result = scan(machine["y"].tz_localize("UTC"), covariates={"load": load, "air": air})
    assert result.changepoints.tolist() == near(2100)


def test_a_covariate_that_ends_early_is_warned_of(machine):
    with pytest.warns(UserWarning, match="missing at 50% of its samples"):
        scan(machine["y"], covariates=machine[["load", "air"]].iloc[:1500])


@pytest.mark.parametrize("end", [1300, N])
def test_beyond_the_range_that_was_seen_no_alarm_is_confident(rng, end):
    load = spells(rng, N, [0.3, 0.5, 0.6], 30, 100) + 0.01 * rng.normal(size=N)
    load[1100:end] += 0.9 - load[1100:end].round(1)
    y = 10 / (1 - load.clip(max=0.9)) + 4 * after(N, 500) + rng.normal(0, 0.5, N)
    with pytest.warns(UserWarning, match="'load' of 'value' leaves the range that was seen, at sample 1,100"):
        result = scan(y, covariates={"load": load})
    assert result.changepoints.tolist() == near(500)
    assert result.out_of_range[["covariate", "index", "end"]].values.tolist()[-1] == ["load", 1100, end]
    assert "load leaves its range at 1100" in repr(result)


@pytest.mark.parametrize("unit", [1e-9, -1e12])
def test_units_do_not_matter(machine, unit):
    result = scan(unit * machine["y"], covariates=machine[["load", "air"]] / unit)
    assert result.changepoints.tolist() == near(2100)


@pytest.mark.parametrize("n", [9, 30, 45, 70])
@pytest.mark.parametrize("noise", [0, 1])
def test_short_and_noiseless_series_are_scanned(rng, n, noise):
    load = rng.normal(size=n)
    assert scan(2 * load + noise * rng.normal(size=n), covariates=load).changepoints.tolist() == []
    assert scan(np.ones(n), covariates=load).changepoints.tolist() == []


def test_a_long_series_is_fitted_on_a_part_of_its_rows(rng):
    load = spells(rng, 30_000, [0.3, 0.5, 1.0], 40, 300)
    y = 20 * load**2 + 3 * after(30_000, 20_000) + rng.normal(size=30_000)
    assert scan(y, covariates=load).changepoints.tolist() == near(20_000)


def test_a_stored_model_gives_later_rows_what_the_whole_series_gives(machine):
    covariates = as_covariates(machine[["load", "air"]])
    explanation, model = by_covariates(as_signal(machine["y"]), covariates, ScanSettings(solver="lstsq"))
    stored = CovariateModel.from_arrays(model.to_arrays())
    inputs = machine[list(stored.names)].to_numpy()
    later = stored.net(machine["y"].to_numpy()[-20:], inputs[-20 - MEMORY :])
    np.testing.assert_allclose(later, explanation.net[-20:], atol=1e-3)
    assert not stored.outside(inputs).any()
    assert stored.outside(10 * inputs).all()


def test_tables_take_covariates_too(machine, rng):
    table = pd.DataFrame({"faulty": machine["y"], "sound": machine["y"] - 1.5 * after(3000, 2100)})
    arguments = {"covariates": machine[["load", "air"]], "solver": "lstsq"}
    for scanned in (scancp.scan_cp_multi_async, scancp.scan_cp_multi_sync):
        changes = scanned(table, **arguments).to_frame()
        assert changes["series"].tolist() == ["faulty"]
        assert changes["index"].tolist() == near(2100)


@pytest.mark.parametrize(
    ("covariates", "said"),
    [
        (lambda table: table["load"].to_numpy()[:100], "has 100 rows"),
        (lambda table: table["load"].tz_localize("UTC"), "one kind of clock"),
        (lambda table: table["load"].shift(freq="365D"), "for the same period"),
        (lambda table: table["load"] * np.nan, "has 0 samples"),
        (lambda table: table, "would explain itself"),
        (lambda table: "load", "covariates must be a list"),
        (lambda table: {"both": table[["load", "air"]]}, "has 2 columns"),
    ],
)
def test_a_mistake_is_named(machine, covariates, said):
    with pytest.raises(scancp.InputError, match=said):
        scan(machine["y"], covariates=covariates(machine))
