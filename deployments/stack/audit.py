"""Hold what the nights stored and sent against a clean scan of the same input, and against the truth."""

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

    def __init__(self, history: pd.DataFrame) -> None:
        """`history` has every sample that the input will ever hold."""
        self.counts: Counter[str] = Counter()
        self.flaws: Counter[str] = Counter()
        self._history = history
        self._out = Folder(OUT)
        self._seen: set[str] = set()
        self._found: list[pd.DataFrame] = []
        self._rows: dict[str | None, int] = {None: 0}  # that each incremental run had reached
        self._may_repeat: set[str] = set()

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
        fresh = names - self._seen
        self._seen |= names
        for name in sorted(fresh):
            run = StoredRun.verified(f"{OUT}/runs/{name}")
            own_input = list(run.manifest.inputs.values()) == [hashlib.sha256(content).hexdigest()]
            if run.state:
                self.check(
                    "Finished runs that lost a sample, or counted one twice",
                    not (own_input and self._is_complete(run, table)),
                )
            else:
                self.check(
                    "Finished runs that differ from a clean scan", not (own_input and _is_clean(run, table))
                )
            self._found.append(run.changepoints())
        self.counts["Runs that finished"] += len(fresh)
        return len(fresh)

    def allow_repeats(self, posts: list[dict]) -> None:
        """The latest message may be sent again, since the ledger is about to lose its record of that."""
        messages = [post["changes"] for post in posts if post.get("changes")]
        self._may_repeat |= {row["id"] for rows in messages[-1:] for row in rows}

    def check_messages(self, posts: list[dict], planted: list[tuple[str, pd.Timestamp]]) -> None:
        posts = [post for post in posts if post.get("changes")]
        messages = {post["id"]: post["changes"] for post in posts}
        sent = [row for rows in messages.values() for row in rows]
        found = pd.concat(self._found)
        self.counts["Shifts planted"] = len(planted)
        self.counts["Changes sent"] = len(sent)
        self.counts["Messages repeated, with the same ids"] = len(posts) - len(messages)
        self.check(
            "Changes of a finished run that were not sent",
            len(set(found["id"]) - {row["id"] for row in sent}),
        )
        for series, time in planted:
            ids = found["id"][(found["series"] == series) & ((found["time"] - time).abs() <= NEAR)]
            own = [
                row["id"]
                for row in sent
                if row["series"] == series and abs(pd.Timestamp(row["time"]) - time) <= NEAR
            ]
            is_repeated = len(own) > 1 + (not self._may_repeat.isdisjoint(own))
            self.check("Planted shifts that were not sent", not own)
            self.check("Planted shifts with two ids, or in two messages", is_repeated or ids.nunique() > 1)

    def _is_complete(self, run: StoredRun, table: pd.DataFrame) -> bool:
        """Whether an incremental run keeps each sample in its place, and added just those that were new."""
        start = self._rows[run.manifest.previous]
        first = self._history.index.get_loc(table.index[0])
        # A row with a wrong date is not in its place, and must be left out.
        stop = first + int((table.index == self._history.index[first:][: len(table)]).sum())
        self._rows[run.manifest.id] = stop
        added = pd.concat(run.parts(["series", "index"]))
        kept = run.decompositions(list(table))
        for name in table:
            truth = self._history[name][:stop][-len(kept[name]) :]
            if (
                len(truth) < min(stop, run.manifest.settings["history"])
                or kept[name][["time", "value"]].to_numpy().tolist() != [list(row) for row in truth.items()]
                or added["index"][added["series"] == name].tolist() != list(range(start, stop))
            ):
                return False
        return True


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
