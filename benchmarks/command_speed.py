"""`scancp detect` as a whole process: warm, and for the first time."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import numpy as np

from benchmarks.pipeline_speed import SCANCP
from benchmarks.timing import Table, best_times, drifting_series, main

LENGTH = 4_000
SKCHANGE = """
import sys, numpy as np
from skchange.detectors import MovingWindow
y = np.loadtxt(sys.argv[1]).reshape(-1, 1)
print(MovingWindow().fit(y).predict(y))
"""


def measure() -> list[Table]:
    run = partial(subprocess.run, check=True, capture_output=True)
    with TemporaryDirectory() as folder:
        file = Path(folder, "series.txt")
        np.savetxt(file, drifting_series(LENGTH))
        detect = [SCANCP, "detect", file]
        commands = {
            "Importing Lightning": partial(run, [sys.executable, "-c", "import pytorch_lightning"]),
            "A script with skchange": partial(run, [sys.executable, "-c", SKCHANGE, file]),
            "`detect --solver lstsq`": partial(run, [*detect, "--solver", "lstsq"]),
            "`detect`": partial(run, detect),
            "`detect`, with nothing compiled yet": lambda: run(
                detect, env=os.environ | {"NUMBA_CACHE_DIR": mkdtemp(dir=folder)}
            ),
        }
        times = best_times(*commands.values(), repeats=2)
    rows = [
        (name, f"{each:.1f}", f"{each / times[0]:.1f}") for name, each in zip(commands, times, strict=True)
    ]
    method = f"Whole processes, on {LENGTH:,} samples. Best wall time of two."
    return [Table("Commands", method, ("", "Seconds", "Ratio"), rows)]


if __name__ == "__main__":
    main(measure)
