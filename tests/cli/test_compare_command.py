import json
import subprocess
import sys

import numpy as np
import pytest
from markdown_it import MarkdownIt

from tests.benchmark_results import DATA, action_data, commit, pytest_run, write_files

LEVELS = {"parse": 1e-3, "dump": 2e-3, "load": 3e-3}


@pytest.fixture
def check(scancp, tmp_path):
    """Compare some medians, as multiples of their levels, with a history of 20 commits."""
    noise = np.random.default_rng(0).normal(1, 0.01, (20, len(LEVELS))) * list(LEVELS.values())
    files = {
        f"main/{at}.json": pytest_run(at, dict(zip(LEVELS, row, strict=True))) for at, row in enumerate(noise)
    }
    write_files(tmp_path, files)

    def check(*flags, **factors):
        medians = {
            name: LEVELS.get(name, 1) * by for name, by in (dict.fromkeys(LEVELS, 1) | factors).items() if by
        }
        write_files(tmp_path, {"pr.json": pytest_run(99, medians)})
        return scancp("compare", "main", "pr.json", *flags)

    return check


def verdicts(outcome):
    return {row["series"]: row["verdict"] for row in json.loads(outcome.out)}


def test_a_regression_fails_the_check_and_comes_first(check):
    assert check().status == check(parse=0.5).status == 0
    outcome = check(parse=0.5, load=3)
    assert outcome.status == 4
    assert [(line.split()[0], line.split()[-1]) for line in outcome.out.splitlines()[1:]] == [
        ("load", "regression"),
        ("parse", "improvement"),
        ("dump", "unchanged"),
    ]
    assert "9 ms" in outcome.out
    assert "1 regression, 1 improvement, 1 unchanged." in outcome.err


def test_an_unknown_benchmark_is_named_and_fails_only_a_strict_check(check):
    outcome = check("--json", dump=None, fresh=1)
    assert outcome.status == 0
    assert verdicts(outcome) == {
        "dump": "unknown",
        "fresh": "unknown",
        "parse": "unchanged",
        "load": "unchanged",
    }
    assert check("--strict", fresh=1).status == 3
    assert check("--strict", fresh=1, parse=2).status == 4
    assert check("--strict").status == 0


def test_limits_and_rules_apply(check, tmp_path):
    assert check("--min-shift", "60%", parse=1.5).status == 0
    assert check("--better", "higher", parse=1.5).status == 0
    assert check("--columns", "dump", "--strict", parse=1.5).status == 0
    rules = '[[rules]]\nseries = "par*"\nmin_shift = "60%"\n[[rules]]\nseries = "dump"\nbetter = "higher"\n'
    write_files(tmp_path, {"job.toml": rules})
    outcome = check("--config", "job.toml", "--json", parse=1.5, dump=2, load=2)
    assert verdicts(outcome) == {"load": "regression", "dump": "improvement", "parse": "unchanged"}


def test_a_rule_that_matches_no_benchmark_is_named(check, tmp_path):
    write_files(tmp_path, {"job.toml": '[[rules]]\nseries = "prase"\nmin_shift = "60%"\n'})
    assert "The rule for 'prase' matches no series." in check("--config", "job.toml").err


def test_the_unit_says_which_way_is_worse_and_a_history_may_end_in_its_candidate(scancp, tmp_path):
    rows = [*np.random.default_rng(0).normal(100, 1, (30, 3)).tolist(), [50, 50, 100]]
    write_files(
        tmp_path, {"data.js": action_data(rows, {"rate": "ops/s", "time": "ns/iter", "size": "bytes"})}
    )
    outcome = scancp("compare", "data.js", "data.js", "--json")
    assert verdicts(outcome) == {"rate": "regression", "time": "improvement", "size": "unchanged"}
    link = f"(https://github.com/example/codec/compare/{commit(29)}...{commit(30)})"
    assert link in scancp("compare", "data.js", "data.js", "--markdown").out


def test_a_candidate_in_another_unit_is_converted_or_unknown(scancp, tmp_path):
    write_files(
        tmp_path, {"pr.txt": "test parse ... bench: 6 us/iter\ntest dump ... bench: 900 cycles/iter\n"}
    )
    parse, dump = json.loads(scancp("compare", DATA / "criterion_bencher.txt", "pr.txt", "--json").out)
    assert (parse["verdict"], parse["after"], parse["unit"]) == ("regression", pytest.approx(6000), "ns/iter")
    assert (dump["verdict"], dump["reason"]) == (
        "unknown",
        "it is in 'cycles/iter', and its history in 'ns/iter'",
    )


@pytest.mark.parametrize(
    "folder", ["asv_runs", "google_benchmark_runs", "hyperfine_runs", "pytest_benchmark_runs"]
)
def test_a_run_is_judged_by_the_level_since_the_last_change(scancp, folder):
    oldest = "8b4ae5f1-py3.11.json" if folder == "asv_runs" else min((DATA / folder).iterdir()).name
    outcome = scancp("compare", DATA / folder, DATA / folder / oldest, "--json")
    assert verdicts(outcome) == {"parse": "improvement", "dump": "unchanged"}


def test_the_candidate_finds_its_own_platform_and_module(scancp, tmp_path):
    files = {
        f"main/{at}-{level}.json": pytest_run(at, {"x.py::a": level}, python=python)
        for at in range(10)
        for level, python in ((1, "3.11"), (2, "3.12"))
    }
    write_files(tmp_path, files | {"pr.json": pytest_run(99, {"y.py::a": 9, "x.py::a": 2}, python="3.11")})
    assert verdicts(scancp("compare", "main", "pr.json", "--json")) == {
        "a [3.11]": "regression",
        "a [y.py]": "unknown",
    }


@pytest.mark.parametrize("shape", ["wide", "long"])
def test_tables_are_compared_too(scancp, tmp_path, shape):
    def table(numbers, slowdown):
        rows = [(at, commit(at), (100 + at % 3 / 2) * slowdown, 50 + at % 2 / 2) for at in numbers]
        if shape == "wide":
            return "time,commit,a,b\n" + "".join(f"2024-03-{at:02},{sha},{a},{b}\n" for at, sha, a, b in rows)
        lines = (
            f"2024-03-{at:02} 00:01,{sha},a,{a}\n2024-03-{at:02} 00:02,{sha},b,{b}\n"
            for at, sha, a, b in rows
        )
        return "time,commit,benchmark,value\n" + "".join(lines)

    for repetitions in (1, 3):
        write_files(tmp_path, {"main.csv": table(range(1, 30), 1), "pr.csv": table([30] * repetitions, 2)})
        outcome = scancp("compare", "main.csv", "pr.csv", "--json")
        assert outcome.status == 4, outcome.err
        assert verdicts(outcome) == {"a": "regression", "b": "unchanged"}


@pytest.mark.parametrize(
    "content", ["", '{"machine_info": {}, "benchmarks": [', '{"machine_info": {}, "benchmarks": []}']
)
def test_a_candidate_without_results_does_not_pass(check, scancp, tmp_path, content):
    write_files(tmp_path, {"pr.json": content})
    outcome = scancp("compare", "main", "pr.json")
    assert (outcome.status, outcome.out) == (2, "")
    assert "pr.json" in outcome.err


def test_names_stay_text_in_a_comment(check):
    names = [
        "@team #1 <img src=x>",
        "a|b",
        "`x` ``y``",
        "[a](https://example.org) *b*",
        "two\nlines\x1b[2J",
        "a\\|b",
    ]
    comment = check("--markdown", parse=2, **dict.fromkeys(names, 1)).out
    spans = [span for token in MarkdownIt().enable("table").parse(comment) for span in token.children or ()]
    assert {*names[:4], "parse"} < {span.content for span in spans if span.type == "code_inline"}
    assert not {"link_open", "html_inline"} & {span.type for span in spans}
    assert not any("@" in span.content for span in spans if span.type == "text")
    assert "\x1b" not in comment
    assert comment.index("Regressions") < comment.index("Unknown") < comment.index("Unchanged")


def test_a_long_comment_keeps_its_regressions_within_githubs_limit(check):
    comment = check("--markdown", parse=2, **{f"{'é' * 300}{at}": 1 for at in range(1000)}).out
    assert len(comment.encode()) < 65_536
    assert "`parse`" in comment
    assert "more. `--json` lists them all." in comment
    assert comment.rstrip().endswith("</details>")


@pytest.mark.slow
def test_compare_loads_neither_torch_nor_prefect():
    folder = DATA / "hyperfine_runs"
    script = (
        "import sys; from scancp_pipeline.cli.main import main; import scancp._compare.compare;"
        "print(main(sys.argv[1:]), *sys.modules)"
    )
    command = [sys.executable, "-c", script, "compare", folder, max(folder.iterdir())]
    status, *loaded = subprocess.check_output(command, text=True).splitlines()[-1].split()
    assert status == "0"
    assert not {"torch", "prefect", "distributed"} & set(loaded)
