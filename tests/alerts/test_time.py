"""Time is held against now, against the rest of the series, and against the run before."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from scancp_pipeline.alerts.review import Review

END = datetime(2024, 2, 11, 15, tzinfo=UTC)  # of a series of 1,000 hours
WEAK = {"p_value": 1e-4}
ONE = {"a": {}}


def hourly(start, periods, names="a", freq="h"):
    times = pd.date_range(start, periods=periods, freq=freq, name="time")
    return pd.DataFrame(100 + np.random.default_rng(0).normal(size=(periods, len(names))), times, list(names))


def test_a_row_from_the_far_future_is_named_and_sets_no_age(job_with):
    job = job_with(alert_within="7d", stale_after="2d")
    samples = pd.concat([hourly("2024-01-01", 1000), hourly("2224-01-01", 1)])
    for _ in range(2):
        job.run({"a": {995: 10}}, samples=samples, now=END + timedelta(days=3))
    assert "'a', have samples that are dated far in the future, from 2224-01-01 00:00 UTC" in job.warnings[0]
    assert [row["index"] for row in job.told()] == [995]
    assert [row["detail"] for row in job.told("silent")] == [
        "It has had no sample since 2024-02-11 15:00 UTC."
    ]


def test_an_old_file_is_named_and_raises_no_alert_and_the_next_good_one_does(job_with):
    job = job_with(alert_within="21d", stale_after="2d")
    job.run({}, samples=hourly("2024-01-01", 1000, "ab"), now=END)
    for _ in range(2):
        job.run({"a": {990: 10}, "c": {990: 10}}, samples=hourly("2023-10-01", 1000, "ac"), now=END)
        assert job.warnings[0].startswith("Time went back in 1 series: 'a' ends at 2023-11-11")
    assert not job.messages
    job.run({"a": {1010: 10}}, samples=hourly("2024-01-01", 1040, "ab"), now=END + timedelta(days=2))
    (message,) = job.messages
    assert ([row["index"] for row in message.changes], message.recovered, job.warnings) == ([1010], [], [])


def test_a_clock_that_was_ahead_and_is_corrected_silences_one_run_only(job):
    job.run({}, samples=hourly("2025-01-01", 1000))
    job.run({}, samples=hourly("2024-01-01", 1000))
    job.run({"a": {1005: 10}}, samples=hourly("2024-01-01", 1024))
    assert ([row["index"] for row in job.told()], job.warnings) == ([1005], [])


def test_a_change_in_old_data_is_listed_and_sent_only_on_overwhelming_evidence(job):
    job.run({}, hosts=ONE)
    job.run({"a": {500: 2, 960: 2}}, 1024, ONE, columns=WEAK)
    assert job.table["new"].tolist() == [True, True]
    assert [row["index"] for row in job.told()] == [960]
    assert job.ledger()["unsent"].fillna("").tolist() == ["old data", ""]
    job.run({"a": {500: 2, 960: 2}}, 1048, ONE, columns={"p_value": 1e-15})
    assert [row["index"] for row in job.told()] == [960, 500]


def test_without_p_values_only_a_very_large_old_change_is_sent(job_with):
    job = job_with(method="decafs")
    job.run({}, hosts=ONE)
    job.run({"a": {300: 3, 500: 30}}, 1024, ONE, columns={"p_value": np.nan})
    assert [row["index"] for row in job.told()] == [500]


def test_data_are_not_old_in_a_series_that_no_run_saw_meanwhile(job):
    job.run({}, 500, {"a": {}, "b": {}})
    for stop in (700, 900):
        job.run({}, stop, {"b": {}})
    job.run({"a": {520: 2}}, 1000, {"a": {}, "b": {}}, columns=WEAK)
    assert [row["index"] for row in job.told()] == [520]


def test_a_change_that_a_mute_held_back_is_sent_when_that_ends_however_old_it_is(job):
    job.run({}, 500, ONE)
    Review(job.out).mute("a")
    for stop in (600, 900):
        job.run({"a": {520: 2}}, stop, ONE, columns=WEAK)
    Review(job.out).unmute("a")
    assert not job.messages
    job.run({"a": {520: 2}}, 924, ONE, columns=WEAK)
    assert [row["index"] for row in job.told()] == [520]


def test_the_next_message_names_a_withdrawn_change_once(job, hook, found):
    gone = found({}, true={})
    job.night([found({500: 2}, true={})])
    job.night([gone], retest=lambda name: gone)
    assert len(hook.posts) == 1
    for shifts in ({990: 9}, {990: 9, 1030: 9}):
        result = found(shifts, true={}, stop=1050)
        job.night([result], retest=lambda name, result=result: result)
    name = hook.rows()[0]["id"]
    assert [[row["id"] for row in post["withdrawn"]] for post in hook.posts] == [[], [name], []]
    assert f"(id {name})" in hook.posts[1]["text"].partition("now withdrawn")[2]


@pytest.mark.parametrize("order", [1, -1], ids=["finer", "coarser"])
def test_a_change_keeps_its_id_and_state_when_the_step_changes(job, order):
    hours = hourly("2024-01-01", 101), {"a": {51: 10}}
    minutes = hourly("2024-01-01", 6001, freq="min"), {"a": {50 * 60 + 2: 10}}
    for samples, shifts in (hours, minutes)[::order]:
        job.run(shifts, samples=samples)
        Review(job.out).acknowledge(job.table["id"].tolist()[: len(job.messages)])
    assert (job.ledger()["state"].tolist(), len(job.messages)) == (["acknowledged"], 1)


@pytest.mark.parametrize("what", ["step", "kinds"])
def test_a_run_that_could_not_have_found_a_change_does_not_withdraw_it(job_with, what):
    kind = "slope" if what == "kinds" else "level"
    job_with(settings={"kinds": "level,slope"}).run(
        {"a": {50: 1}}, samples=hourly("2024-01-01", 101), columns={"kind": kind}
    )
    job = job_with()
    for _ in range(3):
        job.run(
            {},
            samples=hourly("2024-01-01", 101) if what == "kinds" else hourly("2024-01-01", 6001, freq="min"),
        )
    assert job.ledger()["state"].tolist() == ["open"]


def test_pods_that_come_and_go_raise_no_alert_and_their_names_expire(job_with):
    job = job_with(rules=[{"labels": {"kind": "pod"}, "alert_on_vanished": False}])
    pod = {"kind": "pod"}
    young = {"pod-2": "The series is too short: it has 3 samples.", "pod-3": "Give more samples."}
    job.run({}, hosts={"db": {}, "disk": {}, "pod-1": pod}, rejected=young, now=END)
    for days in (1, 40):
        job.run({}, hosts={"db": {}, "pod-2": pod}, now=END + timedelta(days))
    assert ([row["series"] for row in job.told("silent")], job.told("recovered")) == (["disk"], [])
    assert sorted(job.overview().series()["name"]) == ["db", "pod-2"]
