"""Summarise a run in words."""

import pandas as pd

from scancp._runs.manifest import Manifest


def describe_run(manifest: Manifest, changes: pd.DataFrame) -> str:
    """What a run found and what it cost, in a sentence or two."""
    distinct = changes.drop_duplicates("index") if manifest.settings["mode"] == "sync" else changes
    found = f"{len(distinct):,} change{'s' * (len(distinct) != 1)} in {manifest.series:,} series"
    cost = f"Analysed {manifest.series_fitted:,} series afresh."
    if manifest.settings.get("incremental"):
        cost = f"Fitted {manifest.windows_fitted:,} windows in {manifest.series_fitted:,} series."
    elif manifest.windows_fitted or manifest.windows_reused:
        cost = f"Fitted {manifest.windows_fitted:,} windows and reused {manifest.windows_reused:,}."
    return f"Run {manifest.id}: {found}, {distinct['new'].sum():,} new. {cost}"
