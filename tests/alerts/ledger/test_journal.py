"""The ledger's files."""

import errno
import os
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

from scancp._runs.file_names import is_own
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.ledger import entries as module
from scancp_pipeline.alerts.ledger.journal import SNAPSHOT_ENTRIES, Journal
from scancp_pipeline.alerts.ledger.triage import mute


def add(journal, pattern):
    journal.update(lambda ledger: mute(ledger, pattern, None, datetime.now(UTC)))


def no_links(*paths):
    raise OSError(errno.EPERM, "Operation not permitted")


@pytest.mark.parametrize("links", [True, False])
def test_writers_at_once_lose_nothing(tmp_path, monkeypatch, links):
    if not links:
        monkeypatch.setattr(os, "link", no_links)
    out, patterns = Folder.at(str(tmp_path)), [str(number) for number in range(24)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda pattern: add(Journal(out), pattern), patterns))
    assert set(Journal(out).read().notes.mutes) == set(patterns)
    assert all(map(is_own, out.files()))


def test_in_s3_only_the_first_writer_gets_a_name(bucket):
    out = Folder(bucket)
    assert [out.create("x", content) for content in (b"one", b"two", b"one")] == [True, False, True]
    assert out.read("x") == b"one"


@pytest.mark.parametrize("snapshot", [None, b"", b"PK\x03\x04 cut"])
def test_the_snapshot_only_saves_time(tmp_path, snapshot):
    out = Folder.at(str(tmp_path))
    journal = Journal(out)
    for number in range(SNAPSHOT_ENTRIES + 3):
        add(journal, str(number))
    if snapshot is None:
        out.write("ledger/0000000001", b"not read")
    else:
        out.write("ledger/snapshot", snapshot)
    assert Journal(out).read().notes == journal.known.notes


def test_damage_is_named_and_its_cure_keeps_the_ids(scancp, earlier_run, tmp_path):
    earlier_run()
    before = scancp("alerts", "out", "--json").rows
    scancp("mute", "out", "a")
    entry = tmp_path / "out/ledger/0000000001"
    entry.write_bytes(entry.read_bytes()[:-100])
    outcome = scancp("alerts", "out")
    assert (outcome.status, outcome.out) == (1, "")
    assert "0000000001 is damaged" in outcome.err
    assert "scancp alerts" in outcome.err
    repaired = scancp("alerts", "out", "--repair", "--json").rows
    assert [(row["id"], row["state"]) for row in repaired] == [
        (before[0]["id"], "muted"),
        (before[1]["id"], "open"),
    ]


@pytest.mark.parametrize("lost", [2, 5])
def test_a_gap_is_named_before_anything_is_written_and_its_repair_keeps_the_rest(
    scancp, earlier_run, series_file, tmp_path, lost
):
    earlier_run()
    for pattern in "23456":
        scancp("mute", "out", pattern)
    (tmp_path / f"out/ledger/{lost:010}").unlink()
    files = Folder.at("out").files()
    for words in (("alerts", "out"), ("mute", "out", "x"), ("run", series_file, "--out", "out")):
        outcome = scancp(*words)
        assert (outcome.status, outcome.out) == (1, "")
        assert f"{lost:010} is missing" in outcome.err
    assert Folder.at("out").files() == files

    assert f"without entries {lost}." in scancp("alerts", "out", "--repair").err
    (tmp_path / "out/ledger/snapshot").unlink()
    assert set(Journal(Folder.at("out")).read().notes.mutes) == set("23456")


def test_a_ledger_of_a_newer_format_is_refused(scancp, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(module, "FORMAT", 3)
        add(Journal(Folder.at("out")), "a")
    outcome = scancp("alerts", "out")
    assert outcome.status == 2
    assert "Upgrade scancp" in outcome.err
