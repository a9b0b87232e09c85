import numpy as np
import pandas as pd
import pytest

NOISE = np.random.default_rng(0).normal(20, 1, 120).round(2)
ROWS = np.arange(len(NOISE))


@pytest.mark.parametrize("counter", ["", "n", "index", "t", "time"])
@pytest.mark.parametrize("digits", [2, 4, 12])
def test_a_decimal_year_beside_a_row_counter_is_the_time(read, counter, digits):
    years = (1990 + ROWS / 12).round(digits)
    series = read(pd.DataFrame({counter: ROWS + 1, "when": years, "co2": NOISE}).to_csv(index=False)).series
    assert list(series) == ["co2"]
    assert series["co2"].index.tolist() == years.tolist()


def test_a_measurement_that_rises_through_the_years_is_still_a_series(values):
    meter = 1990 + np.random.default_rng(1).exponential(0.1, len(ROWS)).cumsum()
    assert list(values(pd.DataFrame({"n": ROWS, "meter": meter, "v": NOISE}).to_csv(index=False))) == [
        "meter",
        "v",
    ]


@pytest.mark.parametrize("style", ["%Y%m", "%y%m", "%m%d", "%d%m", "%Y%j", "%G%V"])
def test_parts_of_the_date_that_are_written_side_by_side_are_no_series(values, style):
    days = pd.date_range("2023-11-01", periods=len(NOISE))
    table = pd.DataFrame({"date": days, "v": NOISE, "helper": days.strftime(style).astype(int)})
    assert list(values(table.to_csv(index=False))) == ["v"]


@pytest.mark.parametrize("stray", ["PRESSURE", "pressure.", "\uff50ressure"])
def test_names_that_are_spelled_alike_are_both_named(read, stray):
    table = pd.DataFrame({"time": ROWS, "sensor": "pressure", "value": NOISE})
    table.loc[60, "sensor"] = stray
    (doubt,) = read(table.to_csv(index=False)).doubts
    assert doubt.startswith(f"'pressure', '{stray}' differ only in case or punctuation")


def history(commits):
    hashes = [f"{0xABCDEF00 + 7919 * commit:x}" for commit in commits]
    return pd.DataFrame({"time": ROWS, "commit": hashes, "ms": NOISE}).to_csv(index=False)


def test_the_runs_of_one_commit_are_one_sample_and_no_row_moves(values):
    commits = np.r_[ROWS[:50], [49] * 20, ROWS[70:119], 3]
    expected = [*NOISE[:49], np.median(NOISE[49:70]), *[None] * 20, *NOISE[70:119], None]
    expected[3] = np.median(NOISE[[3, 119]])
    assert values(history(commits))["ms"] == expected


def test_a_service_that_reports_its_commit_keeps_every_sample(values):
    assert values(history(ROWS // 30))["ms"] == NOISE.tolist()
