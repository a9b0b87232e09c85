"""Rules, mutes and searches on labels; dismissals; and several writers at once."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scancp_pipeline.alerts.review import Review
from scancp_pipeline.alerts.selectors import labels_text, pattern_for, select

TEXTS = st.text('ab*?",:{}=!\\ é\n', min_size=1, max_size=4)
THREE = {"cart-a0": {100: 5}, "cart-b0": {300: 6}, "db-b0": {500: 7}}


def sent(job):
    return sorted(row["series"] for row in job.told())


@given(st.lists(st.dictionaries(TEXTS, TEXTS, min_size=1, max_size=3), min_size=1, max_size=4))
def test_the_pattern_for_some_labels_selects_just_the_series_that_have_them(fleet):
    names, texts = pd.Series([""] * len(fleet), dtype="str"), pd.Series(map(labels_text, fleet), dtype="str")
    chosen = select(pattern_for(fleet[0]), names, texts)
    assert chosen.tolist() == [fleet[0].items() <= labels.items() for labels in fleet]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ({"labels": {"zone": "b"}}, ["cart-a0"]),
        ({"labels": {"service": "c*", "zone": "b"}}, ["cart-a0", "db-b0"]),
        ({"series": "db-*", "labels": {"zone": "b"}}, ["cart-a0", "cart-b0"]),
        ({"series": '{service="cart", zone!=b}'}, ["cart-b0", "db-b0"]),
    ],
)
def test_a_rule_chooses_its_series_by_labels_and_sets_their_alpha(job_with, rule, expected):
    job = job_with(rules=[rule | {"alpha": 1e-6}])
    job.run(THREE, columns={"p_value": 1e-4})
    assert (sent(job), len(job.table)) == (expected, 3)


def test_a_rule_leaves_a_period_out_of_its_series_only(scancp):
    values = np.random.default_rng(0).normal(size=300) + 10 * (np.arange(300) >= 200)
    rows = [pd.DataFrame({"step": range(300), "zone": zone, "value": values}) for zone in "ab"]
    pd.concat(rows).to_csv("in.csv", index=False)
    Path("job.toml").write_text('[[rules]]\nlabels = {zone = "b"}\nexclude = "195.."')
    words = ("--time-column", "step", "--series-column", "zone", "--solver", "lstsq", "--json")
    assert [row["series"] for row in scancp("detect", "in.csv", "--config", "job.toml", *words).rows] == ["a"]


def test_a_mute_and_a_search_match_on_labels(job, scancp):
    job.run({})
    assert "matches 3 series" in scancp("mute", "out", "service=cart,zone=b").out
    job.run(THREE)
    assert sent(job) == ["cart-a0", "db-b0"]
    found = scancp("alerts", "out", "--search", "zone=b CART", "--json").rows
    assert [(row["series"], row["state"]) for row in found] == [("cart-b0", "muted")]
    incidents = scancp("alerts", "out", "--incidents", "--search", "zone=b", "--json").rows
    assert [(row["series"], row["state"]) for row in incidents] == [
        (["db-b0"], "open"),
        (["cart-b0"], "muted"),
    ]


def test_an_incident_is_dismissed_with_a_note_and_opened_again(job, scancp):
    job.run({"cart-b": {500: 5}})
    (incident,) = job.incidents()
    assert scancp("dismiss", "out", incident, "--note", "Planned\x1b[2J").status == 0
    rows = scancp("alerts", "out", "--json").rows
    assert {(row["state"], row["note"]) for row in rows} == {("dismissed", "Planned\x1b[2J")}
    assert "\x1b" not in scancp("alerts", "out").out
    scancp("dismiss", "out", incident, "--undo")
    scancp("ack", "out", rows[0]["id"], "--note", "https://tickets.example.org/1")
    assert job.ledger()["state"].tolist() == ["acknowledged", "open", "open"]
    assert job.overview().incident(incident)["state"] == "open"


def test_a_dismissal_covers_no_larger_changes_of_its_series_and_direction_for_30_days(job, scancp):
    shifts = {"cart-a0": {100: 10}}
    job.run(shifts)
    dismissed = job.table["id"][0]
    scancp("dismiss", "out", dismissed, "--alike")
    shifts = {"cart-a0": {100: 10, 200: 9, 300: 11, 400: -3}, "db-a0": {200: 9}}
    job.run(shifts)
    assert sorted((row["series"], row["index"]) for row in job.messages[1].changes) == [
        ("cart-a0", 300),
        ("cart-a0", 400),
        ("db-a0", 200),
    ]
    covered = job.ledger().query("alike_of == @dismissed")
    assert covered[["index", "state", "p_value"]].to_numpy().tolist() == [[200, "dismissed", 1e-12]]
    assert f"Dismissed with others like it: {dismissed}" in scancp("alerts", "out").err

    shifts["cart-a0"][600] = 8
    job.run(shifts, now=datetime.now(UTC) + timedelta(days=31))
    assert [row["index"] for row in job.messages[2].changes] == [600]
    scancp("dismiss", "out", dismissed, "--undo")
    job.run(shifts, columns={"p_value": 1e-4})
    assert [row["index"] for row in job.messages[3].changes] == [200]


def test_two_people_and_a_run_write_at_once_and_nothing_is_lost(job, hook, hosts):
    shifts = {name: {20 + 27 * number: 10} for number, name in enumerate(hosts)}
    job.run(dict(list(shifts.items())[:20]))
    ids = job.table["id"].tolist()

    def run():
        return job.run({name: {at + 1: 12 for at in own} for name, own in shifts.items()})

    def triage(act):
        review = Review(job.out)
        for name in ids[:6]:
            act(review, [name])

    with ThreadPoolExecutor(3) as pool:
        work = [pool.submit(run), *(pool.submit(triage, act) for act in (Review.acknowledge, Review.dismiss))]
        assert [each.result() for each in work] == [{}, None, None]
    changes = job.overview().ledger.changes.set_index("id")
    assert changes.loc[ids[:6], ["acknowledged", "dismissed"]].all(axis=None)
    assert (changes["shift"] == 12).all()
    assert sorted(row["id"] for row in hook.rows()) == sorted(changes.index)
