"""Run nights on the stack, with a seeded fault in each: python -m deployments.stack.soak --faults 100"""

import argparse
import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, nullcontext
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.local_servers import NotInstalledError
from deployments.stack.audit import Audit
from deployments.stack.faults import CONDITIONS, FAULTS, LOST, LOST_ENTRY, OVERLAP, WRONG_CLOCK
from deployments.stack.night import INCREMENTAL_STAGES, INPUT, OUT, STAGES, Night
from deployments.stack.servers import Stack, running_stack
from scancp_pipeline.tasks.cluster.interrupts import GRACE_SECONDS

SERIES = 3
WINDOW = 300  # samples that the input keeps
DAY = 24  # samples that a night adds
APART = 120  # samples between shifts
EVERY_FAULT = [*FAULTS, *CONDITIONS]
MOST_NIGHTS = 5000
TIME_LIMIT = 45  # seconds for a run
SCALE = 0.2  # the share of scancp's own deadlines that it gets
SLACK = 2  # seconds for a process to die, and for the soak to see that
SILENCE = 70  # seconds without a heartbeat that make a crash. They come every 30, which is Prefect's least.
SETTINGS = {
    "SCANCP_DEADLINE_SCALE": str(SCALE),
    "DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "15s",
    "PREFECT_FLOWS_HEARTBEAT_FREQUENCY": "30",
    "PREFECT_RUNNER_POLL_FREQUENCY": "1",
    "PREFECT_SERVER_UI_ENABLED": "false",
    "MINIO_BROWSER": "off",
}


class Soak:
    """One job's nights. This process must have the stack's `access` in its environment."""

    def __init__(self, stack: Stack, seed: int, *, incremental: bool = False) -> None:
        self.stack = stack
        self.seed = seed
        self._job = [INPUT, "--out", OUT, "--dask-address", stack.scheduler, "--solver", "lstsq"]
        self._job += ["--time-limit", f"{TIME_LIMIT}s", *["--incremental"] * incremental]
        self._stages = INCREMENTAL_STAGES if incremental else STAGES
        self._history, self._planted = _history(np.random.default_rng(seed))
        self.audit = Audit(self._history)
        self._nights = 0
        self._longest = 0.0
        self._put_input()
        # The schedule hardly ever fires: the soak starts each night itself.
        self._deployment = stack.serve(*self._job, "--cron", "0 0 29 2 *")

    def play(self, faults: Iterable[str], count: int, minutes: float) -> None:
        """Go on until `count` faults have struck, or the time is up. A calm night follows a failure."""
        deadline = time.monotonic() + 60 * minutes
        calm = self.night(None)
        for fault in faults:
            if self.audit.counts["Faults"] >= count or time.monotonic() > deadline:
                break
            calm = False
            if not self.night(fault):
                calm = self.night(None)
        if not calm:
            self.night(None)
        last = self._history.index[DAY * (self._nights - 1) + WINDOW - 2 * DAY]
        self.audit.check_messages(self.stack.hook.posts, [each for each in self._planted if each[1] < last])
        self._check_prefect()
        self.audit.counts["Longest run, in seconds"] = round(self._longest)

    def night(self, fault: str | None) -> bool:
        """Say whether every run of the night finished."""
        rng = np.random.default_rng([self.seed, self._nights])
        audit = self.audit
        table, content = self._put_input(wrong_clock=fault == WRONG_CLOCK)
        notices = len(self._notices())
        flaws = audit.flaws.copy()
        stage = rng.choice(self._stages)
        served = fault == LOST or bool(rng.integers(2))
        if fault == LOST_ENTRY:
            audit.allow_repeats(self.stack.hook.posts)
        with (
            closing(Night(self.stack, self._job, self._deployment, rng)) as night,
            CONDITIONS[fault](night) if fault in CONDITIONS else nullcontext(lambda: False) as has_struck,
        ):
            night.start(served=served)
            if fault == OVERLAP:
                night.start(served=False)
            if struck := fault in FAULTS and night.reach(stage):
                FAULTS[fault](night)
            night.finish()
            struck |= has_struck()
        struck &= fault != OVERLAP or night.runs[1].started < night.runs[0].ended
        audit.check_latest()
        unfinished = len(night.runs) - audit.new_runs(table, content)
        seconds = max(run.ended - run.started for run in night.runs)
        reported = _within(30, lambda: len(self._notices()) - notices >= unfinished - night.runs[0].lost)
        audit.check("Runs that did not finish, of which `SCANCP_NOTIFY` did not hear", not reported)
        audit.check("Runs that outlived their deadline", seconds > TIME_LIMIT + SCALE * GRACE_SECONDS + SLACK)
        audit.check("Nights without a fault that failed", not fault and unfinished)
        audit.counts.update({"Faults": int(struck), "Nights": 1, "Runs that did not finish": unfinished})
        self._nights += 1
        self._longest = max(self._longest, seconds)
        what = (
            f"{fault or 'calm'}{f' at {stage}' * (fault in FAULTS)}{', in vain' * bool(fault and not struck)}"
        )
        reasons = "".join(f" | {post['failure'][:110]!r}" for post in self._notices()[notices:])
        print(
            f"Night {self._nights}, {audit.counts['Faults']} faults, {audit.flaws.total()} flaws: "
            f"{'served' if served else 'run'}, {what}, {'failed' if unfinished else 'finished'} "
            f"in {seconds:.0f} s{reasons}",
            *(f"| FLAW: {flaw}" for flaw in audit.flaws - flaws),
            flush=True,
        )
        return not unfinished

    def _put_input(self, *, wrong_clock: bool = False) -> tuple[pd.DataFrame, bytes]:
        table = self._history.iloc[DAY * self._nights :][:WINDOW]
        if wrong_clock:
            table = pd.concat([table, table[-1:].shift(3650, "D")])
        self.stack.s3.pipe_file(INPUT, content := table.reset_index().to_parquet())
        return table, content

    def _notices(self) -> list[dict]:
        return list({post["id"]: post for post in self.stack.hook.posts if "failure" in post}.values())

    def _check_prefect(self) -> None:
        """The automations must end each run that was left behind, and report it."""

        def names(*states: str) -> list[str]:
            query = {"flow_runs": {"state": {"type": {"any_": states}}}}
            return [run["name"] for run in self.stack.api.post("/flow_runs/filter", json=query).json()]

        def unreported() -> list[str]:
            subjects = " ".join(post.get("subject", "") for post in self.stack.hook.posts)
            return [name for name in names("FAILED", "CRASHED") if f"run {name} ended" not in subjects]

        _within(SILENCE + 60, lambda: not names("PENDING", "RUNNING"))
        _within(30, lambda: not unreported())
        self.audit.counts["Runs that Prefect has as failed or crashed"] = len(names("FAILED", "CRASHED"))
        self.audit.check("Runs that Prefect still has as running", len(names("PENDING", "RUNNING")))
        self.audit.check("Failed or crashed runs that no automation reported", len(unreported()))


def _history(rng: np.random.Generator) -> tuple[pd.DataFrame, list[tuple[str, pd.Timestamp]]]:
    """Hourly series that drift, with shifts of 24 deviations, each of which undoes the last."""
    times = pd.date_range("2024-01-01", periods=WINDOW + DAY * MOST_NIGHTS, freq="h", name="time")
    t = np.arange(len(times))
    columns = {}
    planted = []
    for number in range(SERIES):
        places = np.arange(100 + number * APART // SERIES, len(t), APART)
        drift = 100 + np.sin(t / 300 + rng.uniform(0, 7)) + rng.normal(0, 0.5, len(t))
        columns[f"s{number}"] = drift + 12 * (np.searchsorted(places, t, "right") % 2)
        planted += [(f"s{number}", when) for when in times[places]]
    return pd.DataFrame(columns, times), planted


def _within(seconds: float, condition) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.5)
    return True


def _shuffled(seed: int) -> Iterator[str]:
    """Every fault once, and then every fault again."""
    rng = np.random.default_rng(seed)
    for _ in range(MOST_NIGHTS // 2 // len(EVERY_FAULT)):
        yield from map(str, rng.permutation(EVERY_FAULT))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m deployments.stack.soak", description=__doc__)
    parser.add_argument("--faults", type=int, default=100, help="How many must strike.")
    parser.add_argument("--minutes", type=float, default=120, help="No fault starts after this long.")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--only", action="append", choices=EVERY_FAULT, metavar="FAULT", help="These, in order."
    )
    parser.add_argument("--incremental", action="store_true", help="Give the job that flag.")
    parser.add_argument("--logs", type=Path, default=Path("soak-output"), help="Where the servers' logs go.")
    arguments = parser.parse_args()
    arguments.logs.mkdir(parents=True, exist_ok=True)
    with running_stack(arguments.logs.resolve(), SETTINGS, {"scancp-run-silent": SILENCE}) as stack:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            del os.environ[name]
        os.environ.update(stack.access, AWS_EC2_METADATA_DISABLED="true")
        soak = Soak(stack, arguments.seed, incremental=arguments.incremental)
        soak.play(arguments.only or _shuffled(arguments.seed), arguments.faults, arguments.minutes)
    print("\n| | Count |\n|---|---|")
    for what, count in [*soak.audit.counts.items(), *soak.audit.flaws.items()]:
        print(f"| {what} | {count} |")
    if soak.audit.flaws.total():
        sys.exit(f"The soak found flaws. The logs are in {arguments.logs}.")


if __name__ == "__main__":
    try:
        main()
    except NotInstalledError as error:
        sys.exit(f"The soak {error}")
    except KeyboardInterrupt:
        sys.exit("Stopped.")
