"""The tables of a run in format 1, each checked before it is written."""

import pandas as pd

from scancp._storage.parquet import to_parquet
from scancp_pipeline.schemas import tables
from scancp_pipeline.tasks.output.findings import Findings

_MODELS = {
    "changepoints": tables.StoredChangepoints,
    "series": tables.SeriesTable,
    "segments": tables.Segments,
    "outliers": tables.Outliers,
    "contributions": tables.Contributions,
}
# What a spreadsheet would take for a formula. A name that begins with the escape gets one too,
# so that no two names become one.
_FORMULA = r"^(\s*[=+\-@]|[\t\r\n'])"


def with_marks(changes: pd.DataFrame, marks: pd.DataFrame) -> pd.DataFrame:
    """The table with `new` and `id`. The columns that format 1 began with keep their places."""
    table = changes.assign(id=marks["id"])
    table.insert(list(table).index("index_high") + 1, "new", marks["new"])
    return table


def table_files(findings: Findings) -> dict[str, bytes]:
    """The file of each table but the decomposition, by its name."""
    for name, table in findings.tables.items():
        _MODELS[name].validate(table)
    files = {f"{name}.parquet": to_parquet(table) for name, table in findings.tables.items()}
    return files | {"changepoints.csv": to_csv(findings.tables["changepoints"])}


def to_csv(table: pd.DataFrame) -> bytes:
    """A table whose names and labels a spreadsheet shows as text."""
    texts: pd.Index = table.select_dtypes("str").columns.drop("time", errors="ignore")
    escaped = {name: table[name].str.replace(_FORMULA, r"'\1", regex=True) for name in texts}
    # With this line end, a name that holds either of its characters is quoted.
    return table.assign(**escaped).to_csv(index=False, lineterminator="\r\n").encode()
