"""Changes are one incident if they are close in time and related."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.incidents import total_scores
from scancp_pipeline.alerts.review import Review

CART_B = ["cart-b0", "cart-b1", "cart-b2"]
STAGGERED = {"cart-b0": {900: 30}, "cart-b1": {908: 31}, "cart-b2": {917: 29}}


def test_a_staggered_rollout_is_one_incident_and_unrelated_series_at_its_time_are_not(job_with, hook):
    job = job_with(ui_url="https://review.example.org/team/")
    job.run(STAGGERED | {"db-a0": {900: 10}, "search-c1": {900: 10}})
    assert sorted(job.incidents().values()) == [CART_B, ["db-a0"], ["search-c1"]]
    (post,) = hook.posts
    incident = post["incidents"][0]
    assert (sorted(incident["series"]), incident["labels"]) == (CART_B, {"service": "cart", "zone": "b"})
    assert incident["time"] == "2024-02-07T12:00:00"
    assert incident["url"] == f"https://review.example.org/team/incidents/{incident['id']}"
    assert {row["incident_id"] for row in post["changes"][:3]} == {incident["id"]}
    assert "3 of 3 with service=cart and zone=b, and none of the other 33" in post["text"]
    assert incident["url"] in post["text"]


def test_the_same_series_far_apart_in_time_are_several_incidents(job):
    job.run({"cart-b0": {300: 30}, "cart-b1": {500: 30}, "cart-b2": {700: 30}})
    assert len(job.incidents()) == 3


def test_a_series_that_is_in_two_incidents_gives_each_its_own_change(job, hosts):
    job.run({f"{service}-a": {500: 10} for service in ("cart", "db", "web", "search")} | {"db": {515: 30}})
    zone = sorted(name for name in hosts if hosts[name]["zone"] == "a")
    assert sorted(job.incidents().values()) == [zone, sorted(name for name in hosts if name.startswith("db"))]


def test_an_incident_keeps_its_id_as_later_runs_add_to_it(job, hook):
    for count in (1, 2, 3):
        job.run(dict(list(STAGGERED.items())[:count]), stop=920 + 8 * count)
    ((name, members),) = job.incidents().items()
    assert members == CART_B
    assert [(post["incidents"][0]["id"], len(post["incidents"][0]["series"])) for post in hook.posts] == [
        (name, count) for count in (1, 2, 3)
    ]


def test_incidents_that_turn_out_to_be_one_merge_into_the_first_and_their_ids_still_work(job):
    job.run({"cart-a0": {900: 30}}, stop=915)
    (first,) = job.incidents()
    job.run({"cart-a0": {900: 30}, "cart-b0": {904: 30}}, stop=920)
    (second,) = set(job.incidents()) - {first}
    job.run(
        {name: {908: 30} for name in ("cart-a1", "cart-a2", "cart-b1", "cart-b2", "cart-c")}
        | {"cart-a0": {900: 30}, "cart-b0": {904: 30}},
        stop=930,
    )
    incident = job.overview().incident(second)
    assert (list(job.incidents()), incident["id"], incident["labels"]) == (
        [first],
        first,
        {"service": "cart"},
    )
    Review(job.out).acknowledge([second])
    assert set(job.ledger()["state"]) == {"acknowledged"}


def test_series_without_a_common_label_are_one_incident_if_their_noise_moves_together(job, hosts):
    rng = np.random.default_rng(0)
    samples = pd.DataFrame(100 + rng.normal(size=(600, len(hosts))), columns=list(hosts))
    samples["web-b0"] += 2 * (samples["db-a0"] - 100)
    job.run({name: {500: 10} for name in ("db-a0", "web-b0", "cart-c0")}, samples=samples)
    assert sorted(job.incidents().values()) == [["cart-c0"], ["db-a0", "web-b0"]]


def test_in_a_busy_fleet_only_an_unusual_crowd_is_one_incident(job):
    shifts = {f"s{number:03}": {20 + number // 2: 10} for number in range(120)}
    shifts |= {f"t{number:03}": {200: 10} for number in range(8)}
    job.run(shifts, 300, {name: {} for name in shifts})
    assert sorted(map(len, job.incidents().values())) == [1] * 120 + [8]


def test_a_shift_that_peers_share_is_one_incident(job):
    job.run({name: {500: 10} for name in ("db-a0", "web-b0", "cart-c0")}, columns={"scope": "shared"})
    assert len(job.incidents()) == 1


def test_a_fall_and_its_recovery_are_one_episode(job, hook):
    job.run({"cart-b": {900: -70}})
    job.run({"cart-b": {900: -70, 1020: 70}}, stop=1100)
    (name,) = job.incidents()
    incident = job.overview().incident(name)
    assert (incident["state"], incident["duration"]) == ("ended", 120 * 3600)
    assert incident["title"] == "3 series fell by up to 70%, and came back after 5 d"
    text = hook.posts[1]["text"]
    assert text.startswith("scancp out: 3 back to normal")
    assert "It lasted 5 d." in text
    assert "rose" not in text


def test_the_end_of_an_improvement_is_a_regression_and_no_recovery(job_with, hook):
    job = job_with(better="lower")
    job.run({"cart-b0": {900: -30}})
    job.run({"cart-b0": {900: -30, 1020: 30}}, stop=1100)
    assert len(job.incidents()) == 2
    assert "Regression: cart-b0 rose" in hook.posts[1]["text"]


@pytest.mark.slow
def test_nine_in_ten_incidents_of_generated_fleets_are_exactly_right(tmp_path):
    total = total_scores(range(2000, 2006), tmp_path, scan=False)
    assert total["all three"] >= 0.9 * total["planted"] > 0
