"""The files of a run in format 1, each checked before it is written."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from scancp._plots.report import render_report
from scancp_pipeline.schemas import tables
from scancp_pipeline.schemas.manifest import REPORT
from scancp_pipeline.tasks.findings import Findings, to_parquet

_MODELS = {
    "changepoints": tables.StoredChangepoints,
    "segments": tables.Segments,
    "outliers": tables.Outliers,
    "contributions": tables.Contributions,
}
# What a spreadsheet would take for a formula. A name that begins with the escape gets one too,
# so that no two names become one.
_FORMULA = r"^(\s*[=+\-@]|[\t\r\n'])"


def run_files(
    findings: Findings, rejected: Mapping[str, str], settings: Mapping[str, Any]
) -> dict[str, bytes]:
    """Every file but the manifest and the decomposition, by its name."""
    for name, table in findings.tables.items():
        _MODELS[name].validate(table)
    files = {f"{name}.parquet": to_parquet(table) for name, table in findings.tables.items()}
    csv = to_csv(findings.tables["changepoints"])
    return files | {"changepoints.csv": csv, REPORT: report_page(findings, rejected, settings)}


def report_page(findings: Findings, rejected: Mapping[str, str], settings: Mapping[str, Any]) -> bytes:
    """The report, as one file that opens offline."""
    changes, shares = findings.tables["changepoints"], findings.tables.get("contributions")
    page = render_report(
        changes=changes, panels=findings.panels, rejected=rejected, settings=settings, shares=shares
    )
    return page.encode()


def to_csv(table: pd.DataFrame) -> bytes:
    """A table whose series' names a spreadsheet shows as text."""
    names = table["series"].str.replace(_FORMULA, r"'\1", regex=True)
    # With this line end, a name that holds either of its characters is quoted.
    return table.assign(series=names).to_csv(index=False, lineterminator="\r\n").encode()
