"""The default detector on the real series, whole and with each of its parts turned off."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks import field_suite, watch_suite
from benchmarks.skipping import real_data
from benchmarks.timing import Table, main, on_all_cores
from scancp._scan.calibrated.candidates import Candidates
from scancp._scan.calibrated.features import Features
from scancp._scan.calibrated.segments import Segments

PACKAGE = "scancp._scan.calibrated"
NONE = Candidates(np.empty(0, np.int64), np.empty(0, np.int64))
# Each part is turned off while scanning. The weights and their calibration stay as they ship.
PARTS: dict[str, Callable[[], AbstractContextManager]] = {
    "the window fits": lambda: patch.object(Features, "_detector_at", lambda _, at: np.zeros((len(at), 4))),
    "the stabilising transform": lambda: patch(f"{PACKAGE}.samples.fit_stabiliser", return_value=None),
    "the second look": lambda: patch.object(Segments, "best_splits", return_value=NONE),
    "the second round of tests": lambda: patch(f"{PACKAGE}.selection.OVERLOOKED", np.inf),
    "the head start of short series": lambda: patch(f"{PACKAGE}.selection.HEAD_START", 0),
    "the step-up procedure": lambda: patch(f"{PACKAGE}.decide.step_up", lambda odds, _: odds),
}
COLUMNS = {
    "quiet series alarmed": ("Quiet series with an alarm", "{:.1%}"),
    "added F1": ("F1, added shifts", "{:.3f}"),
    **{f"×{factor} found": (f"×{factor} found", "{:.0%}") for factor in watch_suite.FACTORS},
    "others each": ("Other changes beside those", "{:.3f}"),
    "recalibrations F1": ("F1, recalibrations", "{:.3f}"),
    "latency F1": ("F1, round-trip times", "{:.3f}"),
    "10% found": ("A benchmark 10% slower", "{:.0%}"),
}


def figures(folder: Path, solver: str, part: str | None = None) -> dict[str, float]:
    sets = watch_suite.load(folder)
    detect = partial(watch_suite.detect, solver=solver)
    known: dict[bytes, list[int]] = {}

    def detect_table(table):
        """Each trial changes one column, so the others' answers are known."""
        for name in table:
            if (key := table[name].to_numpy().tobytes()) not in known:
                known[key] = detect(table[name])
        return [known[table[name].to_numpy().tobytes()] for name in table]

    with PARTS[part]() if part else nullcontext():
        latency = [field_suite.f1(marks, detect(y)) for y, marks in field_suite.load(folder)["latency"]]
        return (
            watch_suite.offsets(detect, sets["quiet"])
            | watch_suite.ratios(detect, sets["quiet"])
            | watch_suite.recalibrations(detect, sets["rivers"])
            | watch_suite.regressions(detect_table, sets["suites"])
            | {"latency F1": np.mean(latency)}
        )


def measure() -> list[Table]:
    folder = real_data()
    variants = {
        "**As it ships**": ("lightning", None),
        "`lstsq`: without Lightning's training": ("lstsq", None),
    }
    variants |= {f"`lstsq`, without {part}": ("lstsq", part) for part in PARTS}
    measured = on_all_cores(figures, [(folder, *each) for each in variants.values()])
    rows = [
        [name, *(form.format(own[key]) for key, (_, form) in COLUMNS.items())]
        for name, own in zip(variants, measured, strict=True)
    ]
    method = (
        "`benchmarks/watch_suite.py`, at the default `alpha`. There are 83 quiet series. Shifts are added to "
        "them, or multiply the positive ones, up or down, mid-way or in the last twentieth. The other sets "
        "are 37 stretches of river sensors, 25 round-trip times and 60 benchmarks of 6 suites. A part is "
        "turned off while scanning, and nothing is trained again."
    )
    return [Table("What each part buys", method, ["", *(title for title, _ in COLUMNS.values())], rows)]


if __name__ == "__main__":
    main(measure)
