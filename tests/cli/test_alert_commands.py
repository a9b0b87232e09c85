"""The gate of `scancp detect`, and the commands of triage."""

from pathlib import Path

import numpy as np
import pytest

LSTSQ = ("--solver", "lstsq")
GATE = ("--fail-on-change", "--direction", "up", "--min-shift", "5%", "--alert-within", 20)


def history(at, size):
    values = 100 + np.random.default_rng(0).normal(0, 0.2, 300) + size * (np.arange(300) >= at)
    np.savetxt("bench.csv", values)
    return "bench.csv"


@pytest.mark.parametrize(("at", "size", "status"), [(284, 8, 4), (284, -8, 0), (284, 3, 0), (200, 8, 0)])
def test_the_gate_fails_only_on_a_recent_large_rise_and_prints_every_change(scancp, at, size, status):
    outcome = scancp("detect", history(at, size), *LSTSQ, *GATE, "--json")
    assert (outcome.status, [row["index"] for row in outcome.rows]) == (status, [at])
    assert ("rose" if status else "No change passes the alert rules") in outcome.err


def test_limits_alone_fail_nothing(scancp):
    outcome = scancp("detect", history(284, 8), *LSTSQ, *GATE[1:])
    assert outcome.status == 0
    assert outcome.out.split("\n")[0].split()[-3:] == ["before", "after", "percent"]


def test_the_gate_takes_a_young_shift_only_if_it_is_early(scancp):
    assert scancp("detect", history(296, 30), *LSTSQ, *GATE).status == 0
    outcome = scancp("detect", "bench.csv", *LSTSQ, *GATE, "--early")
    assert outcome.status == 4
    assert "Suspected: value rose" in outcome.err


@pytest.mark.parametrize(
    ("keys", "status", "said"),
    [
        ("alert_within = 5", 0, "none can be within 5"),
        ('alert_within = "2d"', 0, "have no dates"),
        ('[[rules]]\nseries = "bnch"', 0, "matches no series"),
        ('min_shift = "big"', 2, "min_shift must be a percentage such as 5%"),
        ("min_shift = -1", 2, "min_shift must be"),
        ('alert_within = "2 months"', 2, "alert_within must be a count"),
        ("[[rules]]\nmin_shift = 1", 2, "then series"),
        ('[[rules]]\nseries = "*"\nmin_size = 1', 2, "then any of min_shift"),
        ('[[rules]]\nseries = "*"\nstale_after = 2', 2, "stale_after must be a span"),
        ('early = true\nmethod = "decafs"', 2, "early applies only"),
    ],
)
def test_a_limit_that_cannot_work_is_named(scancp, keys, status, said):
    Path("job.toml").write_text(keys)
    outcome = scancp("detect", history(200, 8), "--config", "job.toml", *LSTSQ * (not status))
    assert outcome.status == status
    assert said in outcome.err


@pytest.mark.parametrize("address", ["nothing://made-up-secret", "made-up-secret", "http:///made-up-secret"])
def test_a_wrong_address_is_refused_at_once_and_not_repeated(scancp, series_file, monkeypatch, address):
    monkeypatch.setenv("SCANCP_NOTIFY", f"http://127.0.0.1/ {address}")
    outcome = scancp("run", series_file, "--out", "out")
    assert outcome.status == 2
    assert "address 2 of SCANCP_NOTIFY" in outcome.err
    assert "made-up-secret" not in outcome.err


def test_triage_and_its_undoing_work_on_an_output_that_has_no_ledger_yet(scancp, earlier_run):
    def states():
        return [row["state"] for row in scancp("alerts", "out", "--json").rows]

    run = earlier_run().manifest.id
    rows = scancp("alerts", "out", "--json").rows
    assert [(row["series"], row["first_run"]) for row in rows] == [("a", run), ("b", run)]
    assert not Path("out/ledger").exists()
    scancp("ack", "out", rows[0]["id"])
    scancp("mute", "out", "*", "--until", "2999-01-01")
    assert states() == ["acknowledged", "muted"]
    listed = scancp("alerts", "out")
    assert rows[0]["id"] in listed.out
    assert "Muted: '*', until 2999-01-01 00:00 UTC" in listed.err
    scancp("ack", "out", rows[0]["id"], "--undo")
    scancp("mute", "out", "*", "--undo")
    assert states() == ["open", "open"]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["alerts", "elsewhere"], "holds no run"),
        (["mute", "elsewhere", "a"], "holds no run"),
        (["ack", "out", "c123"], "no change 'c123'"),
        (["mute", "out", "a", "--undo"], "is not muted"),
        (["mute", "out", "a", "--until", "soon"], "such as 12h"),
        (["mute", "out", "a", "--until", "2001-01-01"], "has passed"),
    ],
)
def test_a_mistake_in_triage_is_named(scancp, earlier_run, words, said):
    earlier_run()
    outcome = scancp(*words)
    assert outcome.status == 2
    assert said in outcome.err
    assert not Path("elsewhere").exists()
