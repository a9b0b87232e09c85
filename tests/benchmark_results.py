"""Write results as benchmark tools do."""

import hashlib
import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

DATA = Path(__file__).parent / "data" / "benchmarks"
START = datetime(2024, 3, 1, tzinfo=UTC)


def commit(number):
    return hashlib.sha1(str(number).encode()).hexdigest()


def pytest_run(number, medians, *, day=None, node="ci", python="3.12.1", dirty=False):
    """A run of commit `number`. A key of `medians` is a test's name, or its full name."""
    return json.dumps(
        {
            "machine_info": {"node": node, "python_version": python},
            "commit_info": {"id": commit(number), "dirty": dirty},
            "benchmarks": [
                {"name": name.rpartition("::")[2], "fullname": name, "stats": {"median": median}}
                for name, median in medians.items()
            ],
            "datetime": (START + timedelta(days=number if day is None else day)).isoformat(),
        }
    )


def action_data(rows, units, repository="https://github.com/example/codec", tool="cargo"):
    """github-action-benchmark's data.js, with a commit for each row of values."""
    runs = [
        {
            "commit": {"id": commit(number)},
            "date": (START + timedelta(days=number)).timestamp() * 1000,
            "tool": tool,
            "benches": [
                {"name": name, "value": value, "unit": unit}
                for (name, unit), value in zip(units.items(), row, strict=True)
            ],
        }
        for number, row in enumerate(rows)
    ]
    return f"window.BENCHMARK_DATA = {json.dumps({'repoUrl': repository, 'entries': {'Benchmark': runs}})}"


def write_files(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder
