import json
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from scancp import InputError
from scancp._reading.intake import Intake, sources_of
from scancp._reading.one_source import split_source
from scancp._reading.options import ReadOptions

HOURS = {"since": "2024-03-01", "until": "2024-03-01T01:39"}


@pytest.fixture
def fleet():
    times = pd.date_range("2024-03-01", periods=30, freq="h", name="time")
    rows = pd.MultiIndex.from_product([times, ["eu/west", "us"], ["a", "b"]], names=["time", "zone", "host"])
    return pd.DataFrame(np.random.default_rng(0).normal(size=(len(rows), 2)), rows, ["cpu", "disk"])


def test_the_columns_that_name_a_series_stay_fields(fleet, tmp_path, intake_of):
    fleet.to_csv(tmp_path / "fleet.csv")
    series, intake = intake_of(tmp_path / "fleet.csv", series_column="zone,host")
    assert list(intake.series_labels) == list(series)
    assert intake.series_labels["eu/west/b/disk"] == {"__name__": "disk", "zone": "eu/west", "host": "b"}


def test_the_pieces_of_a_parquet_table_have_the_labels_of_the_whole(fleet, tmp_path, intake_of):
    fleet.reset_index().to_parquet(tmp_path / "fleet.parquet")
    options = ReadOptions(series_column="zone,host")
    pieces = split_source(sources_of([str(tmp_path / "fleet.parquet")], options)[0], options, 120)
    intake = Intake()
    assert len(pieces) == 2
    assert len(dict(intake.read(pieces, options))) == 8
    assert intake.series_labels == intake_of(pieces[0].url, series_column="zone,host")[1].series_labels


def test_a_wide_table_among_others_is_labelled_by_its_column_and_its_file(fleet, tmp_path, intake_of):
    for host in "ab":
        fleet.xs(("us", host), level=["zone", "host"]).to_csv(tmp_path / f"{host}.csv")
    assert intake_of(tmp_path)[1].series_labels["b/cpu"] == {"__name__": "cpu", "__source__": "b"}


def test_a_saved_answer_keeps_its_labels_and_its_short_names(tmp_path, intake_of):
    points = [[1709251200 + 60 * step, str(step % 3)] for step in range(20)]
    result = [{"metric": {"__name__": "load", "host": host}, "values": points} for host in "ab"]
    answer = {"status": "success", "data": {"resultType": "matrix", "result": result}}
    (tmp_path / "answer.json").write_text(json.dumps(answer))
    labels = intake_of(tmp_path / "answer.json")[1].series_labels
    assert labels == {host: {"__name__": "load", "host": host} for host in "ab"}


def test_each_of_several_queries_gives_its_series_with_their_labels(prometheus_port, intake_of):
    queries = ['load{instance="a"}', "double=2 * sum by (job) (load)"]
    _, intake = intake_of(f"prometheus+http://127.0.0.1:{prometheus_port}", query=queries, **HOURS)
    assert intake.series_labels == {
        'load{instance="a",job="web"}': {"__name__": "load", "instance": "a", "job": "web"},
        'double{job="web"}': {"__name__": "double", "job": "web"},
    }
    assert len(intake.hashes) == 2


def test_a_query_that_fails_fails_the_whole_input(prometheus_port, intake_of):
    with pytest.raises(InputError, match=r"\(query 2\): .* no series for 'absent'"):
        intake_of(f"prometheus+http://127.0.0.1:{prometheus_port}", query=["load", "absent"], **HOURS)


def test_named_sql_queries_are_told_apart(fleet, tmp_path, intake_of):
    with closing(sqlite3.connect(tmp_path / "fleet.db")) as connection:
        fleet.to_sql("fleet", connection)
    queries = {name: f"SELECT time, host, {name} FROM fleet WHERE zone = 'us'" for name in ("cpu", "disk")}
    _, intake = intake_of(f"sqlite:///{tmp_path}/fleet.db", query=queries)
    assert intake.series_labels["disk/a"] == {"__name__": "disk", "host": "a"}
    assert len(intake.series_labels) == 4
