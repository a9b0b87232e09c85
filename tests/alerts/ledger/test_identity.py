"""A change keeps one id, and its state follows the evidence."""

import pandas as pd
import pytest

both_clocks = pytest.mark.parametrize("clock", [True, False], ids=["times", "positions"])


@pytest.mark.parametrize(
    ("before", "now", "width", "new"),
    [
        ({}, {100: 5}, 0, [True]),
        ({100: 5}, {104: 5, 500: 5}, 0, [False, True]),
        ({100: 5}, {130: 6}, 0, [False]),
        ({100: 1}, {130: 20}, 0, [True]),
        ({100: 5}, {170: 5}, 0, [True]),
        ({100: 5}, {170: 5}, 80, [False]),
        ({100: 5}, {95: 5, 101: 5}, 0, [True, False]),
        ({100: 5, 110: 5}, {108: 5, 109: 5}, 0, [False, False]),
        ({100: 5}, {100: -5}, 0, [True]),
        ({985: 5}, {1020: 5}, 0, [True]),
    ],
    ids=["first", "moved", "far", "larger", "too far", "unsure", "beside", "crowded", "opposite", "later"],
)
@both_clocks
def test_a_change_is_old_if_the_ledger_has_one_like_it(nights, found, clock, before, now, width, new):
    job = nights()
    job.enter([found(before, clock=clock, true={}, width=width)])
    assert job.enter([found(now, clock=clock, true={}, stop=1100)])["new"].tolist() == new


def test_the_same_change_in_another_series_is_new(nights, found):
    job = nights()
    job.enter([found({100: 5}), found({}, "b")])
    assert job.enter([found({}), found({100: 5}, "b")])["new"].tolist() == [True]


@both_clocks
def test_an_id_outlasts_the_dropping_of_rows_and_a_change_that_leaves_is_not_withdrawn(nights, found, clock):
    job, true, tables = nights(), {700: 5, 1400: 5, 2100: 5}, []
    for start in range(0, 1500, 140):
        visible = {at: size for at, size in true.items() if start + 60 < at < start + 980}
        result = found(visible, start=start, stop=start + 1000, clock=clock, true=true)
        tables.append(job.enter([result], lambda name, result=result: result))
        tables[-1]["index"] += start
    every = pd.concat(tables)
    assert every.groupby("id")["index"].unique().map(tuple).sort_values().tolist() == [
        (700,),
        (1400,),
        (2100,),
    ]
    assert every["new"].sum() == len(job.told()) == 3
    assert job.ledger()["state"].tolist() == ["open"] * 3


def test_an_id_outlasts_a_time_column_that_is_added(nights, found):
    job = nights()
    ids = [job.enter([found({500: 5}, clock=clock)])["id"][0] for clock in (False, True, True, False)]
    assert len(set(ids)) == 1


@pytest.mark.parametrize("rejected", [{}, {"a": "Too short."}], ids=["absent", "set aside"])
def test_a_series_that_was_away_keeps_its_changes(nights, found, rejected):
    job, both = nights(), [found({500: 5}), found({}, "b")]
    first = job.enter(both)
    for _ in range(4):
        job.enter(both[1:], rejected=rejected)
    assert job.ledger()["state"].tolist() == ["open"]
    assert job.enter(both)[["id", "new"]].to_numpy().tolist() == [[first["id"][0], False]]
    assert [len(job.told(section)) for section in ("changes", "silent", "recovered")] == [1, 1, 1]


@both_clocks
def test_a_renamed_series_is_known_by_its_samples(nights, found, clock):
    job = nights()
    for night, name in enumerate(["a", "b", "a", "c", "c"]):
        rows = {"start": 70 * night, "stop": 1000 + 70 * night, "clock": clock}
        table = job.enter([found({800: 5}, name, seed="a", **rows)])
        assert job.ledger()[["id", "series"]].to_numpy().tolist() == [[table["id"][0], name]]
    assert len(job.messages) == 1


def test_a_copy_or_a_successor_of_a_series_has_changes_of_its_own(nights, found):
    job = nights()
    job.enter([found({500: 5})])
    assert job.enter([found({500: 5}), found({500: 5}, "copy", seed="a")])["new"].tolist() == [False, True]
    assert job.enter([found({500: 5}, "other")])["new"].tolist() == [True]


def test_a_name_that_returns_beside_its_new_name_parts_from_it(nights, found):
    job, old, renamed = nights(), found({500: 5}), found({500: 5}, "b", seed="a")
    ids = [job.enter(night)["id"].tolist() for night in ([old], [renamed], [renamed, old], [renamed, old])]
    assert ids[0] == ids[1] == ids[2][1:]
    assert ids[2] == ids[3]


def test_a_change_is_withdrawn_only_if_a_laxer_test_misses_it_too_and_returns_under_its_id(nights, found):
    job, seen, missed = nights(), found({500: 2}), found({}, true={500: 2})
    states = []
    for strict, lax in [(seen, seen), (missed, seen), (seen, seen), (missed, missed), (seen, seen)]:
        job.enter([strict], lambda name, lax=lax: lax)
        states += job.ledger()["state"].tolist()
    assert states == ["open", "open", "open", "withdrawn", "open"]
    assert len(job.messages) == 1


def test_a_file_of_one_day_without_dates_owes_nothing_to_the_days_before_yesterday(nights, found):
    job = nights()
    for day, shifts in enumerate([{500: 5}, {}, {503: 5}]):
        result = found(shifts, clock=False, seed=str(day))
        job.enter([result], lambda name, result=result: result)
    assert [row["index"] for row in job.told()] == [500, 503]


def test_a_neighbour_does_not_vouch_for_a_change_under_the_laxer_test(nights, found):
    job, one = nights(), found({500: 2}, true={})
    job.enter([found({500: 2, 530: 2}, true={})])
    job.enter([one], lambda name: one)
    assert job.ledger()["state"].tolist() == ["open", "withdrawn"]


def test_without_p_values_it_takes_three_misses_in_a_row(nights, found):
    job, states = nights(method="decafs"), []
    for shifts in [{500: 2}, {}, {}, {500: 2}, {}, {}, {}]:
        job.enter([found(shifts, true={})])
        states += job.ledger()["state"].tolist()
    assert states == ["open"] * 6 + ["withdrawn"]


def test_a_run_with_older_data_withdraws_nothing(nights, found):
    job, short, blind = nights(), found({}, stop=800, true={}), found({}, true={})
    slow = job.start()
    job.enter([found({900: 5}, true={}), found({}, "b")])
    job.enter([blind], lambda name: blind, occasion=slow)
    job.enter([short, found({}, "b")], lambda name: short)
    assert job.ledger()["state"].tolist() == ["open"]
    assert len(job.messages) == 1


def test_recording_a_run_twice_gives_the_same_table_and_one_message(nights, found):
    job = nights()
    occasion = job.start()
    first, again = (job.enter([found({500: 5})], occasion=occasion) for _ in range(2))
    pd.testing.assert_frame_equal(first, again)
    assert (first["new"].tolist(), len(job.messages)) == ([True], 1)


@pytest.mark.parametrize(
    ("shifts", "states"),
    [
        ([10, -9], "ended open"),
        ([10, -5], "open open"),
        ([10, -20], "open open"),
        ([10, -5, -5], "ended ended open"),
        ([10, -10, 10], "ended open open"),
        ([10, 5, -5], "open ended open"),
        ([10, -10, 10, -10], "ended open ended open"),
    ],
)
@pytest.mark.parametrize("at_once", [True, False])
def test_a_change_has_ended_once_the_level_is_back(nights, found, shifts, states, at_once):
    job = nights()
    for count in [len(shifts)] if at_once else range(1, len(shifts) + 1):
        job.enter([found(dict(zip((200, 400, 600, 800), shifts[:count], strict=False)))])
    assert job.ledger()["state"].tolist() == states.split()
    assert len(job.told()) == len(shifts)


def test_a_change_is_open_again_if_its_end_is_withdrawn(nights, found):
    job, one = nights(), found({200: 10}, true={})
    table = job.enter([found({200: 10, 400: -10}, true={})])
    assert {row["id"]: row["ends"] for row in job.told()} == {
        table["id"][0]: None,
        table["id"][1]: table["id"][0],
    }
    job.enter([one], lambda name: one)
    assert job.ledger()["state"].tolist() == ["open", "withdrawn"]


def test_a_joint_change_is_old_whichever_series_moved(nights, found):
    job = nights(mode="sync")
    job.enter([found({100: 5}), found({}, "b")])
    table = job.enter([found({102: 5}), found({102: -5, 600: -5}, "b")])
    assert table["new"].tolist() == [False, False, True]
    assert [row["index"] for row in job.told()] == [100, 600]
