"""Name each change by the commit, version or batch at which it came, and by all that may have caused it."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from scancp._arrays import FloatArray, IntArray
from scancp._reading.options import REPOSITORY

# Of a step. Sync mode rounds depths by less, and so moves none past a neighbour.
ROUNDING = 1e-3

_OF_ANY_LABELS = {
    "label": "str",
    "label_before": "str",
    "label_low": "str",
    "label_high": "str",
    "label_count": "Int64",
    "diff_url": "str",
}
_OF_BENCHMARKS = {"unit": "str", "better": "str"}
COLUMNS = [*_OF_ANY_LABELS, *_OF_BENCHMARKS]

_ATTRS = (*_OF_BENCHMARKS, "repository")  # of a benchmark's series
_REVISION = re.compile(r"\w[\w.+-]{0,99}", re.ASCII)


def label_table(
    series: Mapping[str, pd.Series], labels: Mapping[str, pd.Series], repository: str | None = None
) -> pd.DataFrame:
    """A row for each sample that is not missing: its series, index, time as a number, and label.

    The rows of benchmarks also have their series' unit, better direction and repository. `repository` is
    the one that the user names, and holds for all series.
    """
    rows = {name: np.flatnonzero(series[name].notna()) for name in labels}
    owners = np.repeat(np.arange(len(rows)), [len(own) for own in rows.values()])
    table = pd.DataFrame(
        {
            "series": pd.Categorical.from_codes(owners, pd.Index(list(rows))),
            "index": np.concatenate(list(rows.values())),
            "tick": np.concatenate([_ticks(series[name].index[own]) for name, own in rows.items()]),
            "label": pd.concat([labels[name].iloc[own] for name, own in rows.items()], ignore_index=True),
        }
    )
    for key in _ATTRS:
        if any(key in series[name].attrs for name in rows):
            cells = pd.array([series[name].attrs.get(key) or None for name in rows], "str")
            table[key] = cells.take(owners)
    return table.assign(repository=repository) if repository else table


def with_labels(changes: pd.DataFrame, tables: Iterable[pd.DataFrame], *, joint: bool) -> pd.DataFrame:
    """Add those of `COLUMNS` that the input has, if it had labels.

    `label` and `label_before` are those of the measured samples on either side of a change. `label_low` and
    `label_high` are those on either side of its whole interval, since the cause lies anywhere between them.
    A `joint` change counts the rows of all series, so it is found by its time.
    """
    types: dict[str, str] = {}
    cells: list[dict[str, Any]] = [{}] * len(changes)
    changed = changes.groupby("series", sort=False).indices
    for table in tables:
        types |= _OF_ANY_LABELS | (_OF_BENCHMARKS if "unit" in table else {})
        for name, samples in table[table["series"].isin(list(changed))].groupby("series", observed=True):
            rows = np.asarray(changed[name])
            for row, own in zip(rows, _cells(changes.iloc[rows], samples, joint=joint), strict=True):
                cells[row] = own
    added = pd.DataFrame(cells, changes.index, list(types), object).astype(types)
    return changes.assign(**{name: added[name].array for name in types})


def diff_url(repository: object, low: object, high: object) -> str | None:
    """The page of the commits after `low` up to `high`, if all three are fit to be in a link."""
    if not (isinstance(repository, str) and isinstance(low, str) and isinstance(high, str)):
        return None
    address = REPOSITORY.fullmatch(repository)
    if not (address and _REVISION.fullmatch(low) and _REVISION.fullmatch(high)) or low == high:
        return None
    host, path = address.groups()
    if "bitbucket.org" in host:
        return f"{host}{path}/branches/compare/{high}%0D{low}"
    return f"{host}{path}{'/-' * ('gitlab' in host)}/compare/{low}...{high}"


def _cells(changes: pd.DataFrame, samples: pd.DataFrame, *, joint: bool) -> Iterator[dict[str, Any]]:
    """The new cells of each change in one series."""
    # With a null at each end, the label before sample i is at i, and its own at i + 1.
    labels = [None, *(each if isinstance(each, str) else None for each in samples["label"]), None]
    facts = {key: samples[key].iloc[0] for key in _ATTRS if key in samples}
    for low, at, high in zip(*_places(changes, samples, joint=joint), strict=True):
        suspects = set(labels[low + 1 : high + 2]) - {labels[low], None}
        yield facts | {
            "label": labels[at + 1],
            "label_before": labels[at],
            "label_low": labels[low],
            "label_high": labels[high + 1],
            "label_count": len(suspects) if labels[high + 1] else None,
            "diff_url": diff_url(facts.get("repository"), labels[low], labels[high + 1]),
        }


def _places(changes: pd.DataFrame, samples: pd.DataFrame, *, joint: bool) -> tuple[IntArray, ...]:
    """The first measured sample at or after each change's `index_low`, `index` and `index_high`."""
    index = changes["index"].to_numpy(np.int64)
    ends = changes.reindex(columns=["index_low", "index_high"]).to_numpy(np.float64, na_value=np.nan).T
    first, last = np.where(np.isnan(ends), index, ends).astype(np.int64)
    if joint and changes["time"].notna().all():
        ticks = samples["tick"].to_numpy()
        slack = ROUNDING * np.diff(ticks).min() if len(ticks) > 1 else 0
        at = np.searchsorted(ticks, _ticks(pd.Index(changes["time"])) - slack)
        # A series has no more samples in the interval than all series have rows there.
        low = at - (index - first)
        high = at + (last - index)
    else:
        low, at, high = (np.searchsorted(samples["index"], rows) for rows in (first, index, last))
    # A change has a sample on each side of it, wherever its interval ends.
    return np.minimum(low.clip(min=1), at), at, np.maximum(high.clip(max=len(samples) - 1), at)


def _ticks(times: pd.Index) -> FloatArray:
    if isinstance(times, pd.DatetimeIndex):
        times = times.as_unit("us").astype(np.int64)
    return times.to_numpy(np.float64)
