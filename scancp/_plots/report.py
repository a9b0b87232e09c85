"""The report: one HTML file that opens offline, and whose size is bounded for any number of series."""

import base64
import gzip
import zlib
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from pydantic_core import from_json, to_json

from scancp._direction import IMPROVEMENT, REGRESSION, verdicts
from scancp._plots import labels
from scancp._plots.canvas import Json, stack
from scancp._plots.cards import Card, Change
from scancp._plots.drawing import draw
from scancp._plots.names import short_names
from scancp._plots.report_cards import cards_of_changes, with_plots
from scancp._plots.shares import shares_row
from scancp._plots.templates import LONGEST_NAME, environment
from scancp._plots.view import FIGURE_POINTS, View, view_series
from scancp._slope_units import for_reading

PAGE_BYTES = 14_500_000  # a page this size still opens quickly, and passes as an email's attachment
MOST_PLOTS = 1_000
MOST_CHANGES = 2_000
MOST_REJECTED = 500
MOST_READINGS = 500
MOST_SETTINGS = 100
PAGE_POINTS = 400_000  # these fit in what Plotly's script and the tables leave of the page
LEAST_POINTS = 200  # fewer do not show a series' shape


def points_per_series(series_count: int) -> int:
    """How many samples of each series a page of `series_count` series has room for."""
    return min(max(PAGE_POINTS // max(series_count, 1), LEAST_POINTS), FIGURE_POINTS)


def draws_the_quiet(points: int) -> bool:
    """Whether a page with room for `points` of each series draws those that stayed put."""
    return points > LEAST_POINTS


def blank_panel(series: str, samples: int) -> dict[str, Any]:
    """What the page needs of a series that it does not draw."""
    return {"series": series, "samples": samples}


def series_panel(
    components: pd.DataFrame, changes: pd.DataFrame, outliers: pd.DataFrame, *, points: int
) -> dict[str, Any]:
    """What the page needs of a series that it may draw.

    Args:
        components: The series' rows of `Result.components()`.
        changes: Its rows of `Result.to_frame()`.
        outliers: Its rows of `Result.outliers`.
        points: The most samples to keep, from `points_per_series`.
    """
    view = view_series(components, changes, outliers, points)
    packed = zlib.compress(_json(view), 1)  # The flow's process holds one for every series that changed.
    return blank_panel(view["series"], view["samples"]) | {"noise": view["noise"], "view": packed}


def render_report(
    *,
    changes: pd.DataFrame,
    panels: Sequence[Mapping[str, Any]],
    rejected: Mapping[str, str],
    settings: Mapping[str, Any],
    incidents: Sequence[Card] | None = None,
    incident_count: int = 0,
    joint: bool = False,
    shares: pd.DataFrame | None = None,
    periods: Mapping[str, Sequence[float]] | None = None,
    readings: Sequence[str] = (),
    title: str = "scancp report",
    stamp: str = "",
) -> str:
    """The page, as text to be written in UTF-8.

    Args:
        changes: The changepoint table of all series, with `new`, `id` and `state` in a stored run.
        panels: A `series_panel` for each series that was scanned.
        rejected: Why each other series was rejected.
        settings: The settings of the run, which may be nested.
        incidents: The cards of the foremost incidents. Without them, each change gets a card.
        incident_count: How many incidents the changes belong to.
        joint: Whether the rows of one `index` are one change, as in sync mode.
        shares: If the method gives them, a table of series, index, time and share.
        periods: The seasons that were removed from each series that had any, in samples.
        readings: A line for each input, on how it was read.
        title: The page's title.
        stamp: When it was made, and by which run.
    """
    ranked = _ranked(changes, panels)
    listed = _listed(ranked, joint=joint)
    plots = list(_plots(ranked, panels, joint=joint))
    listed_rejected = list(islice(rejected.items(), MOST_REJECTED))
    totals = _totals(ranked, panels, stored="new" in changes, joint=joint)
    cards = cards_of_changes(_as_measured(ranked, changes), joint=joint) if incidents is None else incidents
    by_series = {panel["series"]: panel for panel in panels if "view" in panel}
    names = [*listed["series"], *(plot["series"] for plot in plots), *dict(listed_rejected)]
    content = {
        "title": title,
        "stamp": stamp,
        "names": short_names(names, LONGEST_NAME),
        "totals": totals,
        "cards": with_plots(
            cards, changes, lambda name: _view(by_series[name]) if name in by_series else None, periods or {}
        ),
        "grouped": incidents is not None,
        "card_count": totals["changes"] if incidents is None else incident_count,
        "change_of": Change.of,
        "changes": listed.to_dict("records"),
        "joint_changes": [rows.to_dict("records") for _, rows in listed.groupby("index", sort=False)]
        if joint
        else [],
        "periods": periods or {},
        "filled": {name for name in ranked if ranked[name].notna().any()},
        "shares": None if shares is None or shares.empty else _packed(_json(stack([shares_row(shares)]))),
        "readings": readings[:MOST_READINGS],
        "readings_count": len(readings),
        "rejected": listed_rejected,
        "rejected_count": len(rejected),
        "settings": list(islice(_flattened(settings), MOST_SETTINGS)),
    }
    content["plotly"] = _plotly_script() if plots or content["shares"] else None
    template = environment().get_template("report.html")
    while True:
        anchors = {plot["series"]: number for number, plot in enumerate(plots, start=1)}
        # A file's name can hold what UTF-8 cannot.
        page = template.render(content, plots=plots, anchors=anchors).encode(errors="replace")
        excess = len(page) - PAGE_BYTES
        if excess <= 0 or not plots:
            return page.decode()
        while excess > 0 and plots:
            excess -= len(plots.pop()["figure"])


@cache
def _plotly_script() -> str:
    from plotly.offline import get_plotlyjs

    return _packed(get_plotlyjs().encode())


def _ranked(changes: pd.DataFrame, panels: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """Regressions first and improvements last. Among each, new changes first, and then the largest.

    A size is in units of the series' noise, which compares across series. A slope has none, and comes after.
    """
    changes = changes.reset_index(drop=True)
    verdict = verdicts(changes)
    noise = changes["series"].map({panel["series"]: panel.get("noise") for panel in panels})
    shift = changes["shift"].astype(float)
    kind = changes.get("kind", "level")
    table = for_reading(changes.assign(shift=shift)).assign(
        kind=kind,
        verdict=verdict.fillna(""),
        worse=verdict.map({REGRESSION: 1, IMPROVEMENT: -1}).fillna(0),
        size=(shift.abs() / noise.astype(float)).mask(pd.Series(kind, changes.index) == "slope"),
        new=changes["new"].fillna(False).astype(bool) if "new" in changes else False,
    )
    table = table.sort_values(["worse", "new", "size"], ascending=False, kind="stable")
    return table.assign(size=table["size"].replace(np.inf, np.nan))


def _as_measured(ranked: pd.DataFrame, changes: pd.DataFrame) -> pd.DataFrame:
    """The changes in their rank, with slopes per sample again, as a card draws them."""
    return changes.iloc[ranked.index].assign(verdict=ranked["verdict"].array, new=ranked["new"].array)


def _view(panel: Mapping[str, Any]) -> View:
    view: View = from_json(zlib.decompress(panel["view"]))
    return view


def _listed(ranked: pd.DataFrame, *, joint: bool) -> pd.DataFrame:
    """The rows that the page has room for. Joint changes take turns, so that a wide one hides no other."""
    if joint:
        together = ranked.groupby("index")
        ranked = ranked.assign(moved=together["series"].transform("size"))
        ranked = ranked.iloc[np.argsort(together.cumcount().to_numpy(), kind="stable")]
    listed = ranked.head(MOST_CHANGES)
    return listed.assign(time=labels.moments(listed["time"]))


def _totals(ranked: pd.DataFrame, panels: Sequence[Mapping[str, Any]], *, stored: bool, joint: bool) -> Json:
    distinct = ranked.drop_duplicates("index") if joint else ranked
    return {
        "joint": joint,
        "rows": len(ranked),
        "changes": len(distinct),
        "new": int(distinct["new"].sum()) if stored else None,
        "regressions": int((distinct["verdict"] == REGRESSION).sum()),
        "changed": ranked["series"].nunique(),
        "series": len(panels),
        "samples": sum(panel["samples"] for panel in panels),
    }


def _plots(ranked: pd.DataFrame, panels: Sequence[Mapping[str, Any]], *, joint: bool) -> Iterator[Json]:
    """The series in the order of their foremost changes."""
    rows = ranked.groupby("series", sort=False, observed=True).indices
    index = ranked["index"].to_numpy()
    is_new = ranked["new"].to_numpy()
    sizes = ranked[["shift", "kind", "per"]].to_numpy()
    drawable = (panel for panel in panels if "view" in panel)
    order = sorted(drawable, key=lambda panel: rows.get(panel["series"], [len(ranked)])[0])
    for panel in order[:MOST_PLOTS]:
        own = np.asarray(rows.get(panel["series"], []), dtype=np.int64)
        new = set(index[own[is_new[own]]])
        yield {
            "series": panel["series"],
            "figure": _packed(_json(draw([_view(panel)], named=False, joint=joint, new=new))),
            "changes": len(own),
            "new": int(is_new[own].sum()),
            "size": sizes[own[0]].tolist() if len(own) else None,
        }


def _flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, list | tuple):
            yield f"{prefix}{key}", ", ".join(map(str, value))
        else:
            yield f"{prefix}{key}", str(value).lower() if isinstance(value, bool) else str(value)


def _packed(content: bytes) -> str:
    """What the page holds until it is needed. Base64 has no character that HTML gives a meaning."""
    return base64.b64encode(gzip.compress(content, compresslevel=6, mtime=0)).decode()


def _json(data: object) -> bytes:
    """Several times faster on numbers than the standard library."""
    text = to_json(data)
    from_json(text, allow_inf_nan=False)  # Raises on NaN or infinity, which `to_json` cannot refuse.
    return text
