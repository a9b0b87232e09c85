"""What a method found in some series, as the tables of a stored run."""

import io
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any
from zipfile import ZipFile, ZipInfo

import pandas as pd
import pyarrow as pa

from scancp._for_pipeline.series import Result
from scancp._for_pipeline.storage import DECOMPOSITION
from scancp_pipeline.schemas.time_column import join_tables
from scancp_pipeline.tasks.cache.entries import compact_parquet

SUSPECTED = "suspected"  # a table for the ledger, which a run does not store
_NOTES = "notes.json"


@dataclass(frozen=True, eq=False)
class Findings:
    """The tables and notes of one series or many.

    Attributes:
        tables: changepoints, suspected, segments, outliers, decomposition and, in sync mode, contributions.
        periods: The seasons' lengths, of each series that has any.
        panels: Each series' view for the report.
    """

    tables: dict[str, pd.DataFrame]
    periods: dict[str, list[float]] = field(default_factory=dict)
    panels: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def of(cls, result: Result) -> "Findings":
        """The tables of one result."""
        tables = {
            "changepoints": result.to_frame(),
            SUSPECTED: result.suspected,
            "segments": result.segments,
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

    def pictured(self, points: int) -> "Findings":
        """These findings, with a panel of at most `points` samples for each series."""
        from scancp._for_pipeline.report import series_panel

        tables = [self.tables[name] for name in (DECOMPOSITION, "changepoints", "outliers")]
        names = self.tables["segments"]["series"]
        if names.iloc[0] == names.iloc[-1]:
            return Findings(self.tables, self.periods, [series_panel(*tables, points=points)])
        rows = [table.groupby("series", sort=False).indices for table in tables]
        panels = []
        for name in names.unique():
            own = (table.iloc[where.get(name, [])] for table, where in zip(tables, rows, strict=True))
            panels.append(series_panel(*own, points=points))
        return Findings(self.tables, self.periods, panels)

    def to_bytes(self) -> bytes:
        """A zip file of Parquet and JSON."""
        buffer = io.BytesIO()
        with ZipFile(buffer, "w") as archive:
            # A ZipInfo has a fixed date, so that equal findings are equal bytes.
            archive.writestr(ZipInfo(_NOTES), json.dumps({"periods": self.periods, "panels": self.panels}))
            for name, table in self.tables.items():
                archive.writestr(ZipInfo(name), to_parquet(table))
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes, *, leave_out: str | None = None) -> "Findings":
        """The inverse of `to_bytes`."""
        with ZipFile(io.BytesIO(content)) as archive:
            names = [name for name in archive.namelist() if name not in (_NOTES, leave_out)]
            tables = {name: from_parquet(archive.read(name)) for name in names}
            return cls(tables, **json.loads(archive.read(_NOTES)))


def stored_table(content: bytes, name: str) -> bytes:
    """One table of `Findings.to_bytes`, as the Parquet file that it is."""
    with ZipFile(io.BytesIO(content)) as archive:
        return archive.read(name)


def to_parquet(table: pd.DataFrame) -> bytes:
    """A table as a Parquet file."""
    return compact_parquet(pa.Table.from_pandas(table, preserve_index=False))


def from_parquet(content: bytes, columns: list[str] | None = None) -> pd.DataFrame:
    """The inverse of `to_parquet`."""
    return pd.read_parquet(io.BytesIO(content), columns=columns, use_threads=False)
