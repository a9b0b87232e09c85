"""Open a stored run, and trust nothing in it that its manifest does not vouch for."""

import hashlib
import io
import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd
from pydantic import BaseModel

import scancp
from scancp._errors import InputError
from scancp._runs.errors import DamagedRunError as DamagedRunError
from scancp._runs.manifest import (
    DECOMPOSITION,
    EXTENDED_FORMAT,
    FORMAT,
    INCREMENTAL,
    LATEST,
    MANIFEST,
    SERIES,
    IncrementalLatest,
    IncrementalManifest,
    Latest,
    Manifest,
    State,
)
from scancp._runs.state_store import StateStore
from scancp._storage.folder import Folder
from scancp._storage.parquet import from_parquet

_Model = TypeVar("_Model", bound=BaseModel)


@dataclass(frozen=True)
class StoredRun:
    """One whole run, in `folder`."""

    folder: Folder
    manifest: Manifest

    @classmethod
    def verified(cls, url: str) -> "StoredRun":
        """The latest run of an output, or the run in its own folder, with every file checked."""
        folder = Folder.at(url)
        run = cls.latest(folder) or cls.at(folder)
        if run is None:
            raise InputError(f"{folder.url} has no {LATEST} or {MANIFEST}. Give the --out of a finished run.")
        run.verify()
        return run

    @classmethod
    def latest(cls, out: Folder) -> "StoredRun | None":
        """The run that `latest.json` names, if there is such a file."""
        latest = _read(out, LATEST, Latest, IncrementalLatest)
        if latest is None:
            return None
        run = cls.at(out / latest.run)
        if run is None:
            raise DamagedRunError(f"{out.url}/{LATEST} names {latest.run}, which has no {MANIFEST}.")
        return run

    @classmethod
    def at(cls, folder: Folder) -> "StoredRun | None":
        """The run whose own folder is `folder`, if it is one."""
        manifest = _read(folder, MANIFEST, Manifest, IncrementalManifest)
        return cls(folder, manifest) if manifest else None

    @property
    def state(self) -> State | None:
        """What the run hands to the next, if it is an incremental one."""
        return self.manifest.state if isinstance(self.manifest, IncrementalManifest) else None

    def changepoints(self) -> pd.DataFrame:
        """The run's changepoint table."""
        return self._table("changepoints.parquet")

    def series(self) -> pd.DataFrame:
        """A row a series: series, labels (a dict), samples, detectable_shift and part. Do not modify it."""
        return self._series

    def decomposition(self, series: str) -> pd.DataFrame | None:
        """One series' rows of the decomposition, if it has any."""
        return self.decompositions([series]).get(series)

    def decompositions(self, names: Collection[str]) -> dict[str, pd.DataFrame]:
        """The decomposition of each of these series that has one. Each part that is needed is read once."""
        if self.state:
            return self._kept_decompositions(names, self.state)
        wanted = self._series[self._series["series"].isin(list(names))]
        by_part = [(str(part), list(own)) for part, own in wanted.groupby("part")["series"]]
        tables = self.folder.each(lambda each: self._table(each[0], series=each[1]), by_part)
        return {
            str(name): rows.reset_index(drop=True)
            for table in tables
            for name, rows in table.groupby("series")
        }

    def parts(self, columns: list[str] | None = None) -> Iterator[pd.DataFrame]:
        """Each part of the decomposition in turn. Those of an incremental run hold only its new samples."""
        return (self._table(name, columns) for name in self._part_names())

    def verify(self) -> None:
        """Check every file against its hash."""
        self.folder.each(lambda name: len(self._checked(name)), self.manifest.files)
        if self.state:
            self.folder.each(lambda name: len(self._store.get(name)), self.state.files())

    @property
    def _store(self) -> StateStore:
        return StateStore.of(Folder(self.folder.url.rsplit("/", 2)[0]))

    def _kept_decompositions(self, names: Collection[str], state: State) -> dict[str, pd.DataFrame]:
        from scancp._runs.kept_history import kept_decomposition
        from scancp._runs.shard_state import net_values, read_states

        published = self._series["series"][self._series["series"].isin(list(names))]
        catalog = from_parquet(self._store.get(state.catalog))
        changes = self.changepoints()
        tables = {}
        for number, own in catalog[catalog["series"].isin(published)].groupby("shard")["series"]:
            states = read_states(self._store, state.shards[int(str(number))])
            for name in own:
                tables[name] = kept_decomposition(
                    name,
                    states[name].history,
                    changes[changes["series"] == name],
                    self.manifest.periods.get(name, []),
                    net=net_values(states, name),
                )
        return tables

    @cached_property
    def _series(self) -> pd.DataFrame:
        if f"{SERIES}.parquet" in self.manifest.files:
            table = self._table(f"{SERIES}.parquet")
            return table.assign(labels=table["labels"].map(json.loads))
        # The first releases stored no such table.
        samples = self._table("segments.parquet").groupby("series", sort=False)["end"].max()
        parts = {
            name: part
            for part in self._part_names()
            for name in self._table(part, ["series"])["series"].unique()
        }
        columns = {
            "series": samples.index,
            "labels": [{} for _ in samples.index],
            "samples": samples.to_numpy(),
            "detectable_shift": np.nan,
            "part": pd.array([parts.get(name) for name in samples.index], "str"),
        }
        return pd.DataFrame(columns)

    def _part_names(self) -> list[str]:
        return [name for name in self.manifest.files if name.startswith(f"{DECOMPOSITION}/")]

    def _table(
        self, name: str, columns: list[str] | None = None, series: list[str] | None = None
    ) -> pd.DataFrame:
        filters = None if series is None else [("series", "in", series)]
        content = io.BytesIO(self._checked(name))
        return pd.read_parquet(content, columns=columns, filters=filters, use_threads=False)

    def _checked(self, name: str) -> bytes:
        content = self.folder.read(name)
        if content is None or hashlib.sha256(content).hexdigest() != self.manifest.files.get(name):
            fault = "is missing" if content is None else "does not match its hash in the manifest"
            raise DamagedRunError(f"{self.folder.url}/{name} {fault}. Run the job again.")
        return content


def _read(folder: Folder, name: str, model: type[_Model], incremental: type[_Model]) -> _Model | None:
    content = folder.read(name)
    if content is None:
        return None
    try:
        fields = json.loads(content)
        found = fields["format"]
        if found <= FORMAT:
            return model.model_validate(fields)
        if found == EXTENDED_FORMAT and fields.get("requires") == [INCREMENTAL]:
            return incremental.model_validate(fields)
    except (ValueError, LookupError, TypeError) as error:
        raise DamagedRunError(f"{folder.url}/{name} is damaged, or was not written by scancp.") from error
    raise InputError(
        f"{folder.url} is in format {found}, and was written by a release that is newer than "
        f"scancp {scancp.__version__}. Upgrade scancp."
    )
