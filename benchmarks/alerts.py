"""How many alerts are withdrawn or repeated on real series that grow night by night."""

from itertools import combinations
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks import field_suite
from benchmarks.nights import Nights
from benchmarks.skipping import real_data
from benchmarks.timing import Table, main

NIGHTS = 8
SAME = 50  # samples within which two alerts of one series and direction count as one told twice


def grown(series: list[pd.Series], out: Path, **settings: object) -> dict[str, int]:
    """Let each series grow from half its length, and count what is told."""
    nights = Nights(out, **settings)
    for share in np.linspace(0.5, 1, NIGHTS):
        nights.scan([y.iloc[: int(share * len(y))] for y in series])
    told, states = nights.told(), nights.ledger().set_index("id")["state"]
    twice = sum(
        a["series"] == b["series"] and a["shift"] * b["shift"] > 0 and abs(a["index"] - b["index"]) <= SAME
        for earlier, later in combinations(nights.messages, 2)
        for a in earlier.changes
        for b in later.changes
    )
    return {
        "told": len(told),
        "withdrawn": sum(states[row["id"]] == "withdrawn" for row in told),
        "twice": twice,
    }


def on_real_series(folder: Path) -> Table:
    quiet = field_suite.load(real_data())["quiet"]
    counts = grown([field_suite.planted(y, 0)[0] for y, _ in quiet], folder / "planted")
    share = f"{counts['withdrawn']} ({counts['withdrawn'] / counts['told']:.1%})"
    return Table(
        "Withdrawn and repeated",
        f"{len(quiet)} real series with two shifts planted in each, grown from half their length over "
        f"{NIGHTS} nights. A repeat is a later alert of one series and direction, within {SAME} samples.",
        ["Changes told", "Later withdrawn", "Told twice"],
        [[counts["told"], share, counts["twice"]]],
    )


def measure() -> list[Table]:
    with TemporaryDirectory() as name:
        return [on_real_series(Path(name))]


if __name__ == "__main__":
    main(measure)
