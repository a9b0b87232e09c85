"""How many alerts are withdrawn, repeated or held back as old, on real series that grow from run to run."""

from itertools import combinations
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks import field_suite
from benchmarks.nights import Nights
from benchmarks.skipping import real_data
from benchmarks.timing import Table, main

RUNS = 8
SAME = 50  # samples within which two alerts of one series and direction count as a repeat


def grown(series: list[pd.Series], out: Path) -> list[object]:
    """Let each series grow from half its length, and count what becomes of its changes."""
    nights = Nights(out)
    for share in np.linspace(0.5, 1, RUNS):
        nights.scan([y.iloc[: int(share * len(y))] for y in series])
    ledger = nights.ledger()
    sent = ledger[ledger["told"]]
    withdrawn = int((sent["state"] == "withdrawn").sum())
    repeats = sum(
        a["series"] == b["series"] and a["shift"] * b["shift"] > 0 and abs(a["index"] - b["index"]) <= SAME
        for earlier, later in combinations(nights.messages, 2)
        for a in earlier.changes
        for b in later.changes
    )
    held_back = int((ledger["unsent"] == "old data").sum())
    return [len(sent), f"{withdrawn} ({withdrawn / len(sent):.1%})", repeats, held_back]


def measure() -> list[Table]:
    quiet = field_suite.load(real_data())["quiet"]
    with TemporaryDirectory() as name:
        counts = grown([field_suite.planted(y, 0)[0] for y, _ in quiet], Path(name))
    method = (
        f"{len(quiet)} real series with two shifts planted in each, grown from half their length over "
        f"{RUNS} runs. A repeat is a later alert of one series and direction, within {SAME} samples."
    )
    columns = ["Changes sent", "Later withdrawn", "Repeated", "Not sent, as old data"]
    return [Table("Withdrawn and repeated", method, columns, [counts])]


if __name__ == "__main__":
    main(measure)
