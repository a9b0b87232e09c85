import pickle

import numpy as np
import pandas as pd
import pytest

from scancp import InputError
from scancp._reading.formats import parquet, parquet_spill
from scancp._reading.one_source import read_in_batches, read_source, split_source
from scancp._reading.options import ReadOptions
from scancp._reading.sources.files import find_sources

OPTIONS = ReadOptions()
TIMES = pd.date_range("2024-01-01", periods=20, tz="UTC", name="time")
WIDE = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 40)), TIMES, [f"s{n}" for n in range(40)])
WIDE.iloc[3, 30] = np.inf
WIDE["s35"] = np.nan
LONG = WIDE.melt(var_name="series", ignore_index=False).reset_index().drop(index=range(25, 31))

WRITERS = {
    "wide": WIDE.to_parquet,
    "wide with text": WIDE.astype({"s25": str}).assign(note="ok").to_parquet,
    "long by series": lambda path: LONG.to_parquet(path, row_group_size=70),
    "long by time": lambda path: LONG.sort_values("time").to_parquet(path, row_group_size=70),
    "long with numbers for names": LONG.assign(series=LONG["series"].str[1:].astype(int)).to_parquet,
    "long with untidy names": LONG.assign(series=["s1 ", None, *LONG["series"][2:]]).to_parquet,
    "long with two values": LONG.assign(other=-LONG["value"]).to_parquet,
    "long with iso text": LONG.astype({"time": str}).to_parquet,
    "partitioned by series": lambda path: LONG.to_parquet(path, partition_cols=["series"]),
    "partitioned by week": lambda path: LONG.assign(week=LONG["time"].dt.day // 7).to_parquet(
        path, partition_cols=["week"]
    ),
}


def source_of(write, folder):
    write(folder / "fleet.parquet")
    return find_sources([str(folder / "fleet.parquet")], OPTIONS)[0]


@pytest.mark.parametrize("form", WRITERS)
def test_the_pieces_together_give_exactly_the_whole(form, tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "BATCH_ROWS", 50)
    monkeypatch.setattr(parquet, "PROBED_ROWS", 400)
    source = source_of(WRITERS[form], tmp_path)
    whole = read_source(source, OPTIONS)
    pieces = pickle.loads(pickle.dumps(split_source(source, OPTIONS, 200)))
    readings = [read_source(piece, OPTIONS) for piece in pieces]
    assert len(whole.series) >= 37
    assert max(sum(map(len, reading.series.values())) for reading in readings) <= 200
    assert sorted(name for reading in readings for name in reading.series) == sorted(whole.series)
    assert {name: why for reading in readings for name, why in reading.rejected.items()} == whole.rejected
    assert [reading.hashes for reading in readings] == [whole.hashes] + [{}] * (len(readings) - 1)
    for reading in readings:
        for name, series in reading.series.items():
            pd.testing.assert_series_equal(series, whole.series[name], check_exact=True)


def test_a_piece_reads_only_the_row_groups_that_hold_its_series(tmp_path):
    pieces = split_source(source_of(WRITERS["long by series"], tmp_path), OPTIONS, 200)
    assert max(sum(group.rows for group in piece.piece.groups) for piece in pieces) <= 200 + 2 * 70


def test_a_small_table_and_other_formats_stay_whole(tmp_path):
    source = source_of(WIDE.to_parquet, tmp_path)
    assert split_source(source, OPTIONS, 10**6) == [source]
    source = source_of(WIDE.to_csv, tmp_path)
    assert split_source(source, OPTIONS, 10) == [source]


def test_a_table_replaced_after_the_split_is_not_misread(tmp_path):
    first, *_ = split_source(source_of(WIDE.to_parquet, tmp_path), OPTIONS, 200)
    source_of(WIDE.iloc[1:].to_parquet, tmp_path)
    with pytest.raises(InputError, match="replaced"):
        read_source(first, OPTIONS)


@pytest.mark.parametrize("form", ["long by time", "long with untidy names", "long with numbers for names"])
def test_a_table_whose_series_are_everywhere_is_read_a_bounded_number_of_times(form, tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "BATCH_ROWS", 50)
    monkeypatch.setattr(parquet_spill, "BUFFERED_CELLS", 100)
    source = source_of(WRITERS[form], tmp_path)
    whole = read_source(source, OPTIONS)
    pieces = split_source(source, OPTIONS, 40)
    rows_read = []
    batches = parquet.ParquetTable.batches

    def counting(table, names, groups, **options):
        rows_read.extend(group.rows for group in groups)
        return batches(table, names, groups, **options)

    monkeypatch.setattr(parquet.ParquetTable, "batches", counting)
    readings = [reading for piece in pieces for reading in read_in_batches(piece, OPTIONS)]
    assert len(readings) >= 20
    assert sum(rows_read) <= 8 * len(LONG)
    assert max(sum(map(len, reading.series.values())) for reading in readings) <= 40
    assert {name: why for reading in readings for name, why in reading.rejected.items()} == whole.rejected
    series = {name: one for reading in readings for name, one in reading.series.items()}
    assert series.keys() == whole.series.keys()
    assert all(one.equals(whole.series[name]) for name, one in series.items())
