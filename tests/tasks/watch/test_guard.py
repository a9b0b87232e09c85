"""The ends of a run that only another process can report."""

import subprocess
import sys

import pytest

# Its child keeps the pipe for errors open, so the test ends only once the guard has ended that too.
RUN = """
import os, signal, subprocess
from scancp_pipeline.tasks.watch.guard import Guard

subprocess.Popen(["sleep", "600"])
guard = Guard("an-id", "s3://bucket/out", {seconds}, "Too late.")
{then}
"""


def end_of(then, seconds):
    script = RUN.format(then=then, seconds=seconds)
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize("settled", [False, True])
def test_a_frozen_run_is_killed_with_its_children_and_told_of_unless_it_has_told(hook, settled):
    ended = end_of("guard.settle(); " * settled + "os.kill(os.getpid(), signal.SIGSTOP)", seconds=0.2)
    assert (ended.returncode, ended.stderr) == (-9, "scancp: Too late.\n")
    told = [(post["id"], post["output"], post["failure"]) for post in hook.posts]
    assert told == [("an-id", "s3://bucket/out", "Too late.")] * (not settled)


def test_a_killed_run_is_reported_though_its_guard_is_then_sent_sigterm(hook):
    """As under systemd, which stops what is left of a service after an out-of-memory kill."""
    script = RUN.replace('subprocess.Popen(["sleep", "600"])', "")
    then = "guard._process.terminate(); os.kill(os.getpid(), signal.SIGKILL)"
    subprocess.run(
        [sys.executable, "-c", script.format(then=then, seconds=600)], capture_output=True, timeout=120
    )
    assert [post["failure"] for post in hook.posts] == ["The run was killed, perhaps for lack of memory."]
