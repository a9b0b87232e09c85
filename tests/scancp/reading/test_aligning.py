import numpy as np
import pandas as pd
import pytest

from scancp import InputError
from scancp._reading.align import align

HOURS = pd.date_range("2024-01-01", periods=96, freq="h", name="time")


def on(index):
    return pd.Series(np.arange(len(index), dtype=float), index)


def test_series_meet_at_their_times_and_are_missing_elsewhere():
    series = {
        "late": on(HOURS[80:]),
        "holes": on(HOURS.delete([5, 90])),
        "early": on(HOURS[:10].as_unit("ns")),
    }
    frame = align(series)
    assert frame.index.tolist() == HOURS.delete(90).union(HOURS[80:]).tolist()
    assert list(frame) == list(series)
    for name, one in series.items():
        assert frame[name].dropna().to_dict() == one.to_dict()


def test_zones_and_rounding_do_not_keep_equal_times_apart():
    utc = HOURS.tz_localize("UTC")
    assert align({"a": on(utc), "b": on(utc[1:].tz_convert("Asia/Tokyo"))}).shape == (96, 2)
    tenths = pd.Index(np.arange(50), name="time")
    assert align({"a": on(tenths * 0.1), "b": on(tenths / 10)}).shape == (50, 2)


def test_series_without_times_are_paired_row_by_row():
    pd.testing.assert_frame_equal(
        align({"a": on(range(3)), "b": -on(range(3))}), pd.DataFrame({"a": [0.0, 1, 2], "b": [0.0, -1, -2]})
    )


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        (range(5), range(6), "5 rows and no time column"),
        (HOURS, range(96), "no time column"),
        (HOURS, pd.Index([1.5, 2], name="time"), "numbers for times"),
        (HOURS, HOURS.tz_localize("UTC"), "--timezone"),
        (HOURS, HOURS + pd.Timedelta("1s"), "only 0 of its 96 times"),
        (HOURS, HOURS[::24], "one clock"),
        (HOURS[:40], HOURS[40:], "when no other series does"),
    ],
)
def test_series_that_cannot_be_aligned_say_why(first, second, cause):
    with pytest.raises(InputError, match=f"{cause}.*--mode async"):
        align({"a": on(first), "b": on(second)})
