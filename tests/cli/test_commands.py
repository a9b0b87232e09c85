"""The commands that need no server, and the settings of all."""

import html
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scancp as library
from scancp_pipeline.cli.configuration import configure
from scancp_pipeline.cli.parser import build_parser
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.schemas.rows import as_rows
from scancp_pipeline.tasks.check import check_inputs

LSTSQ = ("--solver", "lstsq")


def job(*words):
    return configure(Job, build_parser().parse_args(["run", *map(str, words)]))


@pytest.fixture
def fleet_file(fleet, tmp_path):
    fleet.reset_index().to_parquet(tmp_path / "fleet.parquet")
    return tmp_path / "fleet.parquet"


@pytest.fixture
def stored(earlier_run, tmp_path):
    """The folder of the run in a copy of the stored output, which is `out`."""
    return Path(earlier_run(tmp_path / "out").folder.url)


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [
        (["--help"], {"numpy", "pandas", "prefect", "torch"}),
        (["detect", "series.txt", *LSTSQ], {"distributed", "plotly", "prefect", "sklearn", "torch"}),
    ],
)
def test_a_short_command_imports_only_what_it_needs(series_file, words, unwanted):
    script = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules));"
        "from scancp_pipeline.cli.main import main; sys.exit(main())"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *words], cwd=series_file.parent, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert all(line.startswith("Read ") for line in done.stderr.splitlines())
    assert not unwanted & set(done.stdout.splitlines()[-1].split())


def test_detect_prints_the_table_and_says_the_rest_on_standard_error(scancp, series_file):
    outcome = scancp("detect", series_file.name, *LSTSQ)
    header, row = (line.split() for line in outcome.out.splitlines())
    assert dict(zip(header, row, strict=True))["index"] == "500"
    assert outcome.err.startswith("Read series.txt: 1,200 rows")


def test_detect_says_so_when_nothing_changed(scancp, fleet_file):
    assert scancp("detect", fleet_file, "--columns", "c", *LSTSQ).out == "No changes found.\n"
    assert scancp("detect", fleet_file, "--columns", "c", *LSTSQ, "--json").rows == []


@pytest.mark.parametrize(
    ("options", "estimator"),
    [
        ([*LSTSQ, "--window", 60, "--set", "period=none"], library.ScanCP(solver="lstsq", w=60, period=None)),
        (["--method", "decafs", "--set", "beta=30"], library.DeCAFS(beta=30)),
        (["--method", "moving-window", "--set", "bandwidth=30"], library.MovingWindow(bandwidth=30)),
        (["--method", "waypoint", "--set", "warmup=400"], library.Waypoint(warmup=400)),
    ],
)
def test_each_method_gives_what_its_estimator_gives(scancp, fleet, fleet_file, options, estimator):
    rows = scancp("detect", fleet_file, "--columns", "b", *options, "--json").rows
    assert rows
    assert rows == as_rows(estimator.fit(fleet["b"]).predict_result(fleet["b"]).to_frame())


def test_a_fleet_wide_alpha_quiets_a_fleet_that_alarms_series_by_series(scancp):
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 60))).add_prefix("s")
    noise.iloc[150:] += 0.6  # Too faint to be sure of.
    noise.to_parquet("in.parquet")
    options = ("detect", "in.parquet", *LSTSQ, "--alpha", 0.9, "--json")
    together = scancp(*options, "--fleet-alpha").rows
    results = library.scan_cp_multi_async(noise, solver="lstsq", alpha=0.9, fleet_alpha=True)

    assert len(together) < len(scancp(*options).rows)
    assert together == as_rows(pd.concat(result.to_frame() for result in results.values()))


def test_detect_sets_a_broken_series_aside_and_its_report_says_why(scancp, fleet):
    fleet.assign(c=np.nan).reset_index().to_parquet("in.parquet")
    outcome = scancp("detect", "in.parquet", *LSTSQ, "--json", "--plot", "page.html")
    assert (outcome.status, [row["series"] for row in outcome.rows]) == (3, ["a", "b", "b"])
    assert "Set aside 1 series:\n  c: " in outcome.err
    assert outcome.err.rpartition(". ")[2].strip() in Path("page.html").read_text(encoding="utf-8")
    assert scancp("detect", "in.parquet", *LSTSQ, "--strict").status == 2


@pytest.mark.parametrize(
    ("options", "used", "idle"),
    [
        (LSTSQ, {"w": "16 to 100", "min_segment": "8 to 12"}, {"margin", "use_abs_det", "accelerator"}),
        ([*LSTSQ, "--set", "threshold=0.9"], {"margin": "8 to 50"}, {"alpha", "period", "threshold_tails"}),
        (["--method", "decafs"], {"beta": "automatic"}, {"w"}),
    ],
)
def test_the_report_says_what_was_read_and_which_settings_were_used(scancp, fleet, options, used, idle):
    fleet[["a"]].to_csv("long.csv")
    fleet[["b"]].head(80).to_csv("short.csv")
    outcome = scancp("detect", "long.csv", "short.csv", *options, "--plot", "page.html")
    page = html.unescape(Path("page.html").read_text(encoding="utf-8").partition("<script>")[0])
    settings = dict(re.findall("<dt>(.*?)</dt><dd>(.*?)</dd>", page))
    assert settings.items() >= used.items()
    assert not idle & set(settings)
    assert "<title>scancp report on long.csv, short.csv</title>" in page
    assert outcome.err.partition(" Also read")[0] in page
    assert "<li>Read short.csv: 80 rows" in page


def test_an_input_that_may_not_be_read_is_named(scancp, s3, bucket):
    s3.gate = lambda method, path: 403
    outcome = scancp("detect", f"{bucket}/in.csv")
    assert outcome.status == 1
    assert f"Cannot read {bucket}/in.csv" in outcome.err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--alpha 2", "alpha must be a number in (0, 1)"),
        ("--window 0", "The window w must be a whole number of at least 4"),
        ("--set period=24 --set period=168", "period is set twice"),
        ("--alpha 0.1 --set alpha=0.2", "alpha is set twice"),
        ("--window 50 --set w=80", "w is set twice"),
        ("--set margin=3", "margin applies only to the ECDF rule"),
        ("--set threshold_tails=[0.1,0.9]", "threshold_tails applies only to the ECDF rule"),
        ("--set period", "--set takes NAME=VALUE"),
        ("--set perid=24", "no setting 'perid'"),
        ("--set use_abs_det=no", "must be true or false"),
        ("--set threshold=auto --fleet-alpha", "fleet-wide alpha needs"),
        ("--norm max", "norm applies only"),
        ("--mode sync --fleet-alpha", "fleet_alpha applies only"),
        ("--method decafs --alpha 0.1", "decafs has no setting 'alpha'"),
        ("--method decafs --set beta=-1", "beta must be"),
        ("--method moving-window --solver lstsq", "moving-window has no setting 'solver'"),
        ("--method waypoint --mode sync", "waypoint has no sync mode"),
        ("--plot series.txt", "must end in .html"),
        ("--config absent.toml", "Cannot read the configuration file absent.toml"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_cause(scancp, series_file, options, cause):
    outcome = scancp("detect", series_file, *options.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("inputs = ", "not valid TOML"),
        ('out = "o"', "Name at least one input"),
        ('inputs = "a"', "Say where the results go"),
        ("alpha = 0.1", "go under [settings]"),
        ("fleet-alpha = true", "Did you mean fleet_alpha?"),
        ("settings = 3", "must be a table"),
        ('mode = "both"', "'async' or 'sync'"),
        ('[read]\ntimezone = "Mars"', "read.timezone must be a time zone"),
        ('inputs = "a"\nout = "o"\nworkers = 2\ndask_address = "tcp://127.0.0.1:1"', "Give one"),
    ],
)
def test_a_wrong_configuration_is_refused_with_its_cause(scancp, text, cause):
    Path("job.toml").write_text(text)
    outcome = scancp("run", "--config", "job.toml")
    assert outcome.status == 2
    assert cause in outcome.err


@pytest.mark.parametrize("command", [["show"], ["prune"], ["detect"], ["run", "in.csv", "--out"]])
def test_an_address_with_credentials_is_refused_and_not_repeated(scancp, s3, command):
    outcome = scancp(*command, "s3://key:hunter2@bucket/out")
    assert outcome.status == 2
    assert "must not hold credentials" in outcome.err
    assert "hunter2" not in outcome.err


@pytest.mark.parametrize(
    "address",
    [
        "s3://key:a/b@bucket",
        "ftp://me:a#b@host/x",
        "simplecache::s3://key:a@bucket/x",
        "https://host/x?token",
    ],
)
def test_a_secret_is_seen_wherever_an_address_holds_it(address):
    with pytest.raises(library.InputError, match="must not hold credentials"):
        job(address, "--out", "out")


def test_a_name_or_a_glob_is_not_taken_for_a_secret():
    inputs = ["s3://bucket/me@site/pump-?.csv", "s3://bucket/year=2024/#1.csv", "a:b@c?d=e.csv"]
    assert job(*inputs, "--out", "out").inputs == inputs


def test_a_repeated_list_adds_up():
    words = "in.csv --out out --missing=-999 --missing=-9999,bad --columns a --columns b"
    read = job(*words.split()).read
    assert (read.missing, read.columns) == (("-999", "-9999", "bad"), ("a", "b"))


@pytest.mark.parametrize("flag", ["--config", "--out", "--sheet", "--time-column", "--window"])
def test_a_flag_of_one_value_refuses_a_second(capsys, flag):
    assert build_parser().parse_args(["run", flag, "10", flag, "10"])
    with pytest.raises(SystemExit, match="2"):
        job("in.csv", flag, 10, flag, 20)
    assert f"{flag}: takes one value" in capsys.readouterr().err


def test_true_false_and_none_may_be_spelled_as_in_python():
    words = "in.csv --out out --method moving-window --set standardize=False --set penalty=None"
    assert job(*words.split()).settings == {"penalty": None, "standardize": False}


def test_flags_override_a_file_whose_paths_are_relative_to_itself(tmp_path):
    text = 'inputs = "in.csv"\nout = "s3://b/o"\nstrict = true\n[settings]\nw = 50\nalpha = 0.05'
    (tmp_path / "job.toml").write_text(text)
    found = job("--config", tmp_path / "job.toml", "--window", 80, "--no-strict")
    assert (found.inputs, found.out, found.strict) == ([str(tmp_path / "in.csv")], "s3://b/o", False)
    assert found.settings == {"alpha": 0.05, "w": 80}


def test_the_defaults_are_those_of_the_library():
    described = job("in.csv", "--out", "out", "--mode", "sync").described()
    defaults = library.ScanCP().get_params()
    assert described["norm"] == defaults.pop("method")
    del defaults["parallel"], defaults["mlp_control"]
    assert described.items() >= defaults.items()


@pytest.mark.parametrize(
    "file", sorted(Path(__file__).parents[2].glob("deployments/*.toml")), ids=lambda f: f.name
)
def test_the_example_configurations_are_valid(file):
    assert job("--config", file).inputs


def test_show_opens_a_stored_run_of_format_1(scancp, stored):
    outcome = scancp("show", "out", "--json")
    assert outcome.status == 0
    found = [(row["series"], row["index"], row["time"], row["new"]) for row in outcome.rows]
    assert found == [("a", 100, "2024-01-05T04:00:00", True), ("b", 100, "2024-01-05T04:00:00", True)]
    assert "1 change in 2 series, 1 new" in outcome.err
    assert "Set aside 1 series" in outcome.err
    assert scancp("show", stored, "--json").rows == outcome.rows


@pytest.mark.parametrize("name", ["changepoints.parquet", "report.html", "decomposition/part-00000.parquet"])
def test_show_finds_a_file_that_was_changed_or_removed(scancp, stored, name):
    (stored / name).write_bytes((stored / name).read_bytes() + b" ")
    changed = scancp("show", "out")
    (stored / name).unlink()
    assert (changed.status, changed.out) == (1, "")
    assert f"{name} does not match its hash" in changed.err
    assert f"{name} is missing" in scancp("show", "out").err


@pytest.mark.parametrize(
    ("pointer", "status", "cause"),
    [
        ({"format": 3}, 2, "format 3, and was written by a release that is newer"),
        ({"format": 1, "run": "../elsewhere"}, 1, "is damaged"),
        ({"format": 1, "run": "runs/gone"}, 1, "has no manifest.json"),
        ([], 1, "is damaged"),
    ],
)
@pytest.mark.parametrize("command", ["show", "prune"])
def test_an_output_that_cannot_be_understood_is_left_alone(scancp, stored, command, pointer, status, cause):
    Path("out/latest.json").write_text(json.dumps(pointer))
    outcome = scancp(command, "out")
    assert outcome.status == status
    assert cause in outcome.err
    assert (stored / "manifest.json").exists()


@pytest.mark.parametrize("words", [["show", "."], ["prune", "."], ["prune", "out", "--keep", 0]])
def test_show_and_prune_refuse_what_is_no_output_or_would_keep_nothing(scancp, stored, words):
    assert scancp(*words).status == 2
    assert scancp("show", "out").status == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--method decafs --set beta=-1", "beta must be"),
        ("--method decafs --set phi=2", "phi must be"),
        ("--method moving-window --set bandwidth=0", "bandwidth must be"),
        ("--method moving-window --set penalty=-1", "penalty must be"),
        ("--method moving-window --set change_score=mean", "change_score must be"),
        ("--method waypoint --set warmup=10", "warmup must be"),
        ("--dask-address http://127.0.0.1:8787", "is no scheduler's address"),
        ("--dask-address 127.0.0.1:8787/status", "is no scheduler's address"),
        ("--dask-address 127.0.0.1:port", "is no scheduler's address"),
    ],
)
def test_a_job_that_no_data_could_make_right_is_refused_before_it_is_scheduled(options, cause):
    with pytest.raises(library.InputError, match=cause):
        job("in.csv", "--out", "out", *options.split())


def test_a_users_own_runs_folder_within_the_output_is_still_input(stored):
    raw = stored.parent / "raw.csv"
    raw.write_text("1")
    sources = check_inputs(job(raw, stored / "changepoints.csv", "--out", stored.parents[1]))
    assert [source.label for source in sources] == [str(raw)]


def test_a_reader_that_stops_early_changes_no_status(scancp, stored, monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr("sys.stdout", pipe)
        outcome = scancp("show", "out")
    assert outcome.status == 0
    assert "Set aside 1 series" in outcome.err


def test_serve_warns_of_a_missing_input_and_asks_for_a_server_that_lasts(scancp):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: None}):
        outcome = scancp("serve", "absent.csv", "--out", "out", "--cron", "0 3 * * *")
    assert outcome.status == 2
    assert "A run would fail now: " in outcome.err
    assert "absent.csv does not exist" in outcome.err
    assert "prefect server start" in outcome.err
