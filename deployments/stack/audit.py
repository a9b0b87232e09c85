"""Hold what the nights stored and told against a clean scan of the same input, and against the truth."""

import hashlib
from collections import Counter

import pandas as pd

from deployments.stack.night import OUT
from scancp import scan_cp
from scancp._runs.stored_run import DamagedRunError, StoredRun
from scancp._signal import as_signal
from scancp._storage.folder import Folder
from scancp_pipeline.tasks.output.decomposition import lean, whole

NEAR = pd.Timedelta(hours=10)  # within which two changes of a series are one


class Audit:
    """What has been found so far. `counts` are of what happened, and `flaws` of what must not."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.flaws: Counter[str] = Counter()
        self._out, self._seen, self._found = Folder(OUT), set[str](), list[pd.DataFrame]()

    def check(self, flaw: str, count: int) -> None:
        self.flaws[flaw] += int(count)

    def check_latest(self) -> None:
        try:
            latest = StoredRun.latest(self._out)
            whole = latest.verify() is None if latest else not self._seen
        except DamagedRunError:
            whole = False
        self.check("Times that `latest.json` named no whole run", not whole)

    def new_runs(self, table: pd.DataFrame, content: bytes) -> int:
        """Check the runs that have finished since the last call, whose input was `table`. Count them."""
        names = {
            name.split("/")[0] for name in (self._out / "runs").files() if name.endswith("/manifest.json")
        }
        fresh, self._seen = names - self._seen, self._seen | names
        for name in fresh:
            run = StoredRun.verified(f"{OUT}/runs/{name}")
            own_input = list(run.manifest.inputs.values()) == [hashlib.sha256(content).hexdigest()]
            self.check(
                "Finished runs that differ from a clean scan", not (own_input and _is_clean(run, table))
            )
            self._found.append(run.changepoints())
        self.counts["Runs that finished"] += len(fresh)
        return len(fresh)

    def check_messages(self, posts: list[dict], planted: list[tuple[str, pd.Timestamp]]) -> None:
        messages = {post["id"]: post["changes"] for post in posts if post.get("changes")}
        told = [row for rows in messages.values() for row in rows]
        found = pd.concat(self._found)
        self.counts["Shifts planted"], self.counts["Changes told"] = len(planted), len(told)
        self.counts["Messages repeated, with the same ids"] = sum(
            bool(p.get("changes")) for p in posts
        ) - len(messages)
        self.check(
            "Changes of a finished run that went untold", len(set(found["id"]) - {row["id"] for row in told})
        )
        for series, time in planted:
            ids = found["id"][(found["series"] == series) & ((found["time"] - time).abs() <= NEAR)]
            tellings = sum(
                row["series"] == series and abs(pd.Timestamp(row["time"]) - time) <= NEAR for row in told
            )
            self.check("Planted shifts that went untold", tellings == 0)
            self.check("Planted shifts with two ids, or in two messages", tellings > 1 or ids.nunique() > 1)


def _is_clean(run: StoredRun, table: pd.DataFrame) -> bool:
    """Whether every change and every component is exactly what the library gives in one process."""
    results = [scan_cp(table[name], solver="lstsq") for name in table]
    pairs = [
        (run.changepoints(), [result.to_frame() for result in results]),
        (pd.concat(run.parts()), [_as_stored(result.components(), table) for result in results]),
    ]
    return all(_numbers(stored, clean[0]) == _numbers(pd.concat(clean), clean[0]) for stored, clean in pairs)


def _as_stored(components: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    return whole(lean(components), [as_signal(table[components["series"].iloc[0]])])


def _numbers(table: pd.DataFrame, model: pd.DataFrame) -> str:
    return table[["series", *model.select_dtypes("number")]].to_csv(index=False)
