import sqlite3
from contextlib import closing
from functools import partial

import numpy as np
import pandas as pd
import pytest

import scancp as library
from scancp import InputError
from scancp._reading.servers import sql, sqlite_access

pytestmark = [pytest.mark.filterwarnings("error::UserWarning"), pytest.mark.usefixtures("quick_retries")]

TIMES = pd.date_range("2024-03-01", periods=96, freq="h", tz="UTC")
VALUES = np.random.default_rng(0).normal(size=len(TIMES))
WINDOW = {"since": "2024-03-02T06:00", "until": "2024-03-03T18:00"}

# How a logger stores times that are given in its own zone.
STORED = {
    "epoch": lambda times: times.as_unit("s").astype("int64"),
    "local": lambda times: times.strftime("%F %T"),
    "local with T": lambda times: times.strftime("%FT%T"),
    "local minutes": lambda times: times.strftime("%F %H:%M"),
    "UTC": lambda times: times.tz_convert("UTC").strftime("%FT%T.000Z"),
    "offset": lambda times: times.map(pd.Timestamp.isoformat),
    "day first": lambda times: times.strftime("%d/%m/%Y %T"),
}


def database(folder, times, journal="delete"):
    with closing(sqlite3.connect(folder / "log.db")) as connection:
        connection.execute(f"PRAGMA journal_mode = {journal}")
        pd.DataFrame({"time": times, "value": VALUES}).to_sql("log", connection, index=False)
    return f"sqlite:///{folder}/log.db"


@pytest.mark.parametrize("zone", ["UTC", "America/Los_Angeles", "Asia/Tokyo"])
@pytest.mark.parametrize(
    ("stored", "column", "bound"),
    [
        *((stored, "time", "{}") for stored in STORED if stored not in ("epoch", "day first")),
        ("epoch", "time", "unixepoch({})"),
        ("epoch", "time", "CAST(strftime('%s', {}) AS INTEGER)"),
        ("epoch", "datetime(time, 'unixepoch')", "{}"),
        ("local with T", "datetime(time)", "{}"),
        ("local with T", "unixepoch(time)", "unixepoch({})"),
        ("local", "julianday( time )", "julianday( {} )"),
        ("UTC", "unixepoch(time)", "unixepoch({})"),
        ("offset", "datetime(time)", "datetime({})"),
    ],
)
def test_every_row_of_the_window_is_read_and_no_other(tmp_path, zone, stored, column, bound):
    times = TIMES.tz_convert(zone)
    window = f"{column} >= {bound.format(':since')} AND {column} < {bound.format(':until')}"
    query = f"SELECT value FROM log WHERE {window} AND strftime('%Y', 'now') > '2000'"
    series = library.read(database(tmp_path, STORED[stored](times)), query=query, timezone=zone, **WINDOW)
    assert series["value"].tolist() == VALUES[(times >= WINDOW["since"]) & (times < WINDOW["until"])].tolist()


def test_a_first_row_without_a_time_does_not_shift_the_window(tmp_path):
    times = TIMES.tz_convert("Asia/Tokyo")
    address = database(tmp_path, [None, *STORED["local"](times)[1:]])
    query = "SELECT value FROM log WHERE time >= :since AND time < :until"
    series = library.read(address, query=query, timezone="Asia/Tokyo", **WINDOW)
    assert series["value"].tolist() == VALUES[(times >= WINDOW["since"]) & (times < WINDOW["until"])].tolist()


def test_times_that_do_not_sort_as_text_are_refused(tmp_path):
    query = "SELECT * FROM log WHERE time BETWEEN :since AND :until"
    with pytest.raises(InputError, match="such as '01/03/2024 00:00:00', do not sort as text"):
        library.read(database(tmp_path, STORED["day first"](TIMES)), query=query, **WINDOW)


@pytest.mark.parametrize("journal", ["delete", "wal"])
def test_a_writer_gets_its_turn_during_a_slow_read_and_the_read_sees_one_state(
    tmp_path, monkeypatch, journal
):
    address = database(tmp_path, STORED["local"](TIMES), journal)
    monkeypatch.setattr(sqlite_access, "SHORTEST_LOCK_SECONDS", 0)
    monkeypatch.setattr(sqlite_access, "COPIED_BYTES_A_SECOND", float("inf"))
    monkeypatch.setattr("scancp._reading.servers.sqlite.STEPS_A_LOOK", 10)
    monkeypatch.setattr(sql, "BATCH_CELLS", 20)
    convert = sql.column_of

    def write_and_convert(cells):
        with closing(sqlite3.connect(tmp_path / "log.db", timeout=0)) as writer, writer:
            writer.execute("UPDATE log SET value = value + 1")
        return convert(cells)

    monkeypatch.setattr(sql, "column_of", write_and_convert)
    assert library.read(address, query="SELECT * FROM log")["value"].tolist() == VALUES.tolist()
    assert library.read(address, query="SELECT * FROM log")["value"].iloc[0] > VALUES[0] + 5


def test_a_read_leaves_no_files_beside_a_database_with_a_write_ahead_log(tmp_path):
    address = database(tmp_path, STORED["local"](TIMES), "wal")
    assert len(library.read(address, query="SELECT * FROM log")["value"]) == len(TIMES)
    assert [path.name for path in tmp_path.iterdir()] == ["log.db"]


def test_rows_that_are_only_in_the_write_ahead_log_are_read(tmp_path):
    address = database(tmp_path, STORED["local"](TIMES), "wal")
    with closing(sqlite3.connect(tmp_path / "log.db")) as writer:
        with writer:
            writer.execute("INSERT INTO log VALUES ('2024-04-01 00:00:00', 7)")
        assert library.read(address, query="SELECT * FROM log")["value"].iloc[-1] == 7


def test_a_file_that_is_written_too_often_to_be_copied_in_steps_is_copied_at_once(tmp_path, monkeypatch):
    database(tmp_path, STORED["local"](TIMES))
    with closing(sqlite3.connect(tmp_path / "log.db", timeout=0, isolation_level=None)) as writer:
        writer.execute("PRAGMA synchronous = OFF")
        writer.execute("CREATE TABLE ballast AS SELECT zeroblob(10000000)")

        class Interrupted(sqlite3.Connection):
            def backup(self, target, *, pages, progress):
                def write_between_steps(status, remaining, total):
                    if remaining < total / 4:
                        writer.execute("INSERT INTO log VALUES ('2024-04-01', 7)")
                    progress(status, remaining, total)

                super().backup(target, pages=pages, progress=write_between_steps)

        monkeypatch.setattr(sqlite3, "connect", partial(sqlite3.connect, factory=Interrupted))
        with sqlite_access.Database.at(tmp_path / "log.db", 0).copy() as copy:
            assert copy.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
            assert copy.execute("SELECT count(*) FROM log").fetchone()[0] > len(TIMES)
