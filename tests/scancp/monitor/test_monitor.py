from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import scancp
from scancp._errors import InputError
from scancp._monitor import settings as monitor_settings
from scancp._monitor import stages
from scancp._monitor.monitor import Monitor


def sensor(n=1000, shifts=None, seed=0, cycle=0.0):
    t = np.arange(n)
    y = 50 + 3 * np.sin(t / 300) + cycle * np.sin(2 * np.pi * t / 24)
    y += np.random.default_rng(seed).normal(size=n)
    for at, size in (shifts or {}).items():
        y[at:] += size
    return pd.Series(y, pd.date_range("2024-01-01", periods=n, freq="h", name="time"), name="pump")


def fed(monitor, y, stops):
    """All that the updates returned, with the rows that the monitor had seen by then."""
    edges = [0, *stops, len(y)]
    tables = [monitor.update(y[start:stop]).assign(seen=stop) for start, stop in pairwise(edges)]
    return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)


@pytest.fixture
def scans(monkeypatch):
    """The length of each history that is scanned."""
    lengths, search = [], stages.search

    def counted(prepared, *arguments):
        lengths.append(len(prepared.signal))
        return search(prepared, *arguments)

    monkeypatch.setattr(stages, "search", counted)
    return lengths


@settings(max_examples=20, deadline=None, derandomize=True, database=None, phases=[Phase.generate])
@given(
    stops=st.lists(st.integers(0, 900), max_size=40).map(sorted),
    saves=st.sets(st.integers(0, 40)),
    places=st.tuples(st.integers(60, 280), st.integers(320, 560), st.integers(600, 840)),
    signs=st.tuples(*[st.sampled_from([-1, 1])] * 3),
    cycle=st.sampled_from([0.0, 3.0]),
    seed=st.integers(0, 1000),
)
def test_the_same_clear_shifts_are_found_however_the_series_is_cut_and_saved(
    tmp_path_factory, stops, saves, places, signs, cycle, seed
):
    y = sensor(900, {at: 12 * sign for at, sign in zip(places, signs, strict=True)}, seed, cycle)
    path = tmp_path_factory.mktemp("state") / "monitor"
    monitor, found = Monitor(history=512), []
    for number, (start, stop) in enumerate(pairwise([0, *stops, len(y)])):
        found += monitor.update(y.iloc[start:stop]).query("abs(shift) > 6")["index"].tolist()
        if number in saves:
            monitor.save(path)
            monitor = Monitor.load(path)
    assert found == list(places)


def test_the_first_update_gives_the_table_of_a_scan():
    y = sensor(shifts={300: 6, 700: -5}, cycle=2).tz_localize("UTC").tz_convert("Europe/Oslo")
    expected = scancp.scan_cp(y, solver="lstsq").to_frame()
    pd.testing.assert_frame_equal(Monitor(history=256).update(y), expected)


@pytest.mark.parametrize(("size", "longest_delay"), [(10, 24), (3, 66)])
def test_a_shift_is_reported_once_and_soon(size, longest_delay):
    found = fed(Monitor(), sensor(900, {700: size}), range(600, 900))
    assert found["index"].tolist() == [pytest.approx(700, abs=2)]
    assert found["seen"][0] - 700 <= longest_delay


def test_a_shift_smaller_than_the_cycle_is_found():
    found = fed(Monitor(), sensor(900, {700: 4}, cycle=40), range(600, 900, 5))
    assert found["index"].tolist() == [pytest.approx(700, abs=2)]


def test_a_quiet_series_is_seldom_scanned_and_gives_nothing(scans):
    assert fed(Monitor(), sensor(3000), range(2000, 3000, 2)).empty
    assert len(scans) <= 4


def test_no_rhythm_of_calls_buys_more_than_a_scan_a_segment(scans):
    y = sensor(720)
    y.iloc[600::7] += 10 * np.arange(1, 19)  # Each spike is a record, and so is flagged.
    fed(Monitor(), y, range(600, 720))
    assert len(scans) > 3
    assert np.diff(scans).min() >= 12


def test_a_change_that_shows_only_when_old_is_listed_and_not_reported(tmp_path):
    y, strict = sensor(900, {700: 4}), Monitor(alpha=1e-200)
    assert strict.update(y[:800]).empty
    strict.save(tmp_path / "state")
    monitor = Monitor.load(tmp_path / "state", alpha=0.01)
    assert monitor.update(y[800:]).empty
    assert monitor.changes["index"].tolist() == [pytest.approx(700, abs=2)]


def test_a_young_move_is_suspected_and_then_confirmed():
    y, monitor = sensor(700, {600: 15}), Monitor()
    monitor.update(y[:600])
    assert monitor.suspected.empty
    for stop in range(603, 627):
        if len(monitor.update(y[:stop])):
            break
        assert monitor.suspected["index"].tolist() == [600]
        assert monitor.suspected["p_value"].isna().all()
    assert monitor.changes["index"].tolist() == [600]
    assert monitor.suspected.empty


def test_the_state_stops_growing_and_the_index_does_not(tmp_path):
    y, monitor, sizes = sensor(3000, {2800: 8}), Monitor(history=500), []
    for start in range(0, 3000, 100):
        found = monitor.update(y[start : start + 100])
        monitor.save(tmp_path / "state")
        sizes.append((tmp_path / "state").stat().st_size)
        assert found["index"].tolist() == [2800] * (start == 2800)
    assert max(sizes) < sizes[4] + 500


def test_series_come_and_go_with_their_own_clocks():
    pump, fan, monitor = sensor(800, {700: 8}), sensor(300, {200: -8}, seed=1).shift(7, "min"), Monitor()
    assert monitor.update({"pump": pump[:600]}).empty
    assert monitor.update({"fan": fan[:4], "pump": pump[:0]}).empty
    found = monitor.update({"pump": pump[600:], "fan": fan[4:]})
    assert found[["series", "time"]].to_numpy().tolist() == [
        ["pump", pump.index[700]],
        ["fan", fan.index[200]],
    ]
    monitor.forget("fan")
    assert monitor.changes["series"].tolist() == ["pump"]


def test_slopes_and_spreads_are_followed_too():
    t = np.arange(1200)
    y = 0.2 * np.maximum(t - 500, 0) + np.random.default_rng(0).normal(size=1200) * np.where(t < 900, 1, 4)
    found = fed(Monitor(kinds=("level", "slope", "spread")), y, range(400, 1200, 20))
    assert found["kind"].tolist() == ["slope", "spread"]
    assert found["index"].tolist() == pytest.approx([500, 900], abs=15)
    assert "sample_seconds" in found


class TestLateAndRevisedRows:
    def test_repeated_rows_change_nothing(self, scans):
        y, monitor = sensor(800, {700: 8}), Monitor(history=256)
        assert len(monitor.update(y)) == 1
        assert monitor.update(y).empty
        assert monitor.update(y[-50:]).empty
        assert len(scans) == 1
        assert "800 rows" in repr(monitor)

    def test_late_rows_move_a_known_change_and_do_not_repeat_it(self):
        y, monitor = sensor(900, {700: 8}), Monitor()
        assert monitor.update(y.drop(y.index[600:650])[:750])["index"].tolist() == [650]
        assert monitor.update(y[590:]).empty
        assert monitor.changes[["index", "time"]].to_numpy().tolist() == [[700, y.index[700]]]

    def test_a_change_among_late_rows_is_reported(self):
        y, monitor = sensor(900, {600: 8, 660: -8}), Monitor()
        assert monitor.update(y.mask((y.index >= y.index[580]) & (y.index < y.index[680]))).empty
        assert monitor.update(y[580:680])["index"].tolist() == [600, 660]

    def test_a_revision_withdraws_a_change_and_its_return_is_no_news(self):
        wrong, monitor = sensor(800, {700: 8}), Monitor()
        monitor.update(wrong)
        assert monitor.update(sensor(800)[650:]).empty
        assert monitor.changes.empty
        assert monitor.update(wrong[650:]).empty
        assert monitor.changes["index"].tolist() == [700]

    def test_a_missing_sample_erases_nothing(self):
        y, monitor = sensor(800, {700: 8}), Monitor()
        monitor.update(y)
        monitor.update(y[600:] * np.nan)
        monitor.update(sensor(2000, {700: 8})[800:])
        assert monitor.changes["index"].tolist() == [700]

    def test_a_shift_after_a_skipped_week_is_found(self):
        y = sensor(1200, {1000: 8})
        found = fed(Monitor(), y.drop(y.index[700:868]), range(600, 1000, 24))
        assert found["time"].tolist() == [y.index[1000]]


class TestSaving:
    @pytest.mark.parametrize(
        "index",
        [
            pd.RangeIndex(400),
            pd.RangeIndex(1600, 2000),
            pd.date_range("2024-03-20", periods=400, freq="h", tz="Europe/Oslo", unit="s"),
            pd.date_range("2024-03-20", periods=400, freq="h", tz="+05:30"),
            pd.timedelta_range(0, periods=400, freq="10ms"),
            pd.Index(np.arange(400) * 0.1524 - 20, name="depth"),
            pd.Index(np.arange(400) * 5, name="build"),
            pd.Index([f"{number * 7919:x}" for number in range(400)]),
        ],
        ids=lambda index: str(index.dtype),
    )
    def test_every_kind_of_index_comes_back(self, index, tmp_path):
        y, monitor = sensor(400, {290: 9}).set_axis(index), Monitor()
        monitor.update(y.iloc[:295])
        monitor.save(tmp_path / "state")
        found = Monitor.load(tmp_path / "state").update(y.iloc[295:])
        pd.testing.assert_frame_equal(found, scancp.scan_cp(y, solver="lstsq").to_frame())

    @pytest.mark.parametrize("other", ["weights", "settings"])
    def test_other_weights_or_settings_scan_once_and_report_nothing_again(
        self, other, tmp_path, monkeypatch, scans
    ):
        y, monitor = sensor(1000, {300: 8, 780: 8, 900: 8}), Monitor()
        assert len(monitor.update(y[:800])) == 2
        monitor.save(tmp_path / "state")
        if other == "weights":
            monkeypatch.setattr(monitor_settings, "_weights_digest", lambda: "other")
        monitor = Monitor.load(tmp_path / "state", **({"alpha": 0.05} if other == "settings" else {}))
        assert monitor.update(y[800:801]).empty
        assert monitor.update(y[801:802]).empty
        assert scans == [800, 801]
        assert monitor.update(y[802:])["index"].tolist() == [900]

    def test_a_file_that_is_no_state_is_refused(self, tmp_path):
        path, monitor = tmp_path / "state", Monitor()
        with pytest.raises(InputError, match="Cannot read"):
            Monitor.load(path)
        monitor.update(sensor(300))
        monitor.save(path)
        whole = path.read_bytes()
        flipped = whole[:2000] + bytes([whole[2000] ^ 1]) + whole[2001:]
        for contents in (b"", b"time,value\n", whole[: len(whole) // 2], flipped):
            path.write_bytes(contents)
            with pytest.raises(InputError, match="damaged"):
                Monitor.load(path)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([1.0, 2.0], "has had dates as its index, and its new rows have row numbers"),
        (sensor(400)[300:].tz_localize("UTC"), "dates with a time zone"),
        (sensor(400)[300:][::-1], "not in time order"),
        (sensor(10).shift(-100, "h"), "older than those that the Monitor keeps"),
        (sensor(400)[300:] * np.inf, "infinite"),
    ],
)
def test_rows_that_cannot_be_used_leave_every_series_as_it_was(rows, message):
    y, monitor = sensor(400, {350: 9}), Monitor()
    monitor.update({"fan": y[:300], "pump": y[:300]})
    with pytest.raises(InputError, match=message):
        monitor.update({"fan": y[300:], "pump": rows})
    assert monitor.update({"fan": y[300:]})["index"].tolist() == [350]


def test_a_history_too_short_for_the_period_is_refused():
    with pytest.raises(InputError, match="at least 4036"):
        Monitor(period=2016, history=1000)


@pytest.mark.parametrize("value", [0.0, 7.3, 1e100, np.nan])
def test_a_constant_series_may_come_a_number_at_a_time(value):
    monitor = Monitor()
    assert all(monitor.update(value).empty for _ in range(60))
    assert monitor.suspected.empty


def test_a_clock_of_floats_may_start_at_zero():
    y, monitor = sensor(400, {290: 9}).set_axis(np.arange(400.0)), Monitor()
    monitor.update(y.iloc[:200])
    assert monitor.update(y.iloc[150:])[["index", "time"]].to_numpy().tolist() == [[290, 290.0]]
