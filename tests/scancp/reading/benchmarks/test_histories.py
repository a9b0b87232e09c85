import gzip
import json
import shutil

import numpy as np
import pandas as pd
import pytest

import scancp
from scancp._reading.benchmarks import MIN_SEGMENT
from scancp._reading.labels import diff_url, with_labels
from tests.benchmark_results import DATA, action_data, commit, pytest_run, write_files

EXPECTED = json.loads((DATA / "expected.json").read_text())


def hyperfine_run(seconds):
    return json.dumps({"results": [{"command": "parse", "mean": seconds, "stddev": 0, "times": [seconds]}]})


def values_in(folder, files, **options):
    series = scancp.read(write_files(folder, files), **options)
    return {name: [None if np.isnan(value) else value for value in own] for name, own in series.items()}


@pytest.mark.parametrize("name", [name for name, expected in EXPECTED.items() if expected["shift"]])
def test_each_export_gives_its_benchmarks_and_their_one_shift(name):
    series = scancp.read(DATA / name)
    assert list(series) == EXPECTED[name]["series"]
    shift = EXPECTED[name]["shift"]
    for key, own in series.items():
        found = scancp.scan_cp(own, solver="lstsq", min_segment=MIN_SEGMENT).changepoints.tolist()
        assert found == [shift["row"]] * (key == shift["series"])
    if shift["time"]:
        assert series[shift["series"]].index[shift["row"]] == pd.Timestamp(shift["time"], tz="UTC")


@pytest.mark.parametrize("name", [name for name, expected in EXPECTED.items() if not expected["shift"]])
def test_one_run_is_no_series(name):
    with pytest.raises(scancp.InputError, match="each benchmark has one sample"):
        scancp.read(DATA / name)


def test_reruns_of_a_commit_are_one_sample_at_its_first_run(tmp_path):
    runs = [(0, 1.0), (1, 2.0), (1, 9.0), (2, 4.0), (1, 3.0)]
    files = {f"{day}.json": pytest_run(at, {"a": value}, day=day) for day, (at, value) in enumerate(runs)}
    assert values_in(tmp_path, files) == {"a": [1, 3, 4]}


def test_runs_with_uncommitted_changes_are_a_sample_each(tmp_path):
    files = {f"{day}.json": pytest_run(0, {"a": day}, day=day, dirty=True) for day in range(3)}
    assert values_in(tmp_path, files) == {"a": [0, 1, 2]}


def test_commits_of_one_time_keep_their_order_and_get_times_of_their_own(tmp_path):
    write_files(tmp_path, {f"{at}.json": pytest_run(at, {"a": at}, day=0) for at in range(12)})
    series = scancp.read(tmp_path)["a"]
    assert series.tolist() == list(range(12))
    assert series.index.is_unique
    assert series.index.is_monotonic_increasing


def test_a_new_or_removed_benchmark_has_gaps(tmp_path):
    runs = [{"old": 1}, {"old": 2, "new": 3}, {"new": 4}]
    files = {f"{at}.json": pytest_run(at, run) for at, run in enumerate(runs)}
    assert values_in(tmp_path, files) == {"old": [1, 2, None], "new": [None, 3, 4]}


def test_tests_of_one_name_are_apart_and_one_that_moves_goes_on(tmp_path):
    modules = ["old.py", "old.py", "new.py"]
    runs = [{"x.py::a": 1, "y.py::a": 2, f"{module}::b": 3} for module in modules]
    files = {f"{at}.json": pytest_run(at, run) for at, run in enumerate(runs)}
    assert values_in(tmp_path, files) == {"a [x.py]": [1] * 3, "a [y.py]": [2] * 3, "b": [3] * 3}


@pytest.mark.parametrize(("key", "setups"), [("node", ["arm", "x86"]), ("python", ["3.11", "3.12"])])
def test_a_matrix_of_setups_is_a_series_each(tmp_path, key, setups):
    files = {
        f"{at}-{value}.json": pytest_run(at, {"a": value}, **{key: setup})
        for at in range(3)
        for value, setup in enumerate(setups)
    }
    assert values_in(tmp_path, files) == {f"a [{setups[0]}]": [0] * 3, f"a [{setups[1]}]": [1] * 3}


def test_hosted_runners_make_one_series_and_a_lasting_move_is_warned_of(tmp_path):
    files = {f"{at}.json": pytest_run(at, {"a": 1}, node=f"vm{at % 5}") for at in range(9)}
    assert values_in(tmp_path, files) == {"a": [1] * 9}
    files = {f"{at}.json": pytest_run(at, {"a": 1}, node=f"vm{at // 5}") for at in range(9)}
    with pytest.warns(UserWarning, match=f"move from 'vm0 3.12' to 'vm1 3.12' at {commit(5)[:12]}"):
        assert values_in(tmp_path, files) == {"a": [1] * 9}


def test_folders_of_untimed_runs_are_not_joined_end_to_end(tmp_path):
    files = {f"{system}/{at}.json": hyperfine_run(at) for system in ("linux", "mac") for at in (9, 10, 11)}
    assert values_in(tmp_path, files) == {"parse [linux]": [9, 10, 11], "parse [mac]": [9, 10, 11]}


def test_a_files_name_gives_the_commit_and_the_time_that_its_tool_does_not(tmp_path, intake_of):
    write_files(
        tmp_path, {f"{commit(at)[:12]}-2024030{at}T120000Z.json": hyperfine_run(at) for at in (1, 2, 3)}
    )
    series, intake = intake_of(tmp_path)
    assert series["parse"].to_dict() == {pd.Timestamp(f"2024-03-0{at} 12:00Z"): at for at in (1, 2, 3)}
    assert intake.labels[0]["label"].tolist() == [commit(at)[:12] for at in (1, 2, 3)]


def test_files_that_only_hashes_tell_apart_are_refused(tmp_path):
    with pytest.raises(scancp.InputError, match=r"came first.*Start each file's name with its date"):
        values_in(tmp_path, {f"{commit(at)}.json": hyperfine_run(at) for at in range(3)})


def test_a_damaged_file_is_named_and_a_packed_one_is_read(tmp_path):
    files = {"1.json": hyperfine_run(1), "2.json": hyperfine_run(2)[:-3]}
    files["3.json.gz"] = gzip.compress(hyperfine_run(3).encode())
    with pytest.warns(UserWarning, match="2.json: this output of hyperfine is cut off"):
        assert values_in(tmp_path, files) == {"parse": [1, 3]}


@pytest.mark.filterwarnings("error")
def test_asvs_other_files_are_passed_over(tmp_path):
    shutil.copytree(DATA / "asv_runs", tmp_path / "ci")
    write_files(tmp_path, {"benchmarks.json": '{"version": 2}', "ci/machine.json": '{"machine": "ci"}'})
    assert list(scancp.read(tmp_path)) == ["parse", "dump"]


def test_a_change_of_unit_is_converted_or_refused(tmp_path):
    lines = [
        "a ... bench: 1,500 ns/iter",
        "b ... bench: 1 ns/iter",
        "a ... bench: 2 us/iter",
        "b ... bench: 1 cycles/iter",
    ]
    with pytest.warns(UserWarning, match="b: .* its unit changes from 'ns/iter' to 'cycles/iter'"):
        found = values_in(tmp_path, {"out.txt": "".join(f"test {line}\n" for line in lines)})
    assert found == {"a": pytest.approx([1500, 2000])}


def test_columns_chooses_benchmarks_and_a_named_role_asks_for_a_table():
    assert list(scancp.read(DATA / "asv_runs", columns="dump")) == ["dump"]
    with pytest.raises(scancp.InputError, match=r"no benchmark 'dumb'.*'parse', 'dump'"):
        scancp.read(DATA / "asv_runs", columns="dumb")
    table = scancp.read(
        DATA / "google_benchmark_one_run.json", time_column="none", columns="benchmarks.real_time"
    )
    assert len(table["benchmarks.real_time"]) == 200


@pytest.mark.parametrize("joint", [False, True])
def test_a_change_names_every_commit_in_its_interval_with_their_diff(tmp_path, intake_of, joint):
    write_files(tmp_path, {"data.js": action_data([[1, 1]] * 20, {"a": "ns/iter", "b": "ops/s"})})
    series, intake = intake_of(tmp_path)
    changes = pd.DataFrame({"series": ["a", "b"], "index": 10, "time": series["a"].index[10]})
    changes = changes.assign(index_low=pd.array([8, None]), index_high=pd.array([11, None]))
    wide, exact = with_labels(changes, intake.labels, joint=joint).to_dict("records")
    assert (wide["label_low"], wide["label_high"], wide["label_count"]) == (commit(7), commit(11), 4)
    assert wide["diff_url"] == f"https://github.com/example/codec/compare/{commit(7)}...{commit(11)}"
    assert (exact["label_low"], exact["label_high"], exact["label_count"]) == (commit(9), commit(10), 1)
    assert (wide["better"], exact["better"], exact["unit"]) == ("lower", "higher", "ops/s")


@pytest.mark.parametrize(
    ("repository", "high", "link"),
    [
        ("https://gitlab.com/a/b/c.git", "v2", "https://gitlab.com/a/b/c/-/compare/v1...v2"),
        ("https://bitbucket.org/a/b/", "v2", "https://bitbucket.org/a/b/branches/compare/v2%0Dv1"),
        ("https://user:secret@github.com/a/b", "v2", None),
        ("javascript:alert(1)", "v2", None),
        ("https://github.com/a/b", "v2) [x](y", None),
        (None, "v2", None),
    ],
)
def test_a_diff_is_linked_only_where_that_is_safe(repository, high, link):
    assert diff_url(repository, "v1", high) == link


def test_the_user_may_name_the_repository(intake_of):
    _, intake = intake_of(DATA / "asv_runs", repository="https://github.com/a/b")
    changes = pd.DataFrame({"series": ["parse"], "index": 30, "time": None})
    row = with_labels(changes, intake.labels, joint=False).iloc[0]
    assert row["diff_url"] == f"https://github.com/a/b/compare/{row['label_before']}...{row['label']}"
