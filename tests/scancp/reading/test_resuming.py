import json
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from scancp._reading.intake import Intake, sources_of
from scancp._reading.options import ReadOptions
from scancp._reading.sources.content import file_version
from scancp._reading.sources.source import resumed


def read_and_resume(address, after, **settings):
    """The series of a whole read, and those of one that resumes it."""
    options = ReadOptions(**settings)
    (source,) = sources_of([address], options)
    intake = Intake()
    whole = dict(intake.read([source], options))
    pins = json.loads(json.dumps(intake.pins[source.label]))
    return whole, dict(Intake().read([resumed(source, pd.Timestamp(after, tz="UTC"), pins)], options))


@pytest.mark.parametrize(("since", "count"), [("2024-03-01T01:30:20", 9), ("2020", 100), ("2024-04", 1)])
def test_prometheus_is_asked_only_for_the_later_steps(prometheus_port, since, count):
    address = f"prometheus+http://127.0.0.1:{prometheus_port}"
    whole, new = read_and_resume(address, since, query="load", since="2024-03-01", until="2024-03-01T01:39")
    assert new.keys() == whole.keys()
    assert all(series.equals(whole[name].iloc[-count:]) for name, series in new.items())


@pytest.mark.parametrize(("since", "count"), [("2024-03-01T01:39", 1), ("2024-03-02", 0)])
def test_a_few_new_rows_of_sql_keep_their_names_and_none_are_no_error(loads, tmp_path, since, count):
    rows = loads.iloc[:100].tz_localize(None).stack().rename_axis(["time", "who"]).reset_index(name="load")
    with closing(sqlite3.connect(tmp_path / "loads.db")) as connection:
        rows.astype({"time": str}).to_sql("loads", connection, index=False)
    query = "SELECT time, who, 59.9 AS lat, load FROM loads WHERE time >= :since"
    whole, new = read_and_resume(f"sqlite:///{tmp_path}/loads.db", since, query=query, since="2024-03-01")
    assert list(whole) == ["a/load", "b/load"]
    assert list(new) == list(whole) * count
    assert all(series.equals(whole[name].iloc[-1:]) for name, series in new.items())


def test_the_version_of_files_changes_with_any_of_them(tmp_path):
    def version():
        (source,) = sources_of([str(tmp_path)], ReadOptions())
        return file_version(source)

    for day in (1, 2):
        (tmp_path / f"flow_2024-03-0{day}.csv").write_text("1\n")
    first = version()
    assert version() == first
    (tmp_path / "flow_2024-03-02.csv").write_text("1\n2\n")
    assert version() != first
