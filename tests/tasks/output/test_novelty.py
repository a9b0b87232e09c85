"""Which changes are new."""

import numpy as np
import pandas as pd
import pytest

from scancp_pipeline.tasks.output.novelty import mark_new, with_pace

HOURS = pd.date_range("2024-01-01", periods=2000, freq="h")


def changes(*indices, series="a", shift=1.0, width=0, clock=None):
    index = np.array(indices, np.int64)
    time = pd.NaT if clock is None else clock[index]
    table = pd.DataFrame({"series": series, "index": index, "time": time, "shift": shift})
    return table.assign(index_low=index, index_high=index + width)


def new(now, before, *, clock=None, joint=False):
    samples = pd.concat([changes(*range(1000), series=name, clock=clock) for name in "ab"])
    return mark_new(with_pace(now, samples), before, joint=joint)["new"].tolist()


@pytest.mark.parametrize(
    ("now", "before", "expected"),
    [
        (changes(100), None, [True]),
        (changes(100), changes(), [True]),
        (changes(), changes(100), []),
        (changes(104, 500), changes(100), [False, True]),
        (changes(130), changes(100), [True]),
        (changes(130), changes(100, width=40), [False]),
        (changes(95, 101), changes(100), [True, False]),
        (changes(100, shift=-1.0), changes(100), [True]),
        (changes(100, series="b"), changes(100), [True]),
    ],
    ids=["first run", "none before", "none now", "moved", "far", "unsure", "beside", "opposite", "elsewhere"],
)
def test_a_change_is_old_if_one_like_it_was_near(now, before, expected):
    assert new(now, before) == expected


def test_an_input_that_drops_its_oldest_rows_keeps_its_old_changes():
    clock = HOURS[200:]
    assert new(changes(303, 500, clock=clock), changes(500, clock=HOURS), clock=clock) == [False, True]


def test_a_joint_change_is_old_whichever_series_moved():
    now = pd.concat([changes(102), changes(102, 600, series="b", shift=-1.0)], ignore_index=True)
    assert new(now, changes(100), joint=True) == [False, False, True]
