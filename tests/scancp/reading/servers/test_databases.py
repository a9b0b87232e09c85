import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import scancp as library
from benchmarks import local_servers
from benchmarks.local_servers import connect
from scancp import InputError
from tests.server_fixtures import started

pytestmark = [pytest.mark.filterwarnings("error::UserWarning"), pytest.mark.usefixtures("quick_retries")]

ALL = "SELECT * FROM loads"
WINDOW = {"since": "2024-03-02T06:00", "until": "2024-03-02T07:00"}


def at(port):
    return f"postgresql://scancp@127.0.0.1:{port}/postgres?sslmode=disable&gssencmode=disable"


@pytest.fixture
def sqlite(tmp_path, monkeypatch, loads):
    monkeypatch.chdir(tmp_path)
    rows = loads.tz_localize(None).stack().rename_axis(["time", "host"]).reset_index(name="value")
    with closing(sqlite3.connect("loads.db")) as connection:
        rows.astype({"time": str}).to_sql("loads", connection, index=False)
    return "sqlite:///loads.db"


@pytest.fixture(params=["postgresql", "sqlite"])
def database(request):
    if request.param == "sqlite":
        return request.getfixturevalue("sqlite")
    return at(request.getfixturevalue("postgresql_port"))


def test_rows_in_many_batches_give_the_series_that_a_file_would(database, loads, monkeypatch):
    monkeypatch.setattr("scancp._reading.servers.sql.BATCH_CELLS", 3000)
    frame = pd.DataFrame(library.read(database, query=f"{ALL} ORDER BY value;", timezone="UTC"))
    assert frame[["a", "b"]].equals(loads)


def test_since_and_until_are_bound_and_the_rest_of_the_query_is_left_alone(database, loads):
    query = (
        f"{ALL} WHERE time < :until AND time >= :since AND host LIKE 'a%' AND host <> ':since' -- it's :until"
    )
    (series,) = library.read(database, query=query, **WINDOW).values()
    assert series.tolist() == loads["a"]["2024-03-02 06:00":"2024-03-02 06:59"].tolist()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"query": "SELECT * FROM absent"}, "it answered: .*absent"),
        ({"query": f"{ALL} WHERE value > 1000"}, "no rows"),
        ({"query": ALL, "since": "30d"}, "--since would have no effect.*:since"),
        ({"query": f"{ALL} WHERE time > :since"}, "Say when that is with --since"),
        ({"query": ALL, "step": "1m"}, "--step applies only"),
        ({"query": ALL, "max_unpacked_mb": 0.1}, "Raise --max-unpacked-mb"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(database, options, cause):
    with pytest.raises(InputError, match=cause):
        library.read(database, **options)


def test_a_query_cannot_write(database):
    writes = ["DELETE FROM loads RETURNING *", "SELECT 1; COMMIT; DELETE FROM loads", "VACUUM INTO 'copy.db'"]
    for query in [*writes, f"{ALL} FOR UPDATE", "ATTACH 'copy.db' AS copy"]:
        with pytest.raises(InputError, match="one SELECT that only reads"):
            library.read(database, query=query)
    assert library.read(database, query="SELECT count(*) AS n FROM loads")["n"].tolist() == [26_000]
    assert not Path("copy.db").exists()


def test_a_function_cannot_write_either(postgresql_port):
    with connect(postgresql_port) as connection:
        connection.execute("CREATE SEQUENCE IF NOT EXISTS tickets")
    with pytest.raises(InputError, match="read-only transaction"):
        library.read(at(postgresql_port), query="SELECT nextval('tickets')")


def test_a_query_that_never_ends_is_given_up(database):
    query = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT max(i) FROM n"
    with pytest.raises(OSError, match=r"in 3 tries: .*within 0\.1 s.*--query-timeout"):
        library.read(database, query=query, query_timeout=0.1)


def test_the_types_of_postgresql_are_read_as_those_of_parquet(postgresql_port):
    query = """
        SELECT date '2024-01-01' + i AS day, (i * i % 7 / 4.0)::numeric AS price,
            nullif(i * i % 5, 4) AS count, make_interval(secs => i * i % 3) AS wait,
            gen_random_uuid() AS id, '{"a": 1}'::jsonb AS notes
        FROM generate_series(0, 11) AS i
    """
    frame = pd.DataFrame(library.read(at(postgresql_port), query=query))
    assert frame.fillna(-1).loc["2024-01-03"].to_dict() == {"price": 1, "count": -1, "wait": 1}


def test_a_query_that_fails_after_many_rows_gives_none(postgresql_port, monkeypatch):
    monkeypatch.setattr("scancp._reading.servers.sql.BATCH_CELLS", 100)
    with pytest.raises(InputError, match="division by zero"):
        library.read(at(postgresql_port), query="SELECT 1.0 / (900 - i) FROM generate_series(1, 999) AS i")


def test_an_answer_that_breaks_off_is_asked_for_again_and_never_used(
    postgresql_port, relay, loads, monkeypatch
):
    monkeypatch.setattr("scancp._reading.servers.sql.BATCH_CELLS", 3000)
    line = relay(postgresql_port, after=300_000, times=2)
    assert pd.DataFrame(library.read(at(line.port), query=ALL)).equals(loads)
    line = relay(postgresql_port, after=300_000, times=3)
    with pytest.raises(OSError, match="in 3 tries: its answer was cut off"):
        library.read(at(line.port), query=ALL)


def test_a_server_that_falls_silent_is_not_waited_for(postgresql_port, relay, monkeypatch):
    monkeypatch.setattr("scancp._reading.servers.postgresql.GRACE_SECONDS", 0)
    line = relay(postgresql_port, after=5_000, times=3, stall=True)
    with pytest.raises(OSError, match=r"in 3 tries: .*--query-timeout"):
        library.read(at(line.port), query=ALL, query_timeout=0.5)


def test_a_server_that_is_down_is_tried_again_and_a_wrong_password_is_not(
    postgresql_port, free_port, relay, monkeypatch
):
    with pytest.raises(OSError, match=r"in 3 tries: .*refused"):
        library.read(at(free_port), query=ALL)
    monkeypatch.setenv("PGPASSWORD", "hunter2")
    line = relay(postgresql_port)
    with pytest.raises(OSError, match=r"authentication failed.*PGPASSWORD") as caught:
        library.read(at(line.port), query=ALL)
    assert line.connections == 1
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    "address",
    [
        "postgresql://me:hunter2@127.0.0.1/db",
        "postgres://me:hunter2/x@127.0.0.1/db",
        "postgresql://127.0.0.1/db?user=me&password=hunter2",
        "postgresql://127.0.0.1/db?pass%77ord=hunter2",
        "postgresql://127.0.0.1/db?sslpassword=hunter2",
        "postgresql+psycopg://me:hunter2@127.0.0.1/db",
        "prometheus+http://me:hunter2@127.0.0.1",
        "prometheus+https://127.0.0.1/?token=hunter2",
    ],
)
def test_a_secret_in_an_address_is_refused_and_not_repeated(address, scancp):
    outcome = scancp("detect", address, "--query", "x", "--since", "1d")
    assert outcome.status == 2
    assert "must not hold credentials" in outcome.err
    assert "hunter2" not in outcome.err


@pytest.mark.parametrize("spelling", ["replace(time, ' ', 'T')", "replace(time, ' ', 'T') || 'Z'"])
def test_sqlite_compares_times_in_the_spelling_of_its_rows(sqlite, loads, spelling):
    rows = f"SELECT {spelling} AS time, host, value FROM loads"
    query = f"SELECT * FROM ({rows}) WHERE time >= :since AND time < :until"
    assert library.read(sqlite, query=query, **WINDOW)["a"].tolist() == loads["a"].iloc[1800:1860].tolist()


def test_sqlite_says_how_to_compare_seconds_since_1970(sqlite):
    query = "SELECT * FROM (SELECT strftime ('%s', time) + 0 AS time, host, value FROM loads) WHERE time < "
    with closing(sqlite3.connect("loads.db")) as connection:
        connection.execute(f"CREATE TABLE epochs AS {query} 1e10")
    with pytest.raises(InputError, match=r"unixepoch\(:since\)"):
        library.read(sqlite, query="SELECT * FROM epochs WHERE time < :until", until="2024-03-02")
    query = "SELECT * FROM epochs WHERE time < strftime('%s', :until) + 0"
    assert len(library.read(sqlite, query=query, until="2024-03-02")["a"]) == 1440


def test_a_sqlite_file_is_never_created_and_lies_beside_its_configuration(sqlite, scancp, monkeypatch):
    assert "there is no file" in scancp("detect", "sqlite:///absent.db", "--query", ALL).err
    assert not Path("absent.db").exists()
    assert "Name it as sqlite:///" in scancp("detect", "loads.db").err
    Path("job.toml").write_text(f'inputs = "{sqlite}"\n[read]\nquery = "{ALL} LIMIT 200"\n')
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert "200 rows, 2 series" in scancp("detect", "--config", "../job.toml", "--solver", "lstsq").err


def test_an_option_of_servers_is_refused_for_a_file(series_file):
    with pytest.raises(InputError, match="--since applies to"):
        library.read(series_file, since="30d")


def test_a_pooler_in_transaction_mode_serves_one_read_after_another(postgresql_port, loads):
    with started(local_servers.pgbouncer(postgresql_port)) as port:
        for _ in range(3):
            series = library.read(at(port), query=f"{ALL} WHERE time >= :since AND time < :until", **WINDOW)
            assert series["a"].tolist() == loads["a"].iloc[1800:1860].tolist()
        with connect(port) as connection:
            assert connection.execute("SELECT count(*) FROM pg_prepared_statements").fetchone() == (0,)
