"""Hold each series' time against the runs before: how far those had got, and whether time has gone back.

Every run moves the end of every series. So that an entry stays small, the ledger stores one `front` for the
fleet, and for each series its lag behind that, which seldom changes.
"""

from datetime import datetime

import numpy as np
import pandas as pd

from scancp._arrays import BoolArray
from scancp._scan.settings import FULL_SEGMENT
from scancp_pipeline.alerts.ledger.contents import Ledger, Trouble, among
from scancp_pipeline.alerts.ledger.survey import CLOCK_SLACK

LAG_SLACK = 2  # samples by which a stored lag may be off
REWIND = 10  # samples by which a series' end must fall back, for its time to have gone back

# A change is about old data if the run before saw this many times the samples after it that confirm one:
SETTLED = 5.5  # enough for a weak shift to show, or else as many as one run adds,
SETTLED_MOST = 17  # up to what the detector makes use of
SLOWER = 4  # times as many, for a slope or a spread, and for a method whose delay is not known
OVERWHELMING_P = 1e-8
OVERWHELMING_SIZE = 10  # standard deviations of the noise, for a method without p-values


def with_progress(series: pd.DataFrame, ledger: Ledger, now: datetime) -> pd.DataFrame:
    """A run's keyed series, with `judged` and `rewound`.

    `judged` is the place up to which earlier runs have seen a series, or NaN. It is `rewound` if it now ends
    well before that. If it then grows from there, its earlier times were the wrong ones, and are forgotten.
    """
    known = ledger.series
    known = known.assign(end=_ends(known, ledger.notes.front))
    known = known[(known["key"] != "") & (known["trouble"] != Trouble.RENAMED)].drop_duplicates("key")
    own = known.set_index("key")[["end", "newest", "clocked"]].reindex(series["key"]).set_axis(series.index)
    end = own["end"].where(own["clocked"] == series["clocked"])
    judged = own["newest"].fillna(end).where(end.notna())

    behind = series["dated"] & (series["last"] < judged - REWIND * series["step"])
    mistaken = (own["newest"].notna() & (series["last"] > end)) | (judged > now.timestamp() + CLOCK_SLACK)
    judged = judged.mask(behind & mistaken, end.where(end < series["last"]))
    # Without dates, other samples in the same places are other data.
    judged = judged.mask(series["rewritten"] & ~series["dated"])
    return series.assign(judged=judged, rewound=behind & ~mistaken)


def went_back(series: pd.DataFrame) -> bool:
    """Whether the input as a whole is an old one, since most of its known series are rewound."""
    return bool(2 * series["rewound"].sum() > series["judged"].notna().sum())


def advanced(table: pd.DataFrame, series: pd.DataFrame, front: float | None) -> tuple[pd.DataFrame, float]:
    """The ledger's series with this run's ends, and the new front."""
    new_front = float(series["last"].median())
    present = among(table["name"], series.index.to_series())
    own = series.reindex(table["name"]).set_axis(table.index)
    rewound = own["rewound"].fillna(False).astype(bool)
    lag = new_front - own["last"]
    lag = table["lag"].where((lag - table["lag"]).abs() <= LAG_SLACK * own["step"], lag)
    # The end of a series that stands still is stored as it is, since its lag would change in every run.
    pinned = ~present | rewound | (table["trouble"] == Trouble.STALE)
    return table.assign(
        clocked=own["clocked"].where(present, table["clocked"]).astype(bool),
        lag=lag.mask(pinned),
        reached=own["last"].where(present, _ends(table, front)).where(pinned),
        newest=own["judged"].where(rewound).where(present, table["newest"]),
    ), new_front


def about_old_data(
    changes: pd.DataFrame, place: pd.Series, series: pd.DataFrame, confirming: int
) -> BoolArray:
    """Which of a survey's rows lie in data that earlier runs had time to judge, and are not beyond doubt.

    `confirming` is the number of samples that confirm a change, or 0 if that is not known.
    """
    own = series[["judged", "last", "step", "noise"]].reindex(changes["series"]).set_axis(changes.index)
    added = (own["last"] - own["judged"]) / own["step"]
    unit = max(confirming, FULL_SEGMENT) * np.where(
        (changes["kind"] == "level") & bool(confirming), 1, SLOWER
    )
    settled = (own["judged"] - place) / own["step"] > np.clip(added, SETTLED * unit, SETTLED_MOST * unit)
    large = (changes["kind"] == "level") & (changes["shift"].abs() >= OVERWHELMING_SIZE * own["noise"])
    overwhelming = np.where(changes["p_value"].isna(), large, changes["p_value"] <= OVERWHELMING_P)
    return np.asarray(settled & ~overwhelming, bool)


def stray_warnings(series: pd.DataFrame) -> list[str]:
    """A warning that names a survey's samples in the far future, if it has any."""
    if (ahead := series[series["strays"] > 0]).empty:
        return []
    return [
        f"{len(ahead):,} series, such as {ahead.index[0]!r}, have samples that are dated far in the future, "
        f"from {date_text(ahead['stray_at'].iloc[0])} on. Those set no age: --alert-within and --stale-after "
        "go by the other samples. Correct their times."
    ]


def time_warnings(series: pd.DataFrame) -> list[str]:
    """What a user should know of the times that a run did not trust."""
    warnings = stray_warnings(series)
    if len(behind := series[series["rewound"]]):
        warnings.append(
            f"Time went back in {len(behind):,} series: {behind.index[0]!r} ends at "
            f"{date_text(behind['last'].iloc[0])}, and an earlier run saw it up to "
            f"{date_text(behind['judged'].iloc[0])}. They raise no alerts in this run. Check the input, or "
            "give other data another --out."
        )
    return warnings


def date_text(seconds: float) -> str:
    """A time in seconds since 1970, to the minute."""
    return f"{np.datetime64(round(seconds), 's').astype('datetime64[m]')} UTC".replace("T", " ", 1)


def _ends(table: pd.DataFrame, front: float | None) -> pd.Series:
    return table["reached"].fillna((np.nan if front is None else front) - table["lag"])
