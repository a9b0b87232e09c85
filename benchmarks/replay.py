"""Replay the nights of a job through faults, with real processes: python -m benchmarks.replay [SEED]

Runs are killed and overlap, the receiver is down at times, and series come, go and are renamed.
"""

import json
import os
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import numpy as np
import pandas as pd

from benchmarks.pipeline_speed import SCANCP, prefect_server
from benchmarks.timing import Table, main
from benchmarks.webhook import Webhook

NIGHTS, SERIES = 30, 200
WINDOW, DAY = 300, 24  # samples that the input keeps, and that a night adds
LARGE, SMALL, MIN_SHIFT = 12.0, 3.0, 6.0  # percent of a level of 100, whose noise is 0.5
APART = 120  # samples between the shifts of one series
FAULTS = ("kill in the ledger", "overlap", "receiver down", "kill at any time", "none")


def fleet(nights: int, count: int, rng: np.random.Generator) -> tuple[pd.DataFrame, list[tuple[str, int]]]:
    """Hourly series that drift, and the large shifts in them. Each level is undone by the next shift."""
    t, columns, planted = np.arange(WINDOW + DAY * nights), {}, []
    for name in (f"s{number:03}" for number in range(count)):
        size = rng.choice([LARGE, SMALL], p=[0.75, 0.25]) * rng.choice([-1, 1])
        places = [at + rng.integers(-30, 30) for at in range(rng.integers(90, 210), len(t) - 50, APART)]
        places = [at for at in places if rng.random() < 0.7]
        columns[name] = 100 + np.sin(t / 300 + rng.uniform(0, 7)) + rng.normal(0, 0.5, len(t))
        columns[name] += size * (np.searchsorted(places, t, "right") % 2)
        planted += [(name, int(at)) for at in places if abs(size) == LARGE]
    return pd.DataFrame(columns, pd.date_range("2024-01-01", periods=len(t), freq="h", name="time")), planted


def tonight(table: pd.DataFrame, night: int, rng: np.random.Generator) -> pd.DataFrame:
    """The newest rows, with some series absent, renamed or too short."""
    rows = table.iloc[DAY * night : DAY * night + WINDOW].copy()
    luck = pd.Series(rng.random(table.shape[1]), table.columns)
    rows.loc[rows.index[:-3], luck.between(0.1, 0.13)] = np.nan
    renamed = {name: f"{name}-renamed" for name in luck.index[luck.between(0.05, 0.1)]}
    return rows.loc[:, luck >= 0.05].rename(columns=renamed)


class Replay:
    """One job in `folder`, whose runs have `environment` and tell `hook`."""

    def __init__(self, folder: Path, environment: dict[str, str], hook: Webhook, flags: list[str]) -> None:
        self.folder, self.hook, self.seconds, self.counts = folder, hook, 10.0, Counter()
        self.environment = environment | {"SCANCP_NOTIFY": hook.url}
        self.command = [SCANCP, "run", "in.parquet", "--out", "out", "--solver", "lstsq", *flags]
        self.command += ["--min-shift", f"{MIN_SHIFT}%"]

    def play(self, nights: int, count: int, seed: int) -> dict[str, int]:
        """Each fault strikes once in every five nights. A last night has none, and all the series."""
        rng = np.random.default_rng(seed)
        table, planted = fleet(nights, count, rng)
        faults = [fault for _ in range(0, nights, len(FAULTS)) for fault in rng.permutation(FAULTS)]
        for night, fault in enumerate(faults[:nights]):
            tonight(table, night, rng).to_parquet(self.folder / "in.parquet")
            down = fault == "receiver down" or (fault != "none" and rng.random() < 0.2)
            self.hook.gate = lambda payload, down=down: 503 if down else None
            self.counts["nights with the receiver down"] += int(down)
            self.night(fault, rng, allowed={0, 3, 1} if down else {0, 3})
            print(f"Night {night + 1}: {fault}, {len(self.hook.rows())} arrived", file=sys.stderr)
        table.iloc[-WINDOW:].to_parquet(self.folder / "in.parquet")
        self.hook.gate = lambda payload: None
        self.night("none", rng, allowed={0})
        return {**self.counts, **self.audit(table.index, planted)}

    def night(self, fault: str, rng: np.random.Generator, allowed: set[int]) -> None:
        started, entries = time.monotonic(), self.entries()
        share, steps, delay = rng.random(), rng.integers(1, 4), rng.uniform(0, 0.03)
        options = {"cwd": self.folder, "env": self.environment, "start_new_session": True, "text": True}
        runs = [
            subprocess.Popen(self.command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, **options)
            for _ in range(1 + (fault == "overlap"))
        ]
        try:
            if fault.startswith("kill"):
                while runs[0].poll() is None and (
                    self.entries() < entries + steps
                    if fault == "kill in the ledger"
                    else time.monotonic() < started + share * self.seconds
                ):
                    time.sleep(0.005)
                time.sleep(delay)
                self.counts["runs killed"] += runs[0].poll() is None
                return
            for run in runs:
                said = run.communicate()[1]
                if run.returncode not in allowed or "Traceback" in said:
                    raise RuntimeError(f"A run exited with {run.returncode}:\n{said}")
            self.counts["overlaps"] += len(runs) - 1
            self.seconds = (time.monotonic() - started) / len(runs)
        finally:
            for run in runs:
                with suppress(ProcessLookupError):
                    os.killpg(run.pid, signal.SIGKILL)
                run.wait()
                run.stderr.close()

    def entries(self) -> int:
        return len(list(self.folder.glob("out/ledger/0*")))

    def audit(self, times: pd.Index, planted: list[tuple[str, int]]) -> dict[str, int]:
        """Compare what arrived with the ledger, and with what was planted."""
        listed = subprocess.check_output([SCANCP, "alerts", "out", "--json"], cwd=self.folder)
        ledger = json.loads(listed)
        due = {
            row["id"]
            for row in ledger
            if row["told"] or (row["state"] != "withdrawn" and abs(row["percent"] or 0) >= MIN_SHIFT)
        }
        messages = {post["id"]: post["changes"] for post in self.hook.posts}
        rows = [row for changes in messages.values() for row in changes]
        places = [(row["series"][:4], times.get_loc(pd.Timestamp(row["time"]))) for row in rows]
        arrivals = [
            sum(own == name and abs(at - place) < 30 for own, at in places) for name, place in planted
        ]
        deadline = time.monotonic() + 60  # The server stores its events in batches.
        while (in_events := self.changes_in_events()) < len(rows) and time.monotonic() < deadline:
            time.sleep(0.5)
        return {
            "changes in the ledger": len(ledger),
            "passing the rules": len(due),
            "of those, never arrived": len(due - {row["id"] for row in rows}),
            "large shifts planted": len(planted),
            "of those, not sent": arrivals.count(0),
            "sent under two ids, or in two messages": sum(count > 1 for count in arrivals),
            "messages repeated with the same ids": len(self.hook.posts) - len(messages),
            "changes that reached the webhook": len(rows),
            "changes that reached Prefect": in_events,
        }

    def changes_in_events(self) -> int:
        resource = {"labels": {"prefect.resource.name": str(self.folder / "out")}}
        query = {"filter": {"event": {"name": ["scancp.changes.new"]}, "resource": resource}}
        answer = httpx.post(f"{self.environment['PREFECT_API_URL']}/events/filter", json=query, timeout=60)
        return sum(event["payload"]["count"] for event in answer.json()["events"])


def is_sound(figures: dict[str, int]) -> bool:
    """Whether nothing was lost, and nothing was repeated but after a kill."""
    faults = ("of those, never arrived", "of those, not sent", "sent under two ids, or in two messages")
    return (
        not any(figures[name] for name in faults)
        and figures["messages repeated with the same ids"] <= figures["runs killed"]
        and figures["changes that reached Prefect"] == figures["changes that reached the webhook"]
    )


def measure(seed: int = 0) -> list[Table]:
    from distributed import LocalCluster

    cluster = LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, TemporaryDirectory() as name, Webhook() as hook:
        folder = Path(name).resolve()
        with prefect_server(folder) as environment:
            replay = Replay(folder, environment, hook, ["--dask-address", cluster.scheduler_address])
            figures = replay.play(NIGHTS, SERIES, seed)
    if not is_sound(figures):
        sys.exit(f"An alert was lost or repeated: {figures}")
    method = (
        f"{NIGHTS} nights of `scancp run --min-shift {MIN_SHIFT:g}% --solver lstsq` on {SERIES} generated "
        "series, with a Prefect server, a Dask worker and a webhook, and then one without faults. Each "
        f"night a series is absent, renamed or set aside with a chance of 13%. Seed {seed}."
    )
    rows = [(what[0].upper() + what[1:], f"{count:,}") for what, count in figures.items()]
    return [Table("Kills, overlaps and outages", method, ("", "Count"), rows)]


if __name__ == "__main__":
    main(partial(measure, *map(int, sys.argv[1:])))
