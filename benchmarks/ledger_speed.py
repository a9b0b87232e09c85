"""What a ledger of 100,000 changes costs a run."""

import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.nights import Nights
from benchmarks.pipeline_speed import SCANCP, prefect_server
from benchmarks.timing import Table, main
from scancp import open_run
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.ledger.contents import Ledger
from scancp_pipeline.alerts.ledger.history import open_journal
from scancp_pipeline.alerts.ledger.survey import SAMPLE_COLUMNS, Survey
from scancp_pipeline.alerts.recording import in_doubt, record
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.tasks.retest import with_weaker

LEDGER_ROWS, SERIES, LENGTH, GROWTH = 100_000, 200, 1_000, 50


def with_a_large_ledger(folder: Path) -> Table:
    t, rng = np.arange(LENGTH + GROWTH), np.random.default_rng(0)
    steps = 8 * (np.searchsorted([300, 600, LENGTH + 10], t, "right") % 2)
    table = pd.DataFrame({f"s{number}": 100 + steps + rng.normal(size=len(t)) for number in range(SERIES)})
    table.index = pd.date_range("2024-01-01", periods=len(t), freq="h", name="time")
    out, command = (
        folder / "large",
        [SCANCP, "run", folder / "in.parquet", "--workers", "1", "--solver", "lstsq"],
    )
    with prefect_server(folder) as environment:

        def run(length: int, out: Path) -> float:
            table.iloc[:length].to_parquet(folder / "in.parquet")
            start = time.perf_counter()
            subprocess.run([*command, "--out", out], env=environment, check=True, capture_output=True)
            return time.perf_counter() - start

        run(LENGTH, out)
        _add_a_past(Folder.at(str(out)))
        (folder / "copy").mkdir()
        subprocess.run(["cp", "-R", out / "ledger", folder / "copy"], check=True)
        whole = run(len(t), out)
    work = _work_on_the_ledger(out, folder / "copy")
    return Table(
        "A large ledger",
        f"A night of {SERIES} series of {len(t):,} samples, each with a new change, with `lstsq` on one "
        "worker. Older changes fill the ledger. The work is reading it, surveying the samples, matching, and "
        "writing the entry, timed by doing them again on a copy.",
        ["Changes in the ledger", "The run", "Its work on the ledger", "Share"],
        [[f"{LEDGER_ROWS:,}", f"{whole:.1f} s", f"{work:.2f} s", f"{work / whole:.1%}"]],
    )


def _add_a_past(out: Folder) -> None:
    """Copies of the ledger's changes, further and further back in time."""
    journal = open_journal(out)
    rows = journal.read().changes
    past = pd.concat(
        rows.assign(
            id=rows["id"] + f"-{n}", at=rows["at"] - n * 3600 * LENGTH, position=rows["position"] - n * LENGTH
        )
        for n in range(1, LEDGER_ROWS // len(rows))
    )
    journal.update(lambda _: Ledger(changes=past))


def _work_on_the_ledger(out: Path, copy: Path) -> float:
    """Do that part of the latest run again, on the ledger as it was before."""
    run, job = open_run(out), Job(inputs=["-"], out=str(copy))
    changes, occasion = run.changepoints.drop(columns=["new", "id"]), Nights(copy).start()
    start = time.perf_counter()
    journal = open_journal(Folder.at(str(copy)))
    ledger = journal.read()
    samples = pd.read_parquet(out / "runs" / run.manifest.id / "decomposition", columns=SAMPLE_COLUMNS)
    survey = Survey.of(samples, changes, changes.iloc[:0], ledger.series)
    assert not in_doubt(ledger, survey)
    entry, marks = record(ledger, with_weaker(survey, []), job, occasion, occasion.started)
    assert journal.append(entry)
    assert marks["id"].equals(run.changepoints["id"])
    return time.perf_counter() - start


def measure() -> list[Table]:
    with TemporaryDirectory() as name:
        return [with_a_large_ledger(Path(name))]


if __name__ == "__main__":
    main(measure)
