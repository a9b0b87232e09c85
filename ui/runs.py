"""Read what the page needs of an output's stored runs. A finished run never changes, so it is read once."""

import math
import re
from functools import cached_property

import numpy as np
import pandas as pd

from scancp._plots.cards import Change
from scancp._runs.manifest import LATEST
from scancp._runs.stored_run import StoredRun
from scancp._storage.folder import Folder
from scancp_pipeline.schemas.time_column import as_numbers
from scancp_pipeline.ui.recent import Recent

KEPT_RUNS = 8  # the latest, those that tell the job's schedule, and a few that old changes are drawn from


class Run:
    """One stored run, with its tables indexed when they are first needed."""

    def __init__(self, stored: StoredRun) -> None:
        self.stored = stored
        self.manifest = stored.manifest

    def position(self, change: Change, samples: pd.DataFrame) -> int | None:
        """Where a change of the ledger lies among this run's `samples` of its series, if it does.

        The ledger's own `index` is out of date once the series has dropped its oldest rows.
        """
        if change.id in self._positions:
            return self._positions[change.id]
        if change.suspected and change.state != "withdrawn" and math.isnan(change.at):
            return change.index  # No table lists it, but each run measures it anew.
        at = as_numbers(samples["time"])
        if at[0] < change.at <= at[-1]:
            return int(samples["index"].iloc[np.argmax(at >= change.at)])
        return None

    def changepoints(self, series: str) -> list[int]:
        """The positions of all the changes that the run found in a series."""
        return self._changes.loc[self._changes["series"] == series, "index"].tolist()

    def detectable_shift(self, series: str) -> float:
        """The least shift of the series that would be found now. NaN if the run does not say."""
        table = self.stored.series()
        own = table.loc[table["series"] == series, "detectable_shift"].dropna()
        return float(own.iloc[0]) if len(own) else math.nan

    @cached_property
    def _changes(self) -> pd.DataFrame:
        return self.stored.changepoints()

    @cached_property
    def _positions(self) -> dict[str, int]:
        table = self._changes
        if "id" not in table:  # The first release gave no ids.
            return {}
        return dict(zip(table["id"].tolist(), table["index"].tolist(), strict=True))


class Runs:
    """The runs of one output."""

    def __init__(self, out: Folder) -> None:
        self._out = out
        self._by_pointer: Recent[bytes, Run] = Recent(1)
        self._by_id: Recent[str, Run] = Recent(KEPT_RUNS)

    def latest(self) -> Run | None:
        """The run that `latest.json` names now. While the first run is still at work, there is none."""
        pointer = self._out.read(LATEST) or b""
        if run := self._by_pointer.get(pointer):
            return run
        stored = StoredRun.latest(self._out)
        if stored is None:
            return None
        return self._by_pointer.put(pointer, self._by_id.put(stored.manifest.id, Run(stored)))

    def named(self, run_id: str) -> Run | None:
        """The run with this id, unless it was pruned or never finished."""
        if run := self._by_id.get(run_id):
            return run
        # What is read from storage must not lead out of the output.
        stored = StoredRun.at(self._out / "runs" / run_id) if re.fullmatch(r"[\w-]+", run_id) else None
        return self._by_id.put(run_id, Run(stored)) if stored else None
