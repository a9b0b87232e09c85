"""What a run has to tell."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from scancp._result import Result
from scancp._signal import as_signal
from scancp_pipeline.alerts.composing import DIGEST_ROWS
from scancp_pipeline.alerts.ledger.history import open_journal

END = datetime(2024, 2, 11, 15, tzinfo=UTC)  # of a series of 1,000 hours


def named(rows):
    return sorted(row["series"] for row in rows)


@pytest.mark.parametrize(
    ("settings", "told"),
    [
        ({}, "db/old db/small web/down web/up"),
        ({"min_shift": "5%"}, "db/old web/down web/up"),
        ({"min_shift": 12}, "db/old"),
        ({"direction": "down"}, "web/down"),
        ({"alert_within": 20}, "web/up"),
        ({"alert_within": "5d"}, "db/small web/down web/up"),
        (
            {"min_shift": "5%", "rules": [{"series": "db/*", "min_shift": 0}]},
            "db/old db/small web/down web/up",
        ),
        ({"alert_within": 20, "rules": [{"series": "*/old", "alert_within": "off"}]}, "db/old web/up"),
        (
            {
                "rules": [
                    {"series": "db/*", "min_shift": 1},
                    {"series": "*", "min_shift": 50, "direction": "up"},
                ]
            },
            "db/old db/small",
        ),
    ],
)
def test_limits_choose_what_is_told_and_remove_no_row(nights, found, settings, told):
    job = nights(**settings)
    shifts = {"db/old": {100: 20}, "db/small": {900: 3}, "web/down": {979: -10}, "web/up": {980: 10}}
    assert len(job.enter([found(each, name) for name, each in shifts.items()])) == 4
    assert named(job.told()) == told.split()


def test_a_limit_that_cannot_be_applied_hides_nothing(nights, found):
    job = nights(min_shift="5%", alert_within="1d")
    table = job.enter([found({500: 9}, true={0: -100, 500: 9}, clock=False)])
    assert (table["percent"].isna().tolist(), len(job.told())) == ([True], 1)


def test_a_change_is_told_once_when_it_turns_out_to_be_large_enough(nights, found):
    job, counts = nights(min_shift=5), []
    for size in (4.9, 5.1, 4.9, 5.1):
        job.enter([found({500: size})])
        counts.append(len(job.told()))
    assert counts == [0, 1, 1, 1]


def test_the_largest_come_first_and_those_of_one_time_are_one_incident(nights, found):
    job, shifts = nights(), {"a": {500: 5}, "b": {501: -20}, "c": {700: 30}, "d": {502: 10}}
    job.enter([found(each, name) for name, each in shifts.items()])
    rows = job.told()
    assert [row["series"] for row in rows] == list("cbda")
    assert [row["incident"] for row in rows] == [None] + [rows[1]["id"]] * 3


def test_a_first_run_has_one_digest_and_the_rest_of_its_history_is_never_told(nights, found):
    job, shifts = nights(), {at: 5 + at / 100 for at in range(20, 4900, 8)}
    for _ in range(2):
        job.enter([found(shifts, stop=5000)])
    (message,) = job.messages
    assert (message.digest, message.count, len(message.changes)) == (True, len(shifts), DIGEST_ROWS)


def test_a_suspicion_is_told_once_and_confirmed_under_its_id(nights, found):
    job = nights(early=True, alert_within=10)
    for stop in (1003, 1006):
        job.enter([found({}, young={1000: 20}, stop=stop)])
    assert job.ledger()["suspected"].tolist() == [True]
    table = job.enter([found({1000: 20}, stop=1050)])
    (suspected,), (confirmed,) = job.told("suspected"), job.told()
    assert suspected["id"] == confirmed["id"] == table["id"][0]
    assert (confirmed["confirms"], table["new"][0], len(job.messages)) == (True, True, 2)


def test_a_suspicion_passes_once_the_level_is_back_and_not_before(nights, found):
    job, burst = nights(early=True), {1000: 20, 1006: -20}
    job.enter([found({}, young={1000: 20}, stop=1003)])
    job.enter([found({}, true=burst, stop=1005)])
    assert not job.told("passed")
    for stop in (1010, 1020):
        job.enter([found({}, true=burst, stop=stop)])
    assert [row["id"] for row in job.told("passed")] == [job.told("suspected")[0]["id"]]
    assert (job.ledger()["state"].tolist(), job.told()) == (["withdrawn"], [])


def test_suspicions_are_told_only_where_they_are_asked_for(nights, found):
    job = nights(rules=[{"series": "b", "early": True}])
    job.enter([found({}, name, young={997: 20}) for name in "ab"])
    assert named(job.told("suspected")) == job.ledger()["series"].tolist() == ["b"]


def test_a_mute_holds_news_back_until_it_ends_and_an_acknowledgement_for_good(nights, found, scancp):
    job, others = nights(), [found({500: 5}, name) for name in ("p[1]", "p[2]", "q")]
    job.enter([found({}, name) for name in ("p[1]", "p[2]", "p[3]", "q")])
    assert "matches 3 series" in scancp("mute", "out", "p[*", "--until", "2h").out
    table = job.enter(others)
    assert table["state"].tolist() == ["muted", "muted", "open"]
    assert (named(job.told()), job.told("silent")) == (["q"], [])
    assert scancp("ack", "out", table["id"][0]).status == 0
    job.enter(others, now=datetime.now(UTC) + timedelta(hours=3))
    assert (named(job.told()), named(job.told("silent"))) == (["p[2]", "q"], ["p[3]"])


def test_a_stale_series_is_told_of_once_and_once_more_when_it_recovers(nights, found):
    job, counts = nights(stale_after="2d", rules=[{"series": "slow", "stale_after": "off"}]), []
    for days, stop in [(1, 1000), (3, 1000), (4, 1000), (5, 1120), (6, 1144)]:
        job.enter([found({}, stop=stop), found({}, "slow")], now=END + timedelta(days))
        counts.append((len(job.told("silent")), len(job.told("recovered"))))
    assert counts == [(0, 0), (1, 0), (1, 0), (1, 1), (1, 1)]
    assert job.told("silent")[0]["detail"] == "It has had no sample since 2024-02-11 15:00 UTC."


def test_a_series_without_dates_ages_from_when_it_last_grew(nights, found):
    job = nights(stale_after="2d")
    for days in (0, 3):
        series = [found({}, clock=False), found({}, "b", clock=False, start=days, stop=1000 + days)]
        job.enter(series, now=END + timedelta(days))
    assert [(row["series"], row["trouble"]) for row in job.told("silent")] == [("a", "stale")]


def quiet(values, found):
    return Result(_signal=as_signal(pd.Series(values, name="a")), _changes=found({})._changes)


def test_each_freeze_is_told_once_even_when_nothing_else_is_left_of_the_series(nights, found):
    job, values, counts = nights(), np.random.default_rng(0).normal(size=2000), []
    values[500:1200], values[1400:1450] = 7, 3
    for stop in (500, 520, 900, 1150, 1300, 1450):
        job.enter([quiet(values[stop - 500 : stop], found)])
        counts.append((len(job.told("silent")), len(job.told("recovered"))))
    assert counts == [(0, 0), (1, 0), (1, 0), (1, 0), (1, 1), (2, 1)]


@pytest.mark.parametrize(
    "values",
    [
        np.zeros(1500),
        np.repeat([1.0, 2.0], [100, 1400]),
        np.random.default_rng(0).poisson(0.05, 1500).astype(float),
        np.where(np.arange(1500) % 168 < 120, np.random.default_rng(0).normal(size=1500), 0),
    ],
    ids=["constant", "a setting", "rare counts", "idle at weekends"],
)
def test_a_series_that_often_stands_still_is_not_frozen(nights, found, values):
    job = nights()
    for stop in range(1000, 1500, 55):
        job.enter([quiet(values[:stop], found)])
    assert not job.messages


def test_a_night_with_no_news_adds_no_rows_to_the_ledger(nights, found, tmp_path):
    job = nights()
    for start in (0, 24):
        job.enter([found({500: 5}, start=start, stop=1000 + start)])
    assert open_journal(job.out).number == 2
    assert (tmp_path / "out/ledger/0000000002").stat().st_size < 600
