"""A call to S3 ends in time, and is known for a fault that passes."""

import socket
import threading

import pytest

from scancp import InputError
from scancp._storage.faults import PassingError, http_status
from scancp._storage.folder import ATTEMPTS, Folder


def test_a_read_that_stalls_is_sent_three_times_and_not_fifty(s3, bucket, monkeypatch):
    monkeypatch.setenv("SCANCP_DEADLINE_SCALE", "0.02")
    gets, over = [], threading.Event()
    s3.gate = lambda method, path: gets.append(method) or (over.wait() and None)
    try:
        with pytest.raises(PassingError, match="Read timeout"):
            Folder(bucket).read("file")
    finally:
        over.set()
    assert 1 <= len(gets) <= ATTEMPTS == 3


@pytest.mark.parametrize("write", [Folder.write, Folder.create])
def test_an_upload_that_the_server_never_takes_ends(s3, monkeypatch, write):
    monkeypatch.setenv("SCANCP_DEADLINE_SCALE", "0.002")
    with socket.create_server(("127.0.0.1", 0)) as deaf:
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        with pytest.raises(PassingError, match="Cannot write to s3://bucket"):
            write(Folder("s3://bucket"), "file", bytes(20_000_000))


def test_the_timeout_that_s3_reports_with_status_400_passes(s3, bucket):
    s3.gate = lambda method, path: 400
    with pytest.raises(PassingError) as caught:
        Folder(bucket).write("file", b"content")
    assert http_status(caught.value) == 400


@pytest.mark.parametrize("scale", ["0", "twice", "nan"])
def test_a_wrong_scale_is_refused(monkeypatch, scale):
    monkeypatch.setenv("SCANCP_DEADLINE_SCALE", scale)
    with pytest.raises(InputError, match="SCANCP_DEADLINE_SCALE must be a number above 0"):
        Folder("s3://bucket").read("file")
