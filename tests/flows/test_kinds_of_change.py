"""Slope and spread, from the flag to the table, the report, the ledger and the message."""

import numpy as np
import pandas as pd
import pytest

ALL = ("--kinds", "slope,level", "--kinds", "spread", "--solver", "lstsq")


def heap(n=1200):
    t = np.arange(n)
    noise = np.random.default_rng(0).normal(size=n) * (1 + 2 * (t >= 900))
    time = pd.date_range("2025-01-01", periods=n, freq="h", name="time")
    return pd.Series(500 + 0.25 * np.maximum(t - 300, 0) + 9 * (t >= 600) + noise, time, name="heap")


def test_a_run_tells_each_kind_in_its_own_words(run, scancp, hook, latest):
    heap().to_frame().to_parquet("in.parquet")
    rows = run("in.parquet", *ALL).rows
    assert [(row["kind"], row["sample_seconds"]) for row in rows] == [
        (kind, 3600) for kind in ("slope", "level", "spread")
    ]
    (post,) = hook.posts
    assert f"heap: its slope rose by {24 * rows[0]['shift']:.3g} per day" in post["text"]
    assert "heap: its spread rose" in post["text"]
    assert [row["kind"] for row in scancp("alerts", "out", "--json").rows] == ["slope", "level", "spread"]
    assert f"slope +{24 * rows[0]['shift']:.3g} per day" in latest().folder.read("report.html").decode()
    assert " day" in scancp("show", "out").out


def test_each_kind_is_told_once_as_the_series_grows_and_a_size_hides_no_slope(nights):
    job = nights(settings={"kinds": "level,slope,spread", "solver": "lstsq"}, min_shift=1)
    for n in range(400, 1201, 100):
        job.scan([heap().iloc[:n]])
    assert [row["kind"] for row in job.told()] == ["slope", "level", "spread"]
    assert job.ledger()["state"].tolist() == ["open"] * 3


@pytest.mark.parametrize(
    ("flags", "said"), [(("--mode", "sync"), "--mode async"), (("--method", "decafs"), "no setting 'kinds'")]
)
def test_what_finds_only_levels_refuses_other_kinds(scancp, series_file, flags, said):
    outcome = scancp("detect", series_file, "--kinds", "slope", *flags)
    assert outcome.status == 2
    assert said in outcome.err
