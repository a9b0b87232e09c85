"""Columns that label series without naming them."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from scancp import InputError
from scancp._reading.intake import Intake, sources_of
from scancp._reading.one_source import split_source
from scancp._reading.options import ReadOptions
from scancp._reading.pinned_job import pin_input
from scancp._reading.sources.source import resumed

ZONES = {f"h{number}": "east" if number % 4 < 2 else "west" for number in range(12)}
LABELS = {
    f"{service}/{host}": {"service": service, "host": host, "zone": zone}
    for service in ("cart", "pay")
    for host, zone in ZONES.items()
}


@pytest.fixture
def fleet():
    """Its `state` changes in one row of one series, and its `event` is empty in all other rows."""
    times = pd.date_range("2024-03-01", periods=48, freq="h")
    rows = [{"time": time, **labels} for time in times for labels in LABELS.values()]
    table = pd.DataFrame(rows)[["time", "service", "zone", "host"]]
    table["value"] = np.random.default_rng(0).normal(size=len(table))
    table["state"] = np.where(table.index == 700, "draining", "up")
    table["event"] = np.where(table.index == 700, "restart", None)
    return table


def moved(fleet):
    return fleet.assign(
        zone=fleet["zone"].mask((fleet["host"] == "h0") & (fleet["time"] > "2024-03-02T20"), "north")
    )


def test_a_column_that_is_constant_within_every_series_is_a_label(fleet, read):
    fleet.loc[[3, len(fleet) - 1], "zone"] = None
    fleet.loc[24, "zone"] = "east "
    reading = read(fleet.to_csv(index=False))
    assert reading.series_labels == LABELS
    assert "tagged by 'zone'; ignored 'state', 'event'" in reading.summary


def test_none_leaves_only_the_labels_of_the_name(fleet, read):
    reading = read(fleet.to_csv(index=False), tag_columns="none")
    assert reading.series_labels["pay/h2"] == {"service": "pay", "host": "h2"}
    assert reading.doubts == ()


def test_a_given_column_may_hold_numbers_and_one_that_is_absent_is_named(fleet, read):
    reading = read(fleet.assign(rack=7).to_csv(index=False), tag_columns="Rack,room")
    assert reading.series_labels["pay/h2"] == {"service": "pay", "host": "h2", "rack": "7"}
    assert reading.doubts == ("there is no column 'room' to label the series: check --tag-columns",)


@pytest.mark.parametrize("partitions", [None, ["zone"]])
@pytest.mark.parametrize("batch_samples", [50, 400, 10**6])
def test_all_pieces_and_batches_of_parquet_agree(fleet, tmp_path, monkeypatch, batch_samples, partitions):
    monkeypatch.setattr("scancp._reading.formats.parquet.PROBED_ROWS", 300)
    monkeypatch.setattr("scancp._reading.formats.parquet.BATCH_ROWS", 100)
    fleet["message"] = [f"request {number}" for number in fleet.index]
    fleet.astype({"host": "category"}).to_parquet(tmp_path / "t.parquet", partition_cols=partitions)
    options = ReadOptions(series_column="host,service")
    pieces = split_source(sources_of([str(tmp_path / "t.parquet")], options)[0], options, batch_samples)
    intake = Intake()
    assert len(dict(intake.read(pieces, options))) == len(LABELS)
    assert (len(pieces) > 1) == (batch_samples < len(fleet))
    assert intake.series_labels == {f"{own['host']}/{own['service']}": own for own in LABELS.values()}


def test_files_that_continue_each_other_may_gain_the_column(fleet, tmp_path, intake_of):
    first = fleet["time"] < "2024-03-01T12"
    fleet[first].drop(columns="zone").to_csv(tmp_path / "load_2024-03-01.csv", index=False)
    fleet[~first].to_csv(tmp_path / "load_2024-03-02.csv", index=False)
    labels = intake_of(tmp_path, series_column="service,host")[1].series_labels
    assert [own["zone"] for own in labels.values()] == [own["zone"] for own in LABELS.values()]


def test_the_wide_table_of_one_host_is_tagged(fleet, tmp_path, intake_of):
    for host in ("h0", "h2"):
        own = fleet[(fleet["host"] == host) & (fleet["service"] == "pay")]
        own[["time", "zone", "value"]].to_csv(tmp_path / f"{host}.csv", index=False)
    assert intake_of(tmp_path)[1].series_labels["h2"] == {"__source__": "h2", "zone": "west"}


def test_a_table_with_time_along_its_columns_is_tagged(fleet, read):
    rows = fleet[fleet["service"] == "pay"].pivot(index=["host", "zone"], columns="time", values="value")
    assert read(rows.to_csv()).series_labels["h2"] == {"host": "h2", "zone": "west"}


def test_a_few_new_rows_of_sql_have_the_labels_of_all(fleet, tmp_path):
    with closing(sqlite3.connect(tmp_path / "fleet.db")) as connection:
        fleet.to_sql("fleet", connection, index=False)
    options = ReadOptions(query="SELECT * FROM fleet WHERE time >= :since", since="2024-03-01")
    (source,) = sources_of([f"sqlite:///{tmp_path}/fleet.db"], options)
    whole = Intake()
    new = Intake()
    list(whole.read([source], options))
    rest = resumed(source, pd.Timestamp("2024-03-02T23", tz="UTC"), whole.pins[source.label])
    assert {len(series) for _, series in new.read([rest], options)} == {1}
    assert whole.series_labels == new.series_labels == LABELS


def test_a_followed_series_keeps_the_labels_that_outlast_a_rollout(fleet, read):
    fleet["version"] = np.where(fleet["time"] < "2024-03-02", "old", "new")
    fleet["image"] = "app:" + fleet["version"]
    text = fleet.to_csv(index=False)
    assert read(text, follow="version").series_labels == LABELS
    assert read(text, follow="version", tag_columns="image").series_labels["pay/h2"]["image"] == "app:new"
    assert "pass --follow version" in read(text, series_column="service,host,version").doubts[0]


def test_a_job_file_keeps_the_label_when_a_host_moves_and_fails_without_it(fleet, tmp_path, read):
    path = tmp_path / "fleet.csv"
    fleet.to_csv(path, index=False)
    pinned = pin_input([str(path)], ReadOptions()).options.model_dump(exclude_defaults=True)
    assert pinned["tag_columns"] == ("zone",)
    labels = read(moved(fleet)[::-1].to_csv(index=False), **pinned).series_labels
    assert [labels[name]["zone"] for name in ("pay/h0", "pay/h1")] == ["north", "east"]
    with pytest.raises(InputError, match="no longer fits the job file: it has no column 'zone'"):
        read(fleet.drop(columns="zone").to_csv(index=False), **pinned)
