"""A month of a fleet from a real Prometheus and a real PostgreSQL, beside the same data in Parquet."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks import local_servers
from benchmarks.skipping import skip
from benchmarks.timing import Table, drifting_series, main, peak_memory

SERIES, DAYS = 50, 30
QUERY = "SELECT time, series, value FROM loads WHERE time >= :since AND time <= :until"
READ = "import json, sys, scancp; scancp.read(sys.argv[1], **json.loads(sys.argv[2]))"


def fleet() -> pd.DataFrame:
    times = pd.date_range("2024-03-01", periods=DAYS * 1440, freq="min", tz="UTC", unit="us", name="time")
    columns = {
        f'load{{instance="{number:02}"}}': drifting_series(len(times), every=10_000, seed=number)
        for number in range(SERIES)
    }
    return pd.DataFrame(columns, times)


def window(times: pd.Index) -> dict[str, str]:
    return {"since": times[0].isoformat(), "until": times[-1].isoformat()}


def detect(source: str, options: dict[str, str]) -> list[dict]:
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    flags += ["--solver", "lstsq", "--json"]
    command = [Path(sys.executable).with_name("scancp"), "detect", source, *flags]
    return sorted(json.loads(subprocess.check_output(command)), key=lambda row: (row["series"], row["index"]))


def cost(source: str, options: dict[str, str]) -> tuple[float, float]:
    """The seconds and the peak megabytes of a process that only reads."""
    start = time.perf_counter()
    peak = peak_memory([sys.executable, "-c", READ, source, json.dumps(options)])
    return time.perf_counter() - start, peak / 1e6


def measure() -> list[Table]:
    frame, os.environ["PGPASSWORD"] = fleet(), local_servers.PASSWORD
    with (
        tempfile.TemporaryDirectory() as folder,
        local_servers.prometheus(dict(frame.items())) as prometheus,
        local_servers.postgresql() as postgresql,
    ):
        frame.to_parquet(parquet := f"{folder}/loads.parquet")
        with local_servers.connect(postgresql) as connection:
            connection.execute("CREATE TABLE loads (time timestamptz, series text, value float8)")
            with connection.cursor().copy("COPY loads FROM STDIN (FORMAT csv)") as copy:
                copy.write(frame.stack().to_csv(header=False))
        database = f"postgresql://scancp@127.0.0.1:{postgresql}/postgres"
        inputs = {
            "Parquet": (parquet, {}),
            "Prometheus": (
                f"prometheus+http://127.0.0.1:{prometheus}",
                {"query": "load", **window(frame.index)},
            ),
            "PostgreSQL": (database, {"query": QUERY, **window(frame.index)}),
        }
        found = {name: detect(*given) for name, given in inputs.items()}
        rows = []
        for name, given in inputs.items():
            seconds, peak = cost(*given)
            same = "the same" if found[name] == found["Parquet"] else "**different**"
            changes = "" if name == "Parquet" else same if found[name] else "**none**"
            rows.append([name, f"{frame.size:,}", f"{seconds:.0f} s", f"{peak:.0f} MB", changes])
        for share in (10, 100):
            seconds, peak = cost(database, {"query": QUERY, **window(frame.index[: len(frame) // share])})
            rows.append(["PostgreSQL", f"{frame.size // share:,}", f"{seconds:.0f} s", f"{peak:.0f} MB", ""])
    method = (
        f"{DAYS} days of {SERIES} series by the minute, from servers on loopback. Time and peak memory are "
        "those of one process that calls `scancp.read`. The changes are those of `scancp detect --solver "
        "lstsq`, compared with Parquet's in every column. `python -m benchmarks server_inputs` measures them "
        "on [this machine](benchmarks.md)."
    )
    return [Table("Measured", method, ["Input", "Samples", "Time", "Memory", "Changes"], rows)]


if __name__ == "__main__":
    try:
        main(measure)
    except local_servers.NotInstalledError as missing:
        skip(f"It {missing}")
