"""Servers with Prometheus' API. VictoriaMetrics is real, and the others are mocks of their errors."""

import json
import ssl
import subprocess
import sys
import time

import numpy as np
import pytest

import scancp as library
from benchmarks import local_servers
from scancp import InputError
from tests.server_fixtures import started

pytestmark = [pytest.mark.filterwarnings("error::UserWarning"), pytest.mark.usefixtures("quick_retries")]

DAY = {"query": "up", "since": "2024-03-01", "until": "2024-03-01T23:59"}


def seconds(request):
    return range(int(float(request.fields["start"])), int(float(request.fields["end"])) + 1, 60)


def success(request, **more):
    result = [{"metric": {}, "values": [[second, str(second % 7)] for second in seconds(request)]}]
    return 200, {"status": "success", "data": {"resultType": "matrix", "result": result}, **more}


def failure(status, text, kind="execution"):
    return status, {"status": "error", "errorType": kind, "error": text}


def assert_whole(address, **options):
    series = library.read(address, **DAY, **options)["value"]
    assert series.tolist() == [(1709251200 + 60 * minute) % 7 for minute in range(1440)]


@pytest.mark.server
def test_an_answer_without_a_failed_remote_store_is_never_used(answering, loads):
    store = answering(lambda _: (500, "the store is down")).removeprefix("prometheus+")
    configuration = json.dumps({"remote_read": [{"url": store, "read_recent": True}]})
    server = local_servers.prometheus({"up": loads["a"].iloc[:100]}, configuration=configuration)
    with (
        started(server) as port,
        pytest.raises(OSError, match=r"in 3 tries: its answer counts as partial, since it warns: .*remote"),
    ):
        library.read(f"prometheus+http://127.0.0.1:{port}", **DAY)


@pytest.mark.parametrize(
    "fault",
    [
        lambda request: success(request, warnings=["No StoreAPIs matched for this query"]),
        lambda request: success(request, warnings=["receive series from Addr: store:10901: EOF"]),
        lambda request: success(request, warnings=["PromQL info: no counter", "zone b sat this one out"]),
        lambda request: success(request, warnings=["2 more warning annotations omitted"]),
        lambda _: failure(422, "expanding series: proxy Series(): rpc error: code = Aborted desc = no store"),
    ],
)
def test_a_store_that_comes_back_is_asked_again(answering, fault):
    faults = [fault, fault]
    assert_whole(answering(lambda request: (faults.pop() if faults else success)(request)))
    assert not faults


def test_a_remark_of_the_query_engine_is_only_shown(answering):
    remark = "PromQL warning: bucket label is missing or has a malformed value"
    with pytest.warns(UserWarning, match=remark):
        assert_whole(answering(lambda request: success(request, warnings=[remark])))


def test_a_query_that_cannot_be_executed_is_not_tried_again(answering):
    text = 'found duplicate series for the match group {state="unavailable"}'
    with pytest.raises(InputError, match="Correct --query"):
        library.read(answering(lambda _: failure(422, text)), **DAY)


@pytest.mark.parametrize(
    "refusal",
    [
        failure(
            422, "the query exceeded the aggregated chunks size limit (err-mimir-max-chunks-bytes-per-query)"
        ),
        failure(400, "the query time range exceeds the limit (query length: 17h, limit: 2h)", "bad_data"),
        failure(
            422, "expanding series: the query hit the max number of chunks limit (limit: 2000000 chunks)"
        ),
        failure(422, "not enough memory for processing 1000 data points across 90000 time series"),
        failure(503, "query timed out in expression evaluation", "timeout"),
        (504, "<html>Gateway Time-out</html>"),
    ],
)
def test_a_page_that_passes_a_limit_is_made_smaller(answering, refusal):
    assert_whole(answering(lambda request: refusal if len(seconds(request)) > 100 else success(request)))


def test_a_page_that_takes_too_long_is_made_smaller(answering):
    def answer(request):
        time.sleep(2 if len(seconds(request)) > 500 else 0)
        return success(request)

    assert_whole(answering(answer), query_timeout=1)


def test_parameters_that_google_refuses_are_left_out_from_then_on(answering):
    refusals = []

    def answer(request):
        unknown = [name for name in request.fields if "partial" in name]
        if not unknown:
            return success(request)
        refusals.append(unknown[0])
        message = f'Invalid JSON payload received. Unknown name "{unknown[0]}": Cannot bind query parameter.'
        return 400, {"error": {"code": 400, "message": message, "status": "INVALID_ARGUMENT"}}

    assert_whole(answering(answer))
    assert refusals == ["partial_response", "deny_partial_response"]


def test_retry_after_is_honoured_up_to_a_minute(answering, monkeypatch):
    pauses = []
    monkeypatch.setattr("scancp._reading.servers.retries.time.sleep", pauses.append)
    answers = [(503, "", ("Retry-After", "3600")), (429, "rate limit exceeded", ("Retry-After", "7"))]
    assert_whole(answering(lambda request: answers.pop() if answers else success(request)))
    assert pauses == [7, 60]


@pytest.mark.server
def test_victoria_metrics_gives_every_sample_despite_its_limit(victoria_metrics_port, loads):
    address = f"prometheus+http://127.0.0.1:{victoria_metrics_port}"
    (series,) = library.read(address, query="load", since="2024-03-01", until="2024-03-03T01:59").values()
    np.testing.assert_allclose(series, loads["a"].iloc[:3000], rtol=1e-9)


@pytest.mark.parametrize(
    "query", ["up - range_median(up)", "RUNNING_AVG (up)", "sum(topk_avg(3, up))", "time() - start()"]
)
def test_a_function_of_the_whole_range_is_refused(answering, query):
    with pytest.raises(InputError, match="page to page"):
        library.read(answering(success), **DAY | {"query": query})


def test_a_metric_or_a_label_may_look_like_such_a_function(answering):
    assert library.read(answering(success), **DAY | {"query": 'sum(running_jobs{code="range_avg(x)"})'})


def test_an_infinite_value_is_a_missing_sample(prometheus_port):
    query = "1 / (vector(time()) - 1709251500)"
    with pytest.warns(UserWarning, match="infinite values of 'value' are read as missing samples"):
        series = library.read(f"prometheus+http://127.0.0.1:{prometheus_port}", **DAY | {"query": query})
    assert np.flatnonzero(series["value"].isna()).tolist() == [5]


def test_headers_come_from_the_environment_and_are_in_no_message(answering, monkeypatch):
    def answer(request):
        given = request.headers["X-Scope-OrgID"], request.headers["X-Key"]
        return success(request) if given == ("a|b", "hunter2") else (401, f"no org id in {given}")

    monkeypatch.setenv("SCANCP_PROMETHEUS_HEADERS", "X-Scope-OrgID: a|b\nX-Key: hunter2\n")
    assert_whole(answering(answer))
    monkeypatch.setenv("SCANCP_PROMETHEUS_HEADERS", "X-Key: hunter2")
    with pytest.raises(OSError, match=r"'\*\*\*'.*SCANCP_PROMETHEUS_HEADERS"):
        library.read(answering(answer), **DAY)
    monkeypatch.setenv("SCANCP_PROMETHEUS_HEADERS", "hunter2")
    with pytest.raises(InputError, match=r"^(?!.*hunter2).*a header on each line"):
        library.read(answering(answer), **DAY)


def test_a_private_authority_and_a_client_certificate_come_from_the_environment(
    answering, tmp_path, monkeypatch
):
    certificate, key = str(tmp_path / "certificate.pem"), str(tmp_path / "key.pem")
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*request.split(), "-out", certificate, "-keyout", key], check=True, capture_output=True)
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=certificate)
    tls.load_cert_chain(certificate, key)
    tls.verify_mode = ssl.CERT_REQUIRED
    address = answering(success, tls)
    with pytest.raises(OSError, match=r"CERTIFICATE_VERIFY_FAILED.*SCANCP_PROMETHEUS_CA"):
        library.read(address, **DAY)
    monkeypatch.setenv("SCANCP_PROMETHEUS_CA", certificate)
    monkeypatch.setenv("SCANCP_PROMETHEUS_CERT", certificate)
    with pytest.raises(InputError, match="must name a PEM certificate and its unencrypted key"):
        library.read(address, **DAY)
    monkeypatch.setenv("SCANCP_PROMETHEUS_KEY", key)
    assert_whole(address)


def test_a_socks_proxy_without_its_package_is_explained(answering, monkeypatch):
    address = answering(success)
    monkeypatch.setitem(sys.modules, "socksio", None)
    monkeypatch.setenv("all_proxy", address.replace("prometheus+http", "socks5"))
    with pytest.raises(InputError, match=r"SOCKS proxy.*httpx\[socks\]"):
        library.read(address, **DAY)
