"""Check that a table still has the columns that a job file pins."""

from collections.abc import Collection

from scancp._reading.misfit import misfit
from scancp._reading.options import ReadOptions
from scancp._reading.table import listing


def require_pinned_columns(names: Collection[str], options: ReadOptions, values: Collection[str]) -> None:
    """Require the columns of the times, the series' names and the labels, and these columns of `values`."""
    if not (options.time_column or options.columns):
        raise misfit("it is a table of columns, and the job file pins none")
    wanted = list(values)
    for text in (options.time_column, options.series_column, options.label_column):
        if text and text != "none" and text not in names:
            wanted += [part.strip() for part in text.split(",")]
    if absent := [name for name in wanted if name not in names]:
        raise misfit(f"it has no column {listing(absent)}, but {listing(list(names))}")
