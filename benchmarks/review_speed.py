"""How long the review page takes to answer, with 100,000 series and 10,000 changes in the output.

A real run of that size would take most of the time, so the output is written from the generated truth. Its
files have the pipeline's sizes, and its ledger is recorded by the pipeline's own code.
"""

import json
import re
import statistics
import sys
import time
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import numpy as np
import pandas as pd

from benchmarks.nights import Nights
from benchmarks.timing import Table, main
from examples.review_picture import serving
from scancp._runs.manifest import LATEST, MANIFEST, Latest, Manifest
from scancp._storage.digest import digest
from scancp._storage.parquet import to_parquet
from scancp_pipeline.alerts.ledger.history import open_journal
from scancp_pipeline.alerts.ledger.survey import Survey
from scancp_pipeline.alerts.recording import record

SERIES = 100_000
SAMPLES = 200
PART = 1_250  # series in a file, which makes a batch of the pipeline's usual size
HOSTS = 10  # of each service. One of them shifts.
REPEATS = 5
TIMES = pd.date_range("2025-01-01", periods=SAMPLES, freq="h", tz="UTC")


def labels_of(number: int) -> dict[str, str]:
    return {"service": f"service-{number // HOSTS}", "host": f"host-{number}"}


def name_of(number: int) -> str:
    return 'request_duration_seconds{{host="{host}",service="{service}"}}'.format(**labels_of(number))


def generated_part(names: list[str], random: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The decomposition and the changes of some series."""
    index = random.integers(20, SAMPLES - 20, len(names))
    shift = random.uniform(4, 40, len(names)) * random.choice([-1, 1], len(names))
    shift[np.arange(len(names)) % HOSTS > 0] = 0
    steps = (shift[:, None] * (np.arange(SAMPLES) >= index[:, None])).ravel()
    noise = random.normal(size=len(steps))
    samples = pd.DataFrame(
        {
            "series": pd.array(names, "str").repeat(SAMPLES),
            "index": np.tile(np.arange(SAMPLES), len(names)),
            "time": TIMES[np.tile(np.arange(SAMPLES), len(names))],
            "value": 100 + steps + noise,
            "steps": steps,
            "trend": 100.0,
            "season": 0.0,
            "residual": noise,
            "detector": np.abs(noise).round(3),
            "score": np.abs(noise).round(3),
            "limit": 4.0,
        }
    )
    changes = pd.DataFrame({"series": names, "index": index, "time": TIMES[index], "shift": shift})
    changes = changes.assign(shift_se=0.3, p_value=1e-9, index_low=index, index_high=index, kind="level")
    changes = changes.assign(before=100.0, after=100 + shift, percent=shift)
    return samples, changes[shift != 0].reset_index(drop=True)


def write_output(out: Path) -> None:
    nights = Nights(out, better="lower")
    run = nights.start()
    folder = nights.out / "runs" / run.run
    journal = open_journal(nights.out)
    random = np.random.default_rng(0)
    names = [name_of(number) for number in range(SERIES)]
    files = {}

    def store(name: str, table: pd.DataFrame) -> None:
        content = to_parquet(table)
        folder.write(name, content)
        files[name] = digest(content)

    surveys = []
    for start in range(0, SERIES, PART):
        own = names[start : start + PART]
        samples, changes = generated_part(own, random)
        store(f"decomposition/part-{start // PART:05}.parquet", samples)
        # Surveying takes most of the time, so each quiet series borrows the row of its service's first host.
        moved = samples[samples["series"].isin(changes["series"])].reset_index(drop=True)
        survey = Survey.of(moved, changes, changes.iloc[:0], journal.known.series)
        rows = survey.series.iloc[np.arange(PART) // HOSTS].set_axis(pd.Index(own, name="name"))
        surveys.append(Survey(rows, survey.changes, survey.suspected))
    labels = {name: labels_of(number) for number, name in enumerate(names)}
    survey = Survey.joined(surveys, {}, joint=False).with_series_labels(labels)
    entry, marks = record(journal.known, survey, nights.job, run, datetime.now(UTC))
    assert journal.append(entry)

    store("changepoints.parquet", survey.changes.assign(id=marks["id"], new=marks["new"]))
    series = pd.DataFrame({"series": names, "labels": [json.dumps(labels[name]) for name in names]})
    store(
        "series.parquet",
        series.assign(samples=SAMPLES, detectable_shift=1.0, part=np.repeat(list(files)[:-1], PART)),
    )
    unused = {"previous": None, "versions": {}, "inputs": {}, "rejected": {}, "periods": {}}
    counts = {"series": SERIES, "series_fitted": SERIES, "windows_fitted": 0, "windows_reused": 0}
    settings = nights.job.described()
    manifest = Manifest(
        id=run.run, created=datetime.now(UTC), settings=settings, files=files, **counts, **unused
    )
    folder.write(MANIFEST, manifest.model_dump_json().encode())
    nights.out.write(LATEST, Latest(run=f"runs/{run.run}").model_dump_json().encode())


def time_screens(out: Path) -> Table:
    rows = []
    with serving(out) as address, httpx.Client(base_url=address, trust_env=False, timeout=600) as client:

        def timed(title: str, request: Callable[[], httpx.Response]) -> str:
            seconds = []
            for _ in range(1 + REPEATS):
                start = time.perf_counter()
                screen = request().raise_for_status().text
                seconds.append(time.perf_counter() - start)
            rows.append([title, f"{seconds[0]:.2f} s", f"{statistics.median(seconds[1:]):.2f} s"])
            return screen

        first = timed("The first screen", lambda: client.get("/"))
        assert first.count('<path class="fit moved"') == first.count("<article") > REPEATS
        ids = re.findall(r'<article class="incident[^"]*" id="(\w+)"', first)
        timed("A card", lambda: client.get(f"/incidents/{ids[0]}"))
        timed("A whole series", lambda: client.get("/series", params={"name": name_of(SERIES - HOSTS)}))
        timed("A search of the incidents", lambda: client.get("/", params={"q": "service=service-77*"}))
        timed("A search of all series", lambda: client.get("/series", params={"q": "host-777"}))
        timed(
            "Acknowledging, and the first screen after it",
            lambda: client.post("/actions/acknowledge", data={"id": ids.pop()}, follow_redirects=True),
        )
        timed("`/metrics`", lambda: client.get("/metrics"))
    incidents = re.search(r"<h1>([\d,]+) open", first)[1]
    return Table(
        "A large output",
        f"A local folder with {SERIES:,} generated series of {SAMPLES} samples, and {SERIES // HOSTS:,} "
        f"changes in {incidents} incidents. Each time is of a whole answer over loopback, with its plots. "
        f"The requests are made in this order, and warm is the median of {REPEATS} repeats. "
        "A browser's own time is not counted.",
        ["Request", "First time", "Warm"],
        rows,
    )


def measure() -> list[Table]:
    with TemporaryDirectory() as name:
        print("Writing the output.", file=sys.stderr)
        write_output(Path(name))
        return [time_screens(Path(name))]


if __name__ == "__main__":
    main(measure)
