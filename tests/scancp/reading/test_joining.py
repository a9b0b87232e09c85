import gzip
import logging
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scancp as library
from scancp import InputError
from scancp._reading import one_source

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

WHOLE = pd.DataFrame(
    {"flow": np.random.default_rng(0).normal(20, 1, 72).round(2)},
    pd.date_range("2024-03-01", periods=72, freq="h", name="time"),
)
DAYS = [WHOLE[start : start + 24] for start in (0, 24, 48)]
DATED = ["2024-03-01.csv", "2024-03-02.csv", "2024-03-03.csv"]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(names, frames=DAYS, **style):
    for name, frame in zip(names, frames, strict=True):
        path = Path("in", name)
        path.parent.mkdir(parents=True, exist_ok=True)
        content = frame.to_parquet() if name.endswith(".parquet") else frame.to_csv(**style).encode()
        path.write_bytes(gzip.compress(content) if name.endswith(".gz") else content)


def read(source="in", **options):
    return {name: one.to_dict() for name, one in library.read(source, **options).items()}


@pytest.mark.parametrize(
    ("names", "series"),
    [
        ("2024-03-0{}.csv", "flow"),
        ("pump1_2024030{}.csv.gz", "pump1/flow"),
        ("north-0{}.03.2024-raw.csv", "north-raw/flow"),
        ("log_2024-03-0{}T00-00-00.txt", "log/flow"),
        ("24030{}.csv", "flow"),
        ("{} Mar 2024.csv", "flow"),
        ("2024/03/0{}/well.csv", "well/flow"),
        ("dt=2024-03-0{}/well.csv", "well/flow"),
        ("2024-03-0{}.parquet", "flow"),
        ("{}.csv", "flow"),
        ("well-part{}.csv", "well-part/flow"),
        ("well_00{}.csv", None),
        ("rate_00{}.csv", "rate/flow"),
        ("export ({}).csv", "export/flow"),
        ("pump_{}.csv", None),
        ("host-00{}.csv", None),
        ("m{}.csv", None),
        ("lathe{}.csv", None),
        ("pump{0}_2024-03-0{0}.csv", None),
        ("10{0}_2024-03-0{0}.csv", None),
        ("{0}/2024-03-0{0}.csv", None),
        ("station_200{}.csv", None),
        ("compressor_200{}.csv", None),
        ("10{}.csv", None),
        ("10.1.1.1{}.csv", None),
        ("readings_{}.csv", "readings/flow"),
    ],
)
def test_names_that_differ_by_a_date_or_a_counter_are_joined_and_those_of_machines_are_not(names, series):
    write([names.format(day) for day in (1, 2, 3)])
    if series:
        assert read() == {series: WHOLE["flow"].to_dict()}
    else:
        with pytest.warns(UserWarning, match="seems to continue.*--join-files yes"):
            assert list(read()) == [f"{names.format(day).removesuffix('.csv')}/flow" for day in (1, 2, 3)]


def test_rotated_logs_are_joined_with_the_current_one():
    write(["app.csv.2.gz", "app.csv.1", "app.csv"])
    assert read() == {"app/flow": WHOLE["flow"].to_dict()}


def test_each_machine_has_its_own_run_however_the_files_are_named():
    for machine in ("a", "b"):
        write([f"{machine}/{name}" for name in DATED])
    assert list(read()) == list(read("in/*/*.csv")) == ["a/flow", "b/flow"]
    assert list(read(sorted(Path("in").glob("*/*")))) == list(read(["in/a", "in/b"])) == ["a/flow", "b/flow"]


def test_the_join_is_said_and_the_flag_undoes_or_forces_it(caplog):
    write(DATED)
    with caplog.at_level(logging.INFO, "scancp"):
        read()
    assert "3 files from 2024-03-01.csv to 2024-03-03.csv" in caplog.text
    assert "joined end to end (--join-files no" in caplog.text
    with pytest.warns(UserWarning, match="seems to continue"):
        assert list(read(join_files="no")) == [f"{name[:-4]}/flow" for name in DATED]
    write(["x/b.csv", "x/c.csv", "x/a.csv"])
    assert read("in/x", join_files="yes") == {"flow": WHOLE["flow"].to_dict()}


def test_rows_that_two_files_hold_count_once_under_any_row_number():
    write(DATED, [WHOLE[rows].reset_index() for rows in (slice(30), slice(10, 60), slice(40, 72))])
    assert read() == {"flow": WHOLE["flow"].to_dict()}


def test_rows_that_disagree_at_a_seam_are_a_fault():
    write(DATED[:2], [WHOLE[:40], WHOLE[30:] + 1])
    with pytest.raises(InputError, match=r"repeats 10 times.* of 2024-03-01\.csv and 2024-03-02\.csv"):
        read()
    assert len(read(duplicate_times="average")["flow"]) == 72


def test_files_that_mostly_overlap_and_disagree_stay_apart_with_a_warning():
    write(DATED[:2], [WHOLE[:60], WHOLE[10:] + 1])
    with pytest.warns(UserWarning, match="overlap in time and disagree"):
        assert len(read()) == 2
    assert len(read(join_files="yes", duplicate_times="average")["flow"]) == 72


def test_numbered_files_of_the_same_times_or_of_none_stay_apart():
    write(["1.csv", "2.csv"], [WHOLE, WHOLE + 1])
    assert list(read()) == ["1/flow", "2/flow"]
    write(["1.csv", "2.csv"], [WHOLE, WHOLE], index=False)
    assert list(read()) == ["1/flow", "2/flow"]
    assert list(read(join_files="yes")["flow"].values()) == 2 * WHOLE["flow"].tolist()


def test_dated_files_with_only_times_of_day_name_the_flags_that_join_them():
    write(DATED, date_format="%H:%M")
    with pytest.warns(UserWarning, match="--join-files yes --time-column none"):
        assert len(read()) == 3
    assert list(read(join_files="yes", time_column="none")["flow"].values()) == WHOLE["flow"].tolist()


def test_the_columns_are_judged_on_all_the_days_together():
    times = pd.date_range("2024-03-11", periods=72, freq="h").strftime("%d/%m/%Y %H:%M")
    frame = pd.DataFrame(
        {"valve": [5] * 30 + [7] * 42, "flow": WHOLE["flow"].to_numpy()}, times.rename("time")
    )
    write(DATED, [frame[:24], frame[24:48], frame[48:].assign(new=WHOLE["flow"].to_numpy()[:24])])
    series = library.read("in")
    assert {name: one.count() for name, one in series.items()} == {"valve": 72, "flow": 72, "new": 24}
    assert series["flow"].index[0] == pd.Timestamp("2024-03-11")


def test_a_fault_names_its_file_and_an_empty_file_costs_only_its_own_day():
    write(DATED)
    Path("in", DATED[1]).write_text("")
    with pytest.warns(UserWarning, match=r"Set aside 1 series:\n  2024-03-02: .*empty"):
        assert len(read()["flow"]) == 48
    write(DATED[1:2], [DAYS[1].astype(str).replace(str(DAYS[1]["flow"].iloc[3]), "ERR")])
    with pytest.raises(InputError, match=r"line 5 of 2024-03-02\.csv, column 'flow', holds 'ERR'"):
        read()


@pytest.mark.parametrize("shards", [True, False])
def test_numbered_files_are_held_together_only_while_they_may_run_on(monkeypatch, shards):
    held, join = [], one_source.join_tables
    monkeypatch.setattr(one_source, "TRIAL_BYTES", 0)
    monkeypatch.setattr(one_source, "join_tables", lambda *a, **k: held.append(len(a[0])) or join(*a, **k))
    frames = [WHOLE + k if shards else WHOLE[12 * k :][:12] for k in range(6)]
    write([f"log_{k}.parquet" for k in range(6)], frames)
    assert (len(read()), held) == ((6, [3]) if shards else (1, [3, 6]))
