"""Signals that are sent to all of a run's processes."""

import subprocess
import sys

SLOW_TO_STOP = """
import signal, time
from scancp_pipeline.tasks.cluster import interrupts

interrupts.GRACE_SECONDS = 0.1
with interrupts.deadline_after_sigterm():
    signal.signal(signal.SIGTERM, lambda *_: time.sleep(60))
    signal.raise_signal(signal.SIGTERM)
"""


def test_sigterm_ends_a_run_whatever_handler_took_its_place():
    assert subprocess.run([sys.executable, "-c", SLOW_TO_STOP]).returncode == 143
