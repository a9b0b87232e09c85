"""Scheduled runs on one output take turns, and none waits for ever."""

import subprocess
import sys
import threading

import pytest

from scancp._runs.file_names import TURN
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.outbox import claims


@pytest.fixture
def turns(monkeypatch):
    from scancp_pipeline.tasks.watch import turns

    monkeypatch.setenv("PREFECT__RUNTIME__DEPLOYMENT__ID", "any")
    monkeypatch.setattr(turns, "POLL_SECONDS", 0.02)
    monkeypatch.setattr(turns, "warnings", [], raising=False)
    monkeypatch.setattr(turns, "warn", lambda text, *_: turns.warnings.append(text))
    return turns


def test_a_run_waits_for_one_that_is_at_work(turns, tmp_path):
    out, order = Folder.at(str(tmp_path)), []

    def second():
        with turns.turn_at(out):
            order.append("second")

    with turns.turn_at(out):
        (waiting := threading.Thread(target=second)).start()
        waiting.join(0.3)
        order.append("first")
    waiting.join()
    assert (order, turns.warnings, out.read(TURN)) == (["first", "second"], [], b"")


@pytest.mark.parametrize("machine", ["this", "another"])
def test_the_turn_of_a_killed_run_is_taken_over(turns, tmp_path, monkeypatch, machine):
    with subprocess.Popen([sys.executable, "-c", ""]) as gone:
        claim = claims.new_claim("killed").model_copy(update={"pid": gone.pid})
    if machine == "another":
        claim = claim.model_copy(update={"machine": machine})
        monkeypatch.setattr(claims, "LEASE_SECONDS", 0.1)
    out = Folder.at(str(tmp_path))
    out.write(TURN, claim.model_dump_json().encode())
    with turns.turn_at(out):
        assert b"killed" not in out.read(TURN)


def test_a_run_that_never_ends_holds_up_the_next_only_so_long(turns, tmp_path, monkeypatch):
    out = Folder.at(str(tmp_path))
    with turns.turn_at(out):
        monkeypatch.setattr(turns, "TURN_SECONDS", 0.1)
        with turns.turn_at(out):
            assert "waits no longer" in turns.warnings[0]
