import base64
import re

import numpy as np
import pandas as pd
import pytest

import scancp as library
from scancp import InputError

pytestmark = [pytest.mark.filterwarnings("error::UserWarning"), pytest.mark.usefixtures("quick_retries")]

A, B = (f'load{{instance="{name}",job="web"}}' for name in "ab")
WHOLE = {"since": "2024-03-01", "until": "2024-03-10T00:39"}
HOURS = {"since": "2024-03-01", "until": "2024-03-01T01:39"}
POINTS = {"resultType": "matrix", "result": [{"metric": {}, "values": [[1709251200, "1.5"]]}]}


def at(port):
    return f"prometheus+http://127.0.0.1:{port}"


def test_more_points_and_samples_than_one_answer_holds_come_whole(prometheus_port, relay, loads):
    line = relay(prometheus_port)
    series = library.read(at(line.port), query="load", **WHOLE)
    pd.testing.assert_frame_equal(
        pd.DataFrame(series), loads.set_axis([A, B], axis=1), check_exact=True, check_freq=False
    )
    starts = re.findall(rb"&start=(\d+)", line.heard)
    assert len(starts) > len(set(starts)) > 2  # A page was refused, and asked for again in parts.


def test_the_changes_are_those_of_the_same_data_in_parquet(prometheus_port, loads, scancp):
    loads.set_axis([A, B], axis=1).to_parquet("loads.parquet")
    window = [word for name, time in WHOLE.items() for word in (f"--{name}", time)]
    rows = scancp(
        "detect", at(prometheus_port), "--query", "load", *window, "--solver", "lstsq", "--json"
    ).rows
    assert (A, 7000) in [(row["series"], row["index"]) for row in rows]
    assert rows == scancp("detect", "loads.parquet", "--solver", "lstsq", "--json").rows


def test_a_name_does_not_depend_on_the_other_series(prometheus_port):
    assert list(library.read(at(prometheus_port), query='load{instance="a"}', **HOURS)) == [A]
    assert list(library.read(at(prometheus_port), query="sum by (job) (load)", **HOURS)) == ['{job="web"}']
    assert list(library.read(at(prometheus_port), query="sum(load)" + " " * 3000, **HOURS)) == ["value"]


def test_the_steps_lie_on_the_clock_and_end_before_now(prometheus_port):
    (times,) = library.read(
        at(prometheus_port), query="vector(1)", since="1h7s", until="2100-01-01", step="5m"
    ).values()
    assert len(times) in (12, 13)
    assert times.index.equals(times.index.floor("5min"))
    assert times.index[-1] <= pd.Timestamp.now("UTC")


def test_nan_and_absent_points_are_missing_samples(prometheus_port):
    series = library.read(at(prometheus_port), query="holed", **HOURS)["holed"]
    assert len(series) == 100
    # Prometheus itself repeats a sample for five minutes.
    assert set(np.flatnonzero(series.isna())) - {44} == {10, *range(45, 60)}


@pytest.mark.parametrize("query", ["requests_total", "sum(requests_total)"])
def test_a_raw_counter_is_warned_of_and_its_rate_is_not(prometheus_port, query):
    with pytest.warns(UserWarning, match=r"raw counter.*rate\(\)"):
        library.read(at(prometheus_port), query=query, **HOURS)
    assert library.read(at(prometheus_port), query="rate(requests_total[5m])", **HOURS)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"query": "rate(load"}, "400 Bad Request.*parse error.*Correct --query"),
        ({"query": "absent_metric"}, "no series for 'absent_metric', every 1m from 2024-03-01 00:00:00"),
        ({"query": "load @ end()"}, "page to page"),
        ({"query": "max_over_time(vector(1)[1d:1s])"}, "too many samples.*Select fewer"),
        ({"query": None}, "such as --query"),
        ({"since": None}, "such as --since 30d"),
        ({"since": "last week"}, "since must be a time"),
        ({"since": "2024-04-01"}, "not before --until"),
        ({"step": "60"}, "step must be a span"),
        ({"accept_warnings": "slow|"}, "must be a regular expression that needs some text"),
        ({"accept_warnings": "(slow"}, "must be a regular expression"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(prometheus_port, options, cause):
    with pytest.raises(InputError, match=cause):
        library.read(at(prometheus_port), **{"query": "load", **HOURS, **options})


def test_a_wrong_path_is_told_from_a_wrong_query(prometheus_port):
    with pytest.raises(InputError, match=r"404 Not Found.*Check that Prometheus' API is at"):
        library.read(f"{at(prometheus_port)}/wrong", query="load", **HOURS)


@pytest.mark.parametrize("stall", [False, True])
def test_an_answer_that_breaks_off_is_asked_for_again_and_never_used(prometheus_port, relay, loads, stall):
    line = relay(prometheus_port, after=500, times=1, stall=stall)
    options = {"query": "load", "query_timeout": 4 if stall else 60, **HOURS}
    assert library.read(at(line.port), **options)[A].tolist() == loads["a"].iloc[:100].tolist()
    line = relay(prometheus_port, after=0 if stall else 500, times=9, stall=stall)
    with pytest.raises(OSError, match=f"in 3 tries: .*{'raise --query-timeout' if stall else 'cut off'}"):
        library.read(at(line.port), **options | {"query_timeout": 0.3 if stall else 60})
    assert stall or line.connections == 3


def test_a_server_that_is_down_gives_one_line_and_status_1(scancp, free_port):
    outcome = scancp("detect", at(free_port), "--query", "up", "--since", "1h")
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (1, "", 1)
    assert "in 3 tries: it cannot be reached" in outcome.err


@pytest.mark.parametrize(
    ("status", "body", "cause"),
    [
        (200, '{"status":"success","data":{"resultType":"matrix","result":[', "cut off"),
        (200, {"status": "success", "isPartial": True, "data": POINTS}, "partial"),
        (503, "upstream is restarting", "503 Service Unavailable: upstream is restarting"),
    ],
)
def test_what_only_looks_like_an_answer_is_a_failure(answering, status, body, cause):
    with pytest.raises(OSError, match=f"in 3 tries: .*{cause}"):
        library.read(answering(lambda _: (status, body)), query="up", **HOURS)


def test_a_warning_fails_the_read_until_it_is_accepted_and_is_then_shown(answering):
    address = answering(
        lambda _: (200, {"status": "success", "data": POINTS, "warnings": ["store 2 is slow"]})
    )
    for accepted in (None, "deprecated"):
        with pytest.raises(OSError, match=r"in 3 tries: .*warns: store 2 is slow\..*--accept-warnings"):
            library.read(address, query="up", accept_warnings=accepted, **HOURS)
    with pytest.warns(UserWarning, match="Prometheus warns: store 2 is slow"):
        library.read(address, query="up", accept_warnings="deprecated|is slow", **HOURS)


@pytest.mark.parametrize(
    ("login", "header"),
    [
        ({"TOKEN": "hunter2\n"}, "Bearer hunter2"),
        ({"USER": "me", "PASSWORD": "hunter2"}, f"Basic {base64.b64encode(b'me:hunter2').decode()}"),
    ],
)
def test_a_login_comes_from_the_environment_and_is_in_no_message(answering, monkeypatch, login, header):
    for name, value in login.items():
        monkeypatch.setenv(f"SCANCP_PROMETHEUS_{name}", value)
    good = {"status": "success", "data": POINTS}
    address = answering(
        lambda request: (200, good) if request.headers["Authorization"] == header else (401, "")
    )
    assert library.read(address, query="up", **HOURS)["value"].tolist() == [1.5]
    with pytest.raises(OSError, match=r"401 Unauthorized: \w+ \*\*\* is wrong\. Set SCANCP_PROMETHEUS_TOKEN"):
        library.read(
            answering(lambda request: (401, f"{request.headers['Authorization']} is wrong")),
            query="up",
            **HOURS,
        )
