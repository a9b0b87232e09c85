"""What pruning keeps."""

import json
import os
import shutil
from pathlib import Path

import pytest

from scancp._storage.folder import Folder
from scancp_pipeline.tasks.cache.entries import Cache, uses_entry
from scancp_pipeline.tasks.output.pruning import Pruning

STORED = next(Path(__file__).parents[2].glob("data/format-1/runs/*"))
DAY = 24 * 3600


def run(day):
    return f"1970010{day}T000000Z-0123abcd"


def block(day):
    return str(day) * 64


@pytest.fixture
def out(tmp_path):
    """Runs on days 1 to 4, each with a cache entry of its own. That of day 3 is the latest."""
    cache = Cache(Folder.at(str(tmp_path / "cache")))
    for day in (1, 2, 3, 4):
        shutil.copytree(STORED, tmp_path / "runs" / run(day))
        cache.remember(f"blocks/{block(day)}", b"")
        cache.remember(uses_entry(run(day)), json.dumps([f"blocks/{block(day)}"]).encode())
        for pattern in (f"cache/*/{block(day)}", f"cache/*/{run(day)}", f"runs/{run(day)}/**/*"):
            for file in tmp_path.glob(pattern):
                os.utime(file, (day * DAY, day * DAY))
    (tmp_path / "latest.json").write_text(json.dumps({"format": 1, "run": f"runs/{run(3)}"}))
    return tmp_path


def leave(file, day):
    file.parent.mkdir(exist_ok=True)
    file.touch()
    os.utime(file, (day * DAY, day * DAY))


def left_after_pruning(out, keep):
    Pruning.plan(Folder.at(str(out)), keep).carry_out()
    return [sorted(each.name for each in (out / folder).iterdir()) for folder in ("runs", "cache/blocks")]


def those_of(days):
    return [list(map(run, days)), list(map(block, days))]


@pytest.mark.parametrize(("keep", "days"), [(1, "34"), (2, "234"), (9, "1234")])
def test_the_latest_run_stays_with_those_kept_and_any_later_one(out, keep, days):
    assert left_after_pruning(out, keep) == those_of(days)


def test_a_copy_that_reverses_the_times_of_the_files_keeps_the_same_runs(out):
    for day in (1, 2, 3, 4):
        os.utime(out / "runs" / run(day) / "manifest.json", ((9 - day) * DAY, (9 - day) * DAY))
    assert left_after_pruning(out, 2) == those_of("234")


def test_the_work_of_a_run_in_progress_stays_and_that_of_an_abandoned_one_goes(out):
    abandoned, running = 5, 6
    leave(out / "runs" / run(abandoned) / "report.html", 1)
    leave(out / "cache/blocks" / block(abandoned), 1)
    leave(out / "cache/blocks" / f".{'0' * 32}.tmp", 1)
    leave(out / "runs" / run(running) / "report.html", 2.9)
    leave(out / "cache/blocks" / block(running), 3.1)
    assert left_after_pruning(out, 1) == those_of([3, 4, running])


def test_no_file_goes_that_scancp_did_not_write(out):
    names = ["notes.txt", "runs/exp1/raw.csv", "runs/exp2/manifest.json", f"runs/{run(1)}/notes.txt"]
    names += ["cache/notes.txt", "cache/blocks/notes.txt", f"cache/blobs/{block(1)}"]
    for name in names:
        leave(out / name, 1)
    left_after_pruning(out, 1)
    assert [name for name in names if not (out / name).exists()] == []
    assert [file.name for file in (out / "runs" / run(1)).iterdir()] == ["notes.txt"]
