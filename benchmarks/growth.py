"""How the time and the memory of `scan_cp` grow."""

import sys
from functools import partial

from benchmarks.scan_speed import MILLION, lstsq
from benchmarks.timing import Table, best_times, drifting_series, main, peak_memory

SCRIPT = """
import sys, scancp
from benchmarks.timing import drifting_series
scancp.scan_cp(drifting_series(int(sys.argv[1]), every=int(sys.argv[2])), solver="lstsq")
"""


def measure() -> list[Table]:
    rows = []
    for n, every in [(MILLION // 10, 1000), (MILLION, 1000), (10 * MILLION, 1000), (MILLION, 100)]:
        (seconds,) = best_times(partial(lstsq, drifting_series(n, every=every)), repeats=1)
        memory = peak_memory([sys.executable, "-c", SCRIPT, str(n), str(every)])
        rows.append([f"{n:,}", f"{n // every - 1:,}", f"{seconds:.2f}", f"{memory / 1e6:,.0f}"])
    method = "`lstsq`, warm. Memory is the peak of a whole process that also makes the series."
    return [
        Table("Ten times the samples, or the shifts", method, ["Samples", "Shifts", "Seconds", "MB"], rows)
    ]


if __name__ == "__main__":
    main(measure)
