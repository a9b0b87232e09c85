"""Give each series of a run the key under which the ledger has its changes."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from scancp_pipeline.alerts.ledger.contents import among
from scancp_pipeline.alerts.ledger.survey import Survey


def landmarks_for(known: pd.DataFrame, batches: Sequence[Sequence[str]]) -> Iterator[pd.DataFrame]:
    """For each batch, the ledger's rows of its series. One with a new name also gets those that are gone."""
    known = known[known["key"] != ""]
    numbers = {name: number for number, names in enumerate(batches) for name in names}
    rows = known.groupby(known["name"].map(numbers).fillna(-1).astype(int)).indices
    for number, names in enumerate(batches):
        own = list(rows.get(number, []))
        gone = list(rows.get(-1, [])) if len(own) < len(names) else []
        yield known.iloc[np.array(own + gone, np.int64)]


def keyed_series(known: pd.DataFrame, survey: Survey) -> pd.DataFrame:
    """The survey's series with their `key`, and with `first`, `last` and `step` as places.

    A new name takes the key of a series that is gone, if it holds that one's landmark. Where several
    names lay claim to one key, the original keeps it.
    """
    series, known = survey.series, known[known["key"] != ""]
    names = series.index.to_series()
    known_as = names.where(among(names, known["name"]), series["known_as"])
    key = known.set_index("name")["key"].reindex(known_as).set_axis(names.index).fillna(names)
    original_first = key.iloc[np.argsort((key != names).to_numpy(), kind="stable")]
    clocked = series["last_at"].notna()
    return series.assign(
        key=key.mask(original_first.duplicated().reindex(key.index), names),
        clocked=clocked,
        first=series["first_at"].where(clocked, series["origin"] + series["first_index"]),
        last=series["last_at"].where(clocked, series["origin"] + series["last_index"]),
        step=series["step"].where(clocked, 1.0),
    )
