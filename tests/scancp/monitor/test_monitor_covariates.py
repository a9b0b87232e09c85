import numpy as np
import pandas as pd
import pytest

from scancp import InputError, Monitor


def machine(n=1100):
    """A temperature that follows the load, which keeps switching. Its own shift is at row 960."""
    rng = np.random.default_rng(0)
    load = np.repeat(rng.permutation(np.linspace(20, 80, n // 25)), 25)[:n] + rng.normal(0, 0.5, n)
    load[700:] = np.repeat([30, 70, 35, 65], 100)[: n - 700] + rng.normal(0, 0.5, n - 700)
    heat = 10 + 0.5 * load + rng.normal(0, 0.3, n) + 3.0 * (np.arange(n) >= 960)
    return pd.DataFrame({"heat": heat, "load": load}, pd.date_range("2024", periods=n, freq="h"))


@pytest.mark.slow
@pytest.mark.parametrize(("dated", "late_by"), [(True, 0), (True, 30), (False, 0)])
def test_only_the_shift_that_the_covariate_does_not_explain_is_reported(dated, late_by, tmp_path):
    table = machine() if dated else machine().reset_index(drop=True)
    monitor = Monitor(history=600)
    found = monitor.update(table["heat"][:650], table["load"][: 650 - late_by])["index"].tolist()
    for start in range(650, 1100, 15):
        monitor.save(tmp_path / "state")
        monitor = Monitor.load(tmp_path / "state")
        load = table["load"][start - late_by : start + 15 - late_by]
        found += monitor.update(table["heat"][start : start + 15], covariates=load)["index"].tolist()
    assert found == [960]
    assert monitor.changes["shift"].tolist() == [pytest.approx(3, abs=0.3)]
    assert monitor.detectable_shift["heat"] < 1.5


def test_samples_wait_for_a_covariate_that_has_no_new_rows():
    table, monitor = machine(), Monitor()
    monitor.update(table["heat"][:900], table["load"][:900])
    assert monitor.update(table["heat"][900:1090], table["load"][:0]).empty
    assert monitor.update(table["heat"][1090:], table["load"][900:])["index"].tolist() == [960]


def test_a_series_may_start_a_row_at_a_time_with_its_covariate():
    table, monitor = machine(), Monitor()
    assert all(
        monitor.update(table["heat"][row : row + 1], table["load"][row : row + 1]).empty for row in range(30)
    )
    assert monitor.suspected.empty


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        (None, r"has had the covariates \['load'\], and now has \[\]"),
        (machine()["load"][300:310].rename("air"), r"now has \['air'\]"),
        ({"load": np.zeros(10)}, "one kind of time index"),
        (machine()["load"][300:310].tz_localize("UTC"), "one kind of time index"),
    ],
)
def test_covariates_that_cannot_go_on_from_the_earlier_ones_are_refused(covariates, message):
    table, monitor = machine(), Monitor()
    monitor.update(table["heat"][:300], table["load"][:300])
    with pytest.raises(InputError, match=message):
        monitor.update(table["heat"][300:310], covariates)
