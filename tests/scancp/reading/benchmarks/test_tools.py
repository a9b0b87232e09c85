"""The files in data/benchmarks/real were written by the tools themselves."""

import json
from math import isnan

import pytest

from scancp import InputError
from scancp._reading.benchmarks.tools.choose import parse_runs, tool_of
from scancp._reading.benchmarks.units import better_way, conversion
from tests.benchmark_results import DATA, action_data


def only_run(content):
    (run,) = parse_runs((DATA / "real" / content).read_bytes() if isinstance(content, str) else content)
    return run, {each.name: each for each in run.measurements}


def test_pytest_benchmark_gives_its_commit_times_machine_and_medians():
    run, results = only_run("pytest-benchmark.json")
    assert run.commit == "c5578f0c66a95674385edb49a0f0b7f9948a9afc"
    assert run.committed < run.started
    assert (run.machine, run.environment) == ("vm", "Linux x86_64 CPython 3.11")
    first = results["test_sum[10]"]
    assert (first.value, first.unit, first.scope) == (pytest.approx(1.1126e-07), "s", "test_speed.py")
    assert 0 < first.error < first.value / 10


def test_google_benchmark_gives_the_median_of_repetitions_and_no_aggregate_or_failure():
    run, results = only_run("google-benchmark.json")
    assert run.commit == "8b4ae5f1a941"
    assert list(results) == ["BM_Copy/8", "BM_Copy/512", "BM_Broken"]
    assert (results["BM_Copy/8"].value, results["BM_Copy/8"].unit) == (pytest.approx(0.006598017), "us")
    assert isnan(results["BM_Broken"].value)


def test_google_benchmark_with_aggregates_only_gives_the_same_median():
    report = json.loads((DATA / "real" / "google-benchmark.json").read_text())
    report["benchmarks"] = [row for row in report["benchmarks"] if row["run_type"] == "aggregate"]
    assert only_run(json.dumps(report).encode())[1]["BM_Copy/8"].value == pytest.approx(0.006598017)


def test_hyperfine_gives_the_median_of_each_command():
    values = {name: each.value for name, each in only_run("hyperfine.json")[1].items()}
    assert values == pytest.approx({"sleep 0.001": 0.004056732, "sleep 0.002": 0.003218805})


def test_asv_gives_each_combination_of_parameters_and_the_unit_of_each_kind():
    run, results = only_run("asv.json")
    assert (run.commit[:8], run.machine) == ("f505e50e", "ci")
    assert results["b.Codec.time_parse(1000, 'a')"].value == pytest.approx(9.46349e-06)
    assert isnan(results["b.Codec.time_parse(1000, 'b')"].value)
    assert [each.unit for each in results.values()] == ["s"] * 4 + ["bytes", ""]


def test_go_takes_counts_for_repetitions_even_among_what_a_benchmark_prints():
    run, results = only_run("go-test.txt")
    assert (run.environment, run.repository) == ("linux/amd64", "https://github.com/example/codec")
    assert results["BenchmarkParse-2"].value == pytest.approx((4.747 + 5) / 2)
    assert results["BenchmarkChatty-2"].value == pytest.approx((19.20 + 20.06) / 2)
    assert results["BenchmarkDump/n=1000-2 allocs/op"].value == 1
    assert "MB/s" not in {each.unit for each in results.values()}


def test_go_keeps_packages_in_one_run_and_starts_another_at_a_commit():
    def package(name):
        return (
            f"goos: linux\ngoarch: amd64\npkg: {name}\nBenchmarkA-8 \t 10\t 5 ns/op\nPASS\nok  \t{name}\t1s\n"
        )

    text = f"commit: abc1234\n{package('a')}{package('b')}commit: def5678\n{package('c')}"
    runs = [(run.commit, [each.scope for each in run.measurements]) for run in parse_runs(text.encode())]
    assert runs == [("abc1234", ["a", "b"]), ("def5678", ["c"])]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_cargo_is_read_as_any_shell_saves_it(encoding):
    text = (DATA / "real" / "cargo.txt").read_text().replace("\n", "\r\n")
    assert only_run(text.encode(encoding))[1]["parse"].value == 0.36


def test_criterion_gives_its_middle_estimate_in_one_unit_and_not_its_change():
    report = (
        "     Running benches/codec.rs (target/release/deps/codec-0123456789abcdef)\n"
        "\x1b[32mfib 20\x1b[0m                  time:   [26.029 µs 26.251 µs 26.505 µs]\n"
        "                        change: [-1.2% +0.1% +1.4%] (p = 0.90 > 0.05)\n"
        "Benchmarking a_group_with_a_long_name/parse: Analyzing\n"
        "a_group_with_a_long_name/parse\n"
        "                        time:   [1.0 ms 1.5 ms 2.0 ms]\n"
        "                        thrpt:  [1.0 MiB/s 1.5 MiB/s 2.0 MiB/s]\n"
        "                 change:\n"
        "                        time:   [-4.3% -3.6% -3.0%] (p = 0.00 < 0.05)\n"
    )
    values = {name: each.value for name, each in only_run(report.encode())[1].items()}
    assert values == pytest.approx({"fib 20": 26_251, "a_group_with_a_long_name/parse": 1.5e6})


def test_jmh_names_parameters_and_takes_the_score_where_there_are_no_iterations():
    entries = [
        {
            "mode": "thrpt",
            "params": {"n": "10"},
            "primaryMetric": {"rawData": [[1, 2], [9]], "scoreUnit": "ops/s"},
        },
        {"mode": "sample", "primaryMetric": {"score": 7, "rawDataHistogram": [], "scoreUnit": "ms/op"}},
        {"mode": "avgt", "params": {"n": "0"}, "primaryMetric": {"score": "NaN", "scoreUnit": "ms/op"}},
    ]
    results = only_run(json.dumps([{"benchmark": "a.B.c"} | each for each in entries]).encode())[1]
    assert (results["a.B.c(n=10)"].value, results["a.B.c"].value) == (2, 7)
    assert isnan(results["a.B.c(n=0)"].value)


def test_the_action_says_which_way_a_custom_benchmark_is_better():
    data = action_data([[1]], {"score": "points"}, tool="customBiggerIsBetter")
    assert only_run(data.encode())[1]["score"].better == "higher"


@pytest.mark.parametrize(
    "name", ["pytest-benchmark.json", "google-benchmark.json", "hyperfine.json", "asv.json"]
)
def test_a_file_may_hold_several_runs_and_one_that_is_cut_off_is_refused(name):
    content = (DATA / "real" / name).read_bytes()
    assert (
        len(parse_runs(content + b"\n" + content)) == len(parse_runs(b"[%b, %b]" % (content, content))) == 2
    )
    with pytest.raises(InputError, match="cut off or damaged"):
        parse_runs(content[:-20])


@pytest.mark.parametrize(
    "table",
    [
        "benchmark,commit_hash,results\nBenchmarkA,abc1234,5\n",
        '[{"benchmark": "a", "commit_hash": "abc1234", "value": 5}]',
        '{"results": [{"command": "a", "time": 1, "value": 5}]}',
        "BenchmarkA 1 5.0\nBenchmarkA 2 5.1\n",
    ],
)
def test_a_table_about_benchmarks_is_no_tools_output(table):
    assert tool_of(table.encode()) is None


@pytest.mark.parametrize(
    ("units", "better"),
    [
        (["ns/op", "ns/iter", "s", "µs", "ms", "bytes", "B/op", "allocs/op", "MiB"], "lower"),
        (["ops/s", "iter/sec", "ops/ms", "MB/s", "requests per second", "fps", "Hz"], "higher"),
        (["", "points", "%", "hits/op"], None),
    ],
)
def test_the_unit_says_which_way_is_better(units, better):
    assert {better_way(unit) for unit in units} == {better}


def test_only_units_of_one_kind_convert():
    assert conversion("us/op", "ns/op") == pytest.approx(1000)
    assert conversion("ops/ms", "ops/s") == pytest.approx(1000)
    assert conversion("ops/s", "s/op") is None
