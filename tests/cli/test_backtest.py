"""`scancp backtest`, against real runs on the same cuts of the input."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from scancp._scan.fit.blocks import fit_windows
from scancp._scan.settings import ScanSettings
from scancp._scan.stages import build_detector
from scancp._signal import as_signal
from scancp_pipeline.tasks.replay.shared_scans import SharedScans
from scancp_pipeline.tasks.replay.timetable import Schedule, Timetable

LSTSQ = ("--solver", "lstsq")
ONE_OTHER = ("--alphas", "1e-30")


def plant(n=720):
    """`pump` has a large and a small shift. `fan` has one, and starts late. `valve` has none."""
    t = np.arange(n)
    table = pd.DataFrame(
        100 + np.sin(t / 200)[:, None] + np.random.default_rng(0).normal(0, 0.5, (n, 3)),
        pd.date_range("2024-01-01", periods=n, freq="h", name="time"),
        ["pump", "fan", "valve"],
    )
    table["pump"] += 10.0 * (t >= 300) + 2.0 * (t >= 560)
    table["fan"] = (table["fan"] - 8.0 * (t >= 590)).where(t >= 400)
    return table


@pytest.fixture
def history(scancp):
    plant().to_parquet("plant.parquet")
    return "plant.parquet"


def rates(outcome):
    """The count and the rate of alerts at each threshold, from the table on standard error."""
    lines = [line.replace("(this job)", "").split() for line in outcome.err.splitlines() if line[:2] == "--"]
    return {" ".join(words[:2]): [float(word) for word in words[2:4]] for words in lines}


@pytest.mark.slow
@pytest.mark.parametrize("flags", [(), ("--incremental", "--history", 300)], ids=["whole", "incremental"])
def test_it_gives_the_alerts_that_real_runs_then_send(scancp, run, hook, history, flags):
    replayed = scancp(
        "backtest", history, "--every", "5d", "--warm-up", "19d", "--json", *LSTSQ, *flags, "--alphas", 0.01
    )
    sent = []
    for now in pd.date_range("2024-01-21", "2024-01-31", freq="5D"):
        plant()[:now].dropna(axis="columns", how="all").to_parquet("so_far.parquet")
        run("so_far.parquet", *LSTSQ, *flags)
        sent += [row | {"sent_at": now.isoformat()} for row in hook.rows()[len(sent) :]]
    fields = ["series", "time", "sent_at", "index"]
    assert len(sent) == 3
    assert [[row[name] for name in fields] for row in replayed.rows] == [
        [row[name] for name in fields] for row in sent
    ]
    assert [row["shift"] for row in replayed.rows] == pytest.approx([row["shift"] for row in sent], rel=1e-4)


@pytest.mark.slow
def test_it_counts_the_alerts_a_week_at_each_threshold(scancp, history):
    outcome = scancp("backtest", history, "--every", "6d", *LSTSQ, *ONE_OTHER, "--min-shifts", "5%,50%")
    weeks = 24 / 7
    assert outcome.status == 0
    assert "5 runs on 3 series" in outcome.err
    counted = rates(outcome)
    assert counted.pop("--alpha 1e-30")[0] < 3
    assert counted == {
        "--alpha 0.01": pytest.approx([3, 3 / weeks], rel=0.01),
        "--min-shift 5%": pytest.approx([2, 2 / weeks], rel=0.01),
        "--min-shift 50%": [0, 0],
    }


@pytest.mark.slow
@pytest.mark.parametrize("flags", [("--method", "decafs"), ("--mode", "sync", *LSTSQ, *ONE_OTHER)])
def test_other_methods_and_sync_mode_are_replayed(scancp, flags):
    plant()[["pump", "valve"]][:480].tz_localize("Europe/Oslo").to_parquet("in.parquet")
    rows = scancp("backtest", "in.parquet", "--every", "5d", "--min-shift", "5%", "--json", *flags).rows
    assert [(row["series"], row["index"], row["delay"]) for row in rows] == [("pump", 300, 38)]
    assert pd.Timestamp(rows[0]["sent_at"]) == pd.Timestamp("2024-01-15", tz="UTC")


def test_a_series_without_times_is_replayed_by_rows_within_a_moving_horizon(scancp):
    np.savetxt("in.csv", plant()["pump"][:500])
    outcome = scancp(
        "backtest", "in.csv", "--every", 100, "--keep", 250, "--min-shift", "5%", "--json", *LSTSQ, *ONE_OTHER
    )
    assert [(row["index"], row["sent_at"], row["delay"]) for row in outcome.rows] == [(300, 399, 100)]
    assert "alerts in 1,000 samples" in outcome.err


def test_an_alert_names_its_commit_though_the_horizon_has_moved(scancp):
    commits = [f"{number * 2654435761 % 16**7:07x}" for number in range(500)]
    pd.DataFrame({"commit": commits, "seconds": plant()["pump"].to_numpy()[:500]}).to_csv(
        "in.csv", index=False
    )
    outcome = scancp(
        "backtest",
        "in.csv",
        "--every",
        200,
        "--keep",
        250,
        "--min-shift",
        "5%",
        "--json",
        *LSTSQ,
        "--alphas",
        0.01,
    )
    assert [(row["index"], row["label"]) for row in outcome.rows] == [(300, commits[300])]


def test_the_pictures_show_a_name_as_text(scancp):
    name = "</script><b>pump"
    plant()[["pump"]][:400].rename(columns={"pump": name}).to_parquet("in.parquet")
    outcome = scancp("backtest", "in.parquet", "--every", "9d", "--plot", "page.html", *LSTSQ, *ONE_OTHER)
    page = Path("page.html").read_text(encoding="utf-8")
    assert outcome.status == 0
    assert "<h2>&lt;/script&gt;&lt;b&gt;pump</h2>" in page
    assert name not in page


def test_a_history_without_alerts_gives_an_empty_list_and_a_page(scancp):
    plant()[["valve"]].to_parquet("in.parquet")
    outcome = scancp("backtest", "in.parquet", "--every", "2w", "--json", "--plot", "page.html", *LSTSQ)
    assert (outcome.status, outcome.rows) == (0, [])
    assert list(rates(outcome)) == ["--alpha 0.01", "--alpha 0.05", "--alpha 0.001", "--alpha 0.0001"]


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (("--every", "daily"), "--every must be a span"),
        (("--every", "0"), "--every must be a span"),
        (("--every", "9w"), "fewer than two runs"),
        (("--every", "999999999w"), "fewer than two runs"),
        (("--every", "1d", "--warm-up", "40d"), "a shorter --warm-up"),
        (("--every", "1d", "--alphas", "low"), "--alphas takes numbers"),
        (("--every", "1d", "--alphas", "2"), "alpha must be"),
        (("--every", "1d", "--min-shifts", "big"), "min_shift must be a percentage"),
        (("--every", "1d", "--alphas", "0.1", "--method", "decafs"), "--alphas applies only"),
        (("--every", "1d", "--keep", "9d", "--incremental"), "Drop --keep"),
        (("--every", "10d", "--keep", "3", *LSTSQ), "samples"),
    ],
)
def test_a_mistake_is_explained(scancp, history, flags, said):
    outcome = scancp("backtest", history, *flags)
    assert outcome.status == 2
    assert said in outcome.err


def test_runs_are_counted_from_midnight_and_an_outage_has_none():
    times = pd.to_datetime(["2024-01-01 07:00", "2024-01-02 00:00", "2024-01-02 01:00", "2024-01-09 12:00"])
    y = pd.Series(0.0, times)
    runs = Timetable(Schedule("1d"), [y]).runs
    assert [(run.at.day, run.rows(y).stop) for run in runs] == [(2, 2), (3, 3), (10, 4)]


@pytest.mark.parametrize("rows", [slice(0, 600), slice(100, 700), slice(0, 200)])
def test_a_part_has_the_detector_that_it_would_have_alone(rows):
    y = plant()["pump"]
    y = y.drop(y.index[40:60])
    searched = SharedScans({"pump": y}, ScanSettings(solver="lstsq")).search(
        as_signal(y.iloc[rows]), rows.start
    )
    alone = build_detector(fit_windows(searched.prepared.grid.values[:, 0], searched.prepared.fit))
    np.testing.assert_allclose(searched.detector, alone, rtol=1e-4, atol=1e-4)
