"""A few nights of `make soak`, on Prefect with PostgreSQL, MinIO and a Dask cluster."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.server


def test_a_scheduled_job_outlives_a_restart_of_prefect_and_a_killed_run(tmp_path):
    faults = ["--only", "kill Prefect", "--only", "kill the flow"]
    command = [sys.executable, "-m", "deployments.stack.soak", "--seed", "41", "--logs", tmp_path, *faults]
    soak = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    if soak.stderr.startswith("The soak needs") and not os.environ.get("SCANCP_REQUIRE_SERVERS"):
        pytest.skip(soak.stderr.strip())
    assert soak.returncode == 0, soak.stdout + soak.stderr
    nights = re.findall(r"flaws: (\w+), (calm|kill Prefect|kill the flow)", soak.stdout)
    assert {("served", "kill Prefect"), ("served", "kill the flow")} < set(nights)
    assert "| Faults | 2 |" in soak.stdout
    assert "The run was killed" in soak.stdout
