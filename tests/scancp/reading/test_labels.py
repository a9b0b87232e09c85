import hashlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

COMMITS = [hashlib.sha1(bytes(at)).hexdigest()[:7] for at in range(1200)]


@pytest.fixture
def between(scancp):
    def detect(frame, *flags, name="in.csv"):
        getattr(frame, f"to_{name.partition('.')[2]}")(name)
        outcome = scancp("detect", name, "--solver", "lstsq", "--json", *flags)
        assert outcome.status == 0, outcome.err
        return {(row["series"], row.get("label_before"), row.get("label")) for row in outcome.rows}

    return detect


@pytest.mark.parametrize("name", ["in.csv", "in.parquet"])
@pytest.mark.parametrize("header", ["commit", "build"])
def test_commit_hashes_name_a_change_unasked(between, fleet, name, header):
    frame = fleet[["a"]].assign(**{header: COMMITS}).sample(frac=1, random_state=0)
    assert between(frame, name=name) == {("a", *COMMITS[499:501])}
    assert between(frame, "--label-column", "none", name=name) == {("a", None, None)}


def test_hashes_may_be_in_capitals(values, fleet):
    assert list(values(fleet[["a"]].assign(sha=np.char.upper(COMMITS)).to_csv())) == ["a"]


def test_any_column_can_be_asked_for_and_stays_text(between, fleet):
    frame = fleet[["a"]].assign(version=[f"1.{at // 50:02}" for at in range(1200)])
    assert between(frame, "--label-column", "VERSION") == {("a", "1.09", "1.10")}


def test_a_change_lies_between_the_commits_that_were_measured(between, fleet):
    frame = fleet[["a"]].assign(commit=COMMITS)
    frame.iloc[497:500, 0] = np.nan
    assert between(frame) == {("a", COMMITS[496], COMMITS[500])}


def test_in_sync_mode_each_series_has_its_own_labels(between, fleet):
    late = fleet["a"].iloc[100:].to_frame("value").assign(series="late", commit=COMMITS[:1100])
    frame = pd.concat(
        [(fleet["a"] + fleet["c"] / 4).to_frame("value").assign(series="a", commit=COMMITS), late]
    )
    assert between(frame, "--mode", "sync") == {("a", *COMMITS[499:501]), ("late", *COMMITS[399:401])}


def test_hashes_that_name_devices_stay_the_names_of_series(values, fleet):
    rows = fleet[:30].set_axis(COMMITS[:3], axis=1).stack().rename_axis(["time", "mac"]).rename("value")
    assert list(values(rows.to_csv())) == COMMITS[:3]


def test_a_label_is_text_in_the_terminal_and_the_report(scancp, fleet):
    fleet[["a"]].assign(batch=["<b>old\x1b[2J"] * 500 + ["new&"] * 700).to_csv("in.csv")
    outcome = scancp("detect", "in.csv", "--label-column", "batch", "--solver", "lstsq", "--plot", "r.html")
    assert "new&" in outcome.out
    assert "\x1b" not in outcome.out
    page = Path("r.html").read_text("utf-8")
    assert "&lt;b&gt;old" in page
    assert "and new&amp;</span>" in page
