"""`scancp.read`."""

import logging
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scancp as library
from scancp import InputError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch, fleet):
    monkeypatch.chdir(tmp_path)
    fleet.to_csv("fleet.csv")


@pytest.mark.parametrize("source", ["fleet.csv", Path("fleet.csv"), ["fleet.csv"]], ids=repr)
def test_a_table_gives_its_series_by_name_and_nothing_is_printed(fleet, source, capfd):
    series = library.read(source)
    assert list(series) == [each.name for each in series.values()] == ["a", "b", "c"]
    pd.testing.assert_frame_equal(pd.DataFrame(series), fleet, check_freq=False, check_index_type=False)
    assert tuple(capfd.readouterr()) == ("", "")


def test_the_series_are_those_that_the_command_scans(scancp, fleet):
    fleet[["b"]].to_csv("other.csv", sep=";", decimal=",")
    rows = scancp("detect", "fleet.csv", "other.csv", "--columns", "b", "--solver", "lstsq", "--json").rows
    series = library.read(["fleet.csv", "other.csv"], columns=["b"])
    found = [
        (name, at) for name, y in series.items() for at in library.scan_cp(y, solver="lstsq").changepoints
    ]
    assert len(found) == 4
    assert found == [(row["series"], row["index"]) for row in rows]


def test_the_log_says_what_was_read(caplog):
    with caplog.at_level(logging.INFO, "scancp"):
        library.read("fleet.csv")
    assert caplog.messages == ["Read fleet.csv: 1,200 rows, 3 series from 'a', 'b', 'c'; time from 'time'."]


def test_a_broken_series_is_left_out_with_a_warning(fleet):
    fleet.replace(fleet["b"].iloc[7], np.inf).to_csv("fleet.csv")
    with pytest.warns(UserWarning, match=r"Set aside 1 series:\n  b: .*line 9") as caught:
        assert list(library.read("fleet.csv")) == ["a", "c"]
    assert caught[0].filename == __file__
    with pytest.raises(InputError, match="line 9"):
        library.read("fleet.csv", columns="b")


def test_a_cure_is_also_named_as_a_keyword():
    Path("twice.csv").write_text("time,flow\n2024-01-01,1.5\n2024-01-02,2.5\n2024-01-02,3.5\n")
    with pytest.raises(InputError, match="In Python: duplicate_times="):
        library.read("twice.csv")
    assert library.read("twice.csv", duplicate_times="average")["flow"].tolist() == [1.5, 3.0]


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        ("absent.csv", {}, "absent.csv does not exist"),
        ("", {}, "empty text"),
        ([], {}, "empty list"),
        (None, {}, "source must be a path or an address"),
        (pd.DataFrame(), {}, "not a DataFrame"),
        ("s3://key:hunter2@bucket/in.csv", {}, "must not hold credentials"),
        ("fleet.csv", {"time_col": "time"}, "Did you mean time_column?"),
        ("fleet.csv", {"alpha": 0.1}, "Its options are time_column, "),
        ("fleet.csv", {"timezone": "Mars"}, "timezone must be a time zone"),
        ("fleet.csv", {"header": False}, "header should be 'yes' or 'no', not False"),
        ("fleet.csv", {"columns": ["d"]}, "'d'"),
    ],
)
def test_a_mistake_is_refused_with_its_cause_alone(source, options, cause):
    with pytest.raises(InputError, match=re.escape(cause)) as caught:
        library.read(source, **options)
    assert caught.value.__cause__ is None
    assert "hunter2" not in str(caught.value)


def test_a_bucket_is_read_and_its_refusal_is_an_os_error(s3, bucket, fleet):
    fleet.to_csv(f"{bucket}/fleet.csv")
    assert list(library.read(f"{bucket}/fleet.csv")) == ["a", "b", "c"]
    s3.gate = lambda method, path: 403
    with pytest.raises(OSError, match=f"Cannot read {bucket}/fleet.csv"):
        library.read(f"{bucket}/fleet.csv")
