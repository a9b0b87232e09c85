"""The report: one HTML file that opens offline, and whose size is bounded for any number of series."""

import base64
import gzip
import zlib
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from importlib.resources import files
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pydantic_core import from_json, to_json

import scancp
from scancp._plots import labels
from scancp._plots.canvas import Json, stack
from scancp._plots.drawing import draw
from scancp._plots.names import short_names
from scancp._plots.shares import shares_row
from scancp._plots.view import FIGURE_POINTS, view_series
from scancp._slope_units import for_reading

if TYPE_CHECKING:
    from jinja2 import Template

PAGE_BYTES = 14_500_000  # a page this size still opens quickly, and passes as an email's attachment
MOST_PLOTS, MOST_CHANGES, MOST_REJECTED, MOST_READINGS, MOST_SETTINGS = 1_000, 2_000, 500, 500, 100
PAGE_POINTS = 400_000  # these fit in what Plotly's script and the tables leave of the page
LEAST_POINTS = 200  # fewer do not show a series' shape
LONGEST_NAME, LONGEST_TEXT = 100, 600  # characters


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
        rejected: Why each other series was set aside.
        settings: The settings of the run, which may be nested.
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
    aside = list(islice(rejected.items(), MOST_REJECTED))
    names = [*listed["series"], *(plot["series"] for plot in plots), *dict(aside)]
    content = {
        "title": title,
        "stamp": stamp,
        "names": short_names(names, LONGEST_NAME),
        "totals": _totals(ranked, panels, stored="new" in changes, joint=joint),
        "changes": listed.to_dict("records"),
        "joint_changes": [rows.to_dict("records") for _, rows in listed.groupby("index", sort=False)]
        if joint
        else [],
        "periods": periods or {},
        "filled": {name for name in ranked if ranked[name].notna().any()},
        "shares": None if shares is None or shares.empty else _packed(_json(stack([shares_row(shares)]))),
        "readings": readings[:MOST_READINGS],
        "readings_count": len(readings),
        "rejected": aside,
        "rejected_count": len(rejected),
        "settings": list(islice(_flattened(settings), MOST_SETTINGS)),
    }
    content["plotly"] = _plotly_script() if plots or content["shares"] else None
    template = _template()
    while True:
        anchors = {plot["series"]: number for number, plot in enumerate(plots, start=1)}
        # A file's name can hold what UTF-8 cannot.
        page = template.render(content, plots=plots, anchors=anchors).encode(errors="replace")
        excess = len(page) - PAGE_BYTES
        if excess <= 0 or not plots:
            return page.decode()
        while excess > 0 and plots:
            excess -= len(plots.pop()["figure"])


def _template() -> "Template":
    from jinja2 import Environment, StrictUndefined

    def asset(name: str) -> str:
        return (files("scancp._plots") / "page" / name).read_text(encoding="utf-8")

    pages = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    pages.filters.update(
        counted=labels.counted,
        grouped="{:,}".format,
        interval=labels.interval,
        key=lambda text: labels.shorten(str(text), LONGEST_NAME),
        levels=labels.levels,
        number=labels.number,
        percent=labels.percent,
        p_value=labels.p_value,
        shift=labels.shift,
        text=lambda text: labels.shorten(str(text), LONGEST_TEXT),
    )
    fixed = {"version": scancp.__version__, "style": asset("report.css"), "script": asset("report.js")}
    return pages.from_string(asset("report.html"), globals=fixed)


@cache
def _plotly_script() -> str:
    from plotly.offline import get_plotlyjs

    return _packed(get_plotlyjs().encode())


def _ranked(changes: pd.DataFrame, panels: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """New changes first, then by size in units of the series' noise, which compares across series.

    A slope has no such size, and comes after.
    """
    noise = changes["series"].map({panel["series"]: panel.get("noise") for panel in panels})
    shift = changes["shift"].astype(float)
    kind = changes.get("kind", "level")
    table = for_reading(changes.assign(shift=shift)).assign(
        kind=kind,
        size=(shift.abs() / noise.astype(float)).mask(pd.Series(kind, changes.index) == "slope"),
        new=changes["new"].fillna(False).astype(bool) if "new" in changes else False,
    )
    table = table.sort_values(["new", "size"], ascending=False, kind="stable")
    return table.assign(size=table["size"].replace(np.inf, np.nan))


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
        "changed": ranked["series"].nunique(),
        "series": len(panels),
        "samples": sum(panel["samples"] for panel in panels),
    }


def _plots(ranked: pd.DataFrame, panels: Sequence[Mapping[str, Any]], *, joint: bool) -> Iterator[Json]:
    """The series in the order of their foremost changes."""
    rows = ranked.groupby("series", sort=False, observed=True).indices
    index, is_new = ranked["index"].to_numpy(), ranked["new"].to_numpy()
    sizes = ranked[["shift", "kind", "per"]].to_numpy()
    drawable = (panel for panel in panels if "view" in panel)
    order = sorted(drawable, key=lambda panel: rows.get(panel["series"], [len(ranked)])[0])
    for panel in order[:MOST_PLOTS]:
        own = np.asarray(rows.get(panel["series"], []), dtype=np.int64)
        new = set(index[own[is_new[own]]])
        view = from_json(zlib.decompress(panel["view"]))
        yield {
            "series": panel["series"],
            "figure": _packed(_json(draw([view], named=False, joint=joint, new=new))),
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
