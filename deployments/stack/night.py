"""One night on the stack: start its runs, follow them to a stage, and time them to their end."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from deployments.stack.process import Process, is_running
from deployments.stack.servers import BUCKET, Stack

INPUT, OUT = f"s3://{BUCKET}/in.parquet", f"s3://{BUCKET}/out"
STAGES = ("start", "cache/series", "cache/blocks", "cache/detectors", "cache/findings", "runs", "ledger")
INCREMENTAL_STAGES = ("start", "cache/series", "cache/heads", "state", "runs", "ledger")
PATIENCE = 240  # seconds for a run to start, or to end, before the soak gives it up


@dataclass
class Run:
    """A flow's process. Its time counts from the start of its guard."""

    process: psutil.Process
    started: float
    ended: float | None = None
    lost: bool = False


class Night:
    """The runs of one night, by `scancp run` with the flags of `job`, or of the served `deployment`."""

    def __init__(self, stack: Stack, job: list[str], deployment: str, rng: np.random.Generator) -> None:
        self.stack = stack
        self.rng = rng
        self.runs: list[Run] = []
        self._job = job
        self._deployment = deployment
        self._commands: list[Process] = []
        self._before = {stage: self._written(stage) for stage in {*STAGES, *INCREMENTAL_STAGES}}

    def start(self, *, served: bool) -> None:
        if served:
            path = f"/deployments/{self._deployment}/create_flow_run"
            self.stack.api.post(path, json={}).raise_for_status()
            parent = self.stack.servers["serve"]
        else:
            parent = self.stack.command("run", "run", *self._job)
            self._commands.append(parent)
            parent.start()
        self._until(lambda: self._notice_run(parent), "A run did not start")

    def reach(self, stage: str) -> bool:
        """Wait until a run writes in that folder of the output. Say whether one is still at work."""
        while self._at_work() and stage != "start" and self._written(stage) <= self._before[stage]:
            time.sleep(0.02)
        self.pause(self.rng.uniform(0, 2 if stage == "start" else 0.1))
        return self._at_work()

    def pause(self, seconds: float) -> None:
        """Let time pass, but no longer than the runs last."""
        end = time.monotonic() + seconds
        while self._at_work() and time.monotonic() < end:
            time.sleep(0.02)

    def finish(self) -> None:
        """Wait for the runs, while the servers that ended are started again."""
        self._until(lambda: self.stack.revive(self._at_work) or not self._at_work(), "A run did not end")
        self.stack.revive()

    def close(self) -> None:
        for command in self._commands:
            command.kill()

    def _at_work(self) -> bool:
        for run in self.runs:
            if run.ended is None and not is_running(run.process):
                run.ended = time.monotonic()
        if any(run.ended is None and time.monotonic() > run.started + PATIENCE for run in self.runs):
            raise RuntimeError(f"A run did not end in {PATIENCE} s.")
        return any(run.ended is None for run in self.runs)

    def _notice_run(self, parent: Process) -> bool:
        self._at_work()
        for process in parent.family():
            with suppress(psutil.Error):
                guards = process.cmdline()[-1:] == ["scancp_pipeline.tasks.watch.guard"]
                if guards and process.parent() not in [run.process for run in self.runs]:
                    self.runs.append(Run(process.parent(), time.monotonic()))
                    return True
        return False

    def _written(self, stage: str) -> set[Path]:
        """Seen on MinIO's own disk, where an object is a folder."""
        return set((self.stack.folder / "MinIO/data" / BUCKET / "out" / stage).glob("*"))

    def _until(self, condition: Callable[[], bool], fault: str) -> None:
        deadline = time.monotonic() + PATIENCE
        while not condition():
            if time.monotonic() > deadline:
                raise RuntimeError(f"{fault} in {PATIENCE} s.")
            time.sleep(0.1)
