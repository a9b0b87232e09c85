"""What a method found in some series, as the tables of a stored run."""

import io
import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any
from zipfile import ZipFile, ZipInfo

import numpy as np
import pandas as pd

from scancp._result import Result
from scancp._runs.manifest import DECOMPOSITION, SERIES
from scancp._storage.parquet import from_parquet, to_parquet
from scancp_pipeline.schemas.rows import series_rows
from scancp_pipeline.schemas.time_column import join_tables
from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cache.stage_batches import Decomposed
from scancp_pipeline.tasks.output.decomposition import lean

SUSPECTED = "suspected"  # a table for the ledger, which a run does not store
CAUTIONS = "cautions"  # a table of warnings about covariates and peers, which a run only logs
_NOTES = "notes.json"


@dataclass(frozen=True, eq=False)
class Findings:
    """The tables and notes of one series or many.

    Attributes:
        tables: changepoints, suspected, series, segments, outliers, decomposition and, in sync mode,
            contributions.
        periods: The seasons' lengths, of each series that has any.
        panels: Each series' view for the report.
    """

    tables: dict[str, pd.DataFrame]
    periods: dict[str, list[float]] = field(default_factory=dict)
    panels: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def of(cls, result: Result) -> "Findings":
        """The tables of one result."""
        segments = result.segments
        tables = {
            "changepoints": result.to_frame(),
            SUSPECTED: result.suspected,
            SERIES: _series_table(result, segments),
            "segments": segments,
            "outliers": result.outliers,
            DECOMPOSITION: result.components(),
        }
        if hasattr(result, "shares"):
            tables["contributions"] = result.shares()
        periods = getattr(result, "periods", {})
        if not isinstance(periods, dict):  # The result of one series does not name it.
            periods = {tables["segments"]["series"].iloc[0]: periods}
        return cls(tables, {str(name): list(own) for name, own in periods.items() if own})

    @classmethod
    def joined(cls, parts: Sequence["Findings"], time_type: str) -> "Findings":
        """The findings of several series together."""
        return cls(
            {name: join_tables((part.tables[name] for part in parts), time_type) for name in parts[0].tables},
            {name: periods for part in parts for name, periods in part.periods.items()},
            [panel for part in parts for panel in part.panels],
        )

    def for_cache(self) -> "Findings":
        """These findings with a `lean` decomposition."""
        return Findings(self.tables | {DECOMPOSITION: lean(self.tables[DECOMPOSITION])}, self.periods)

    def pictured(self, points: int, *, only_changed: bool = False) -> "Findings":
        """These findings with a panel of at most `points` samples for each series, for the decomposition."""
        from scancp._plots.report import blank_panel, draws_the_quiet, series_panel

        tables = dict(self.tables)
        samples = tables.pop(DECOMPOSITION)
        events = [tables["changepoints"], tables["outliers"]]
        changes, outliers = (table.groupby("series", sort=False).indices for table in events)
        starts, stops = series_rows(samples)
        panels = []
        for name, start, stop in zip(samples["series"].iloc[starts], starts, stops, strict=True):
            if name in changes or (not only_changed and draws_the_quiet(points)):
                own = events[0].iloc[changes.get(name, [])], events[1].iloc[outliers.get(name, [])]
                panels.append(series_panel(samples.iloc[start:stop], *own, points=points))
            else:
                panels.append(blank_panel(name, int(stop - start)))
        return Findings(tables, self.periods, panels)

    def without_samples(self) -> "Findings":
        """These findings without the decomposition."""
        return replace(
            self, tables={name: each for name, each in self.tables.items() if name != DECOMPOSITION}
        )

    def to_bytes(self) -> bytes:
        """The tables and the periods, as a zip file of Parquet and JSON."""
        buffer = io.BytesIO()
        with ZipFile(buffer, "w") as archive:
            # A ZipInfo has a fixed date, so that equal findings are equal bytes.
            archive.writestr(ZipInfo(_NOTES), json.dumps({"periods": self.periods}))
            for name, table in self.tables.items():
                archive.writestr(ZipInfo(name), to_parquet(table))
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Findings":
        """The inverse of `to_bytes`."""
        with ZipFile(io.BytesIO(content)) as archive:
            names = [name for name in archive.namelist() if name != _NOTES]
            tables = {name: from_parquet(archive.read(name)) for name in names}
            return cls(tables, **json.loads(archive.read(_NOTES)))


def _series_table(result: Result, segments: pd.DataFrame) -> pd.DataFrame:
    """Each series' length, and the least shift that would be found in it, if the method knows that."""
    lengths = dict(zip(segments["series"], segments["end"], strict=True))
    detectable = {str(name): shift for name, shift in getattr(result, "detectable_shift", {}).items()}
    columns = {
        "series": list(lengths),
        "samples": list(lengths.values()),
        "detectable_shift": [float(detectable.get(name, np.nan)) for name in lengths],
    }
    return pd.DataFrame(columns)


def store_findings(cache: Cache, batch: Batch, findings: Findings) -> Decomposed:
    """Put the findings of the batch's series in the cache."""
    return Decomposed.of(batch, cache.put("findings", findings.to_bytes()))


def read_findings(cache: Cache, batch: Decomposed) -> Findings:
    """What `store_findings` stored."""
    return Findings.from_bytes(cache.get(batch.entries["findings"]))
