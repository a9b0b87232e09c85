"""What pruning keeps."""

import json
import os
import shutil
from pathlib import Path

import pytest

from scancp_pipeline.tasks.cache import Cache
from scancp_pipeline.tasks.prune import Pruning, uses_entry
from scancp_pipeline.tasks.storage import Folder

STORED = next(Path(__file__).parents[1].glob("flows/format-1/runs/*"))
DAY = 24 * 3600


@pytest.fixture
def out(tmp_path):
    """Runs on days 1 to 4, each with a cache entry of its own. That of day 3 is the latest."""
    cache = Cache(Folder.at(str(tmp_path / "cache")))
    for day in (1, 2, 3, 4):
        shutil.copytree(STORED, tmp_path / f"runs/day-{day}")
        cache.remember(f"blocks/{day}", b"")
        cache.remember(uses_entry(f"day-{day}"), json.dumps([f"blocks/{day}"]).encode())
        for file in [*tmp_path.glob(f"cache/*/*{day}"), *tmp_path.glob(f"runs/day-{day}/**/*")]:
            os.utime(file, (day * DAY, day * DAY))
    (tmp_path / "latest.json").write_text('{"format": 1, "run": "runs/day-3"}')
    return tmp_path


def leave(file, day):
    file.parent.mkdir(exist_ok=True)
    file.touch()
    os.utime(file, (day * DAY, day * DAY))


def left_after_pruning(out, keep):
    Pruning.plan(Folder.at(str(out)), keep).carry_out()
    return [sorted(each.name for each in (out / folder).iterdir()) for folder in ("runs", "cache/blocks")]


@pytest.mark.parametrize(("keep", "days"), [(1, "34"), (2, "234"), (9, "1234")])
def test_the_latest_run_stays_with_those_kept_and_any_later_one(out, keep, days):
    assert left_after_pruning(out, keep) == [[f"day-{day}" for day in days], list(days)]


def test_the_work_of_a_run_in_progress_stays_and_that_of_an_abandoned_one_goes(out):
    leave(out / "runs/abandoned/report.html", 1)
    leave(out / "cache/blocks/abandoned", 1)
    leave(out / "runs/running/report.html", 2.9)
    leave(out / "cache/blocks/running", 3.1)
    leave(out / "notes.txt", 1)
    assert left_after_pruning(out, 1) == [["day-3", "day-4", "running"], ["3", "4", "running"]]
    assert (out / "notes.txt").exists()
