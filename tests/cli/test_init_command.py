import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scancp as library

TIMES = pd.date_range("2024-03-01", periods=60, name="time")
WIDE = pd.DataFrame(np.random.default_rng(0).normal(20, 1, (60, 2)).round(3), TIMES, ["flow", "heat"])
LONG = WIDE.melt(var_name="sensor", ignore_index=False)

FILES = {
    "wide": WIDE.to_csv(),
    "long": LONG.to_csv(),
    "european": WIDE.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"),
    "month first, short year": WIDE.to_csv(date_format="%m/%d/%y"),
    "epochs": WIDE.set_axis(TIMES.as_unit("ms").astype("int64")).to_csv(),
    "no header, under a title": "Pump house\n\n" + WIDE.to_csv(header=False),
    "no times": WIDE["flow"].to_csv(index=False),
    "calendar columns": WIDE.assign(year=2024, month=TIMES.month, day=TIMES.day).to_csv(index=False),
    "a column that describes the rows": LONG.rename(columns={"value": "level"}).assign(lat=59.9).to_csv(),
    "a missing code": WIDE.mask(WIDE > 21, -999).to_csv(),
    "thousands": (WIDE * 1000.5).to_csv(float_format="{:,.1f}".format),
    "time along the columns": WIDE.set_axis(TIMES.strftime("%F")).T.to_csv(index_label="sensor"),
    "json lines": WIDE.reset_index().to_json(orient="records", lines=True, date_format="iso"),
    "awkward names": WIDE.set_axis(['a, "b"', "c\\d é"], axis=1).to_csv(),
}


def job(path="job.toml"):
    return tomllib.loads(Path(path).read_text("utf-8"))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("form", FILES)
def test_the_job_file_reads_the_input_as_it_was_guessed(scancp, form):
    Path("in.csv").write_text(FILES[form], "utf-8")
    outcome = scancp("init", "in.csv")
    assert outcome.status == 0, outcome.err
    assert tomllib.loads(outcome.out) == job()
    guessed, pinned = library.read("in.csv"), library.read("in.csv", **job()["read"])
    assert list(pinned) == list(guessed)
    assert all(series.equals(guessed[name]) for name, series in pinned.items())


def test_the_job_file_states_the_columns_their_roles_and_the_formats(scancp):
    Path("in.csv").write_text(FILES["european"])
    Path("jobs").mkdir()
    scancp("init", "in.csv", "--config", "jobs/pump.toml", "--timezone", "Europe/Oslo")
    assert job("jobs/pump.toml") == {
        "inputs": ["../in.csv"],
        "out": "../results",
        "read": {
            "time_column": "time",
            "series_column": "none",
            "columns": ["flow", "heat"],
            "tag_columns": [],
            "label_column": "none",
            "time_format": "%d.%m.%Y %H:%M",
            "timezone": "Europe/Oslo",
            "decimal": ",",
            "thousands": False,
            "delimiter": ";",
            "header": "yes",
            "pinned": True,
        },
    }
    assert scancp("detect", "--config", "jobs/pump.toml", "--method", "moving-window").status == 0


@pytest.mark.parametrize(
    ("first", "later", "cause"),
    [
        (
            "wide",
            WIDE.rename(columns={"heat": "Heat"}).to_csv(),
            "no column 'heat', but 'time', 'flow', 'Heat'",
        ),
        ("wide", WIDE.to_csv(index=False), "no column 'time'"),
        ("wide", LONG.to_csv(), "no column 'flow', 'heat'"),
        ("wide", WIDE.to_csv(sep=";"), "no column"),
        ("wide", WIDE.to_csv(date_format="%d/%m/%Y"), "holds '01/03/2024', which is not a time"),
        ("wide", FILES["epochs"], "is not a time"),
        ("wide", WIDE.to_csv(decimal=",", float_format="%.3f"), "is not a number"),
        ("wide", WIDE.assign(heat="warm").to_csv(), "holds 'warm', which is not a number"),
        (
            "epochs",
            WIDE.set_axis(TIMES.as_unit("s").astype("int64")).to_csv(),
            "in epoch-s, and not in epoch-ms",
        ),
        ("epochs", FILES["wide"], "is not a time"),
        ("time along the columns", LONG.to_csv(), "the job file pins none"),
    ],
    ids=lambda value: value[:24],
)
def test_an_input_that_no_longer_fits_fails_with_the_cause(scancp, first, later, cause):
    Path("in.csv").write_text(FILES[first])
    scancp("init", "in.csv")
    Path("in.csv").write_text(later)
    outcome = scancp("detect", "--config", "job.toml")
    assert (outcome.status, outcome.out) == (2, "")
    assert "in.csv: it no longer fits the job file" in outcome.err
    assert cause in outcome.err


def test_a_new_code_for_missing_samples_is_not_guessed(scancp):
    Path("in.csv").write_text(FILES["wide"])
    scancp("init", "in.csv")
    Path("in.csv").write_text(FILES["a missing code"])
    assert 'Add "-999" to missing' in scancp("detect", "--config", "job.toml").err


def test_a_new_file_that_does_not_fit_is_named_and_the_others_stay_joined(scancp):
    Path("logs").mkdir()
    WIDE.iloc[:20, :1].to_csv("logs/2024-03-01.csv")
    WIDE.iloc[20:40].to_csv("logs/2024-03-21.csv")
    assert scancp("init", "logs").status == 0
    WIDE.iloc[40:].rename(columns={"heat": "warmth"}).to_csv("logs/2024-04-10.csv")
    with pytest.warns(UserWarning, match=r"2024-04-10\.csv: it no longer fits the job file"):
        assert len(library.read("logs", **job()["read"])["heat"]) == 40


def test_tables_with_different_roles_need_a_job_each(scancp):
    Path("a.csv").write_text(FILES["wide"])
    Path("b.csv").write_text(FILES["long"])
    outcome = scancp("init", "a.csv", "b.csv")
    assert outcome.status == 2
    assert "Make a job for each kind of table" in outcome.err
    assert not Path("job.toml").exists()


def test_a_job_file_is_replaced_only_on_request(scancp):
    Path("in.csv").write_text(FILES["wide"])
    Path("job.toml").write_text("# mine")
    assert scancp("init", "in.csv").status == 2
    assert Path("job.toml").read_text() == "# mine"
    assert scancp("init", "in.csv", "--force").status == 0
    assert job()["read"]["pinned"]


def test_a_query_is_kept_with_its_moving_window(scancp, prometheus_port):
    address = f"prometheus+http://127.0.0.1:{prometheus_port}"
    assert scancp("init", address, "--query", "vector(1)", "--since", "1h").status == 0
    assert job()["read"] == {"query": "vector(1)", "since": "1h", "pinned": True}
