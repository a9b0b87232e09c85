"""What an import may cost, and what it offers."""

import re
import subprocess
import sys
from pathlib import Path

import scancp

ROOT = Path(__file__).parents[1]


def loaded_by(*modules):
    script = f"import sys, {', '.join(modules)}; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    return set(done.stdout.split())


def test_the_library_loads_nothing_heavy_until_it_is_used():
    assert not {"numpy", "pandas", "prefect", "torch"} & loaded_by("scancp")


def test_reading_and_opening_a_run_load_nothing_of_the_pipeline():
    loaded = loaded_by("scancp._reading.read", "scancp._runs.open_run")
    assert not {"distributed", "pandera", "prefect", "scancp_pipeline", "torch"} & loaded


def test_a_worker_imports_a_stage_without_prefect():
    stages = [file.stem for file in ROOT.glob("tasks/[a-z]*.py") if "workers." in file.read_text("utf-8")]
    assert {"fit_windows", "load", "write_part"} < set(stages)
    assert not {"prefect", "torch"} & loaded_by(*(f"scancp_pipeline.tasks.{stage}" for stage in stages))


def test_every_public_name_loads_and_is_in_the_reference():
    words = set(re.findall(r"\w+", (ROOT / "docs/python.md").read_text("utf-8")))
    assert {"read", "open_run", "scan_cp", "decafs"} < set(scancp.__all__) <= words
    assert [getattr(scancp, name).__name__.rpartition(".")[2] for name in scancp.__all__] == scancp.__all__
