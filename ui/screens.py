"""The screens of the page."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query, Request
from fastapi.responses import HTMLResponse

from scancp._plots.cards import Card, Change
from scancp._plots.series_names import name_among
from scancp_pipeline.alerts.cards import cards_of, change_of, ends_of, remark_on
from scancp_pipeline.alerts.ledger.notes import Row
from scancp_pipeline.alerts.ledger.triage import LONGEST_NOTE
from scancp_pipeline.alerts.selectors import SERIES_NAME, labels_in, matchers_in, pattern_for
from scancp_pipeline.alerts.severity import STATES
from scancp_pipeline.ui.actions import MUTE_SPANS
from scancp_pipeline.ui.health import TROUBLES, Health
from scancp_pipeline.ui.plots import Plot, Subject
from scancp_pipeline.ui.site import OwnSite, Page, query, root_of

CARDS = 15  # on one screen
MEMBERS = 12
ROWS = 50

router = APIRouter()


@router.get("/")
def incidents(
    request: Request,
    site: OwnSite,
    state: Literal["open", "acknowledged", "dismissed", "muted", "ended", "withdrawn", "all", ""] = "",
    q: str = "",
    severity: Literal["regression", "change", "improvement", ""] = "",
    order: Literal["worst", "newest"] = "worst",
) -> HTMLResponse:
    """The open incidents, worst first. A search looks in every state, until one is chosen."""
    overview = site.review.overview()
    search = q.strip()
    table = overview.incidents(search=search)
    has_verdicts = bool((table["severity"] != "change").any())
    if severity:
        table = table[table["severity"] == severity]
    counts = table["state"].value_counts()
    counts_by_state = {name: int(counts.get(name, 0)) for name in STATES} | {"all": len(table)}
    shown_state = state or ("all" if search else "open")
    if shown_state != "all":
        table = table[table["state"] == shown_state]
    if order == "newest":
        table = table.sort_values(["dated", "start"], ascending=False, kind="stable")
    page = Page.asked(request, CARDS, len(table))
    cards = cards_of(overview, overview.rows(table.iloc[page.start : page.stop]))
    plots = site.plots.close_ups([Subject(card.lead, card.end, card.events) for card in cards])
    return site.screen(
        request,
        overview,
        "incidents.html",
        cards=list(zip(cards, plots, strict=True)),
        page=page,
        counts=counts_by_state,
        state=shown_state,
        state_chosen=bool(state),
        search=search,
        severity=severity,
        has_verdicts=has_verdicts,
        order=order,
        **_controls(request),
    )


@dataclass(frozen=True)
class Member:
    """One change of an incident. `name` tells its series from the others."""

    change: Change
    plot: Plot
    name: str
    recovery: bool
    remark: str


@router.get("/incidents/{id}")
def incident(request: Request, site: OwnSite, id: str) -> HTMLResponse:
    """One incident's card, and every change in it. A change's id leads to its incident."""
    overview = site.review.overview()
    row = overview.incident(id)
    if row is None:
        raise HTTPException(404, f"This output has no incident or change with the id {id!r}.")
    (card,) = cards_of(overview, [row], most_events=None)
    every = overview.members(row["id"])
    page = Page.asked(request, MEMBERS, len(every))
    rows = page.of(every)
    # A member's plot is small, and has room only for the likeliest event.
    subjects = [
        Subject(change_of(each), end, card.events[:1])
        for each, end in zip(rows, ends_of(overview, rows), strict=True)
    ]
    plot, *plots = site.plots.close_ups([Subject(card.lead, card.end, card.events), *subjects])
    members = [_member(each, own_plot, card) for each, own_plot in zip(rows, plots, strict=True)]
    return site.screen(
        request,
        overview,
        "incident.html",
        title=row["title"],
        card=card,
        plot=plot,
        members=members,
        page=page,
        **_controls(request),
    )


@router.get("/series")
def series(
    request: Request,
    site: OwnSite,
    name: str | None = None,
    q: str = "",
    first_x: Annotated[float | None, Query(alias="from", allow_inf_nan=False)] = None,
    last_x: Annotated[float | None, Query(alias="to", allow_inf_nan=False)] = None,
) -> HTMLResponse:
    """One whole series with its decomposition and its alerts, or else the list of all series."""
    if name is None:
        return _all_series(request, site, q.strip())
    overview = site.review.overview()
    health = Health.of(overview, site.runs, datetime.now(UTC))
    history = overview.history(name)[::-1]
    if not history and not (overview.series()["name"] == name).any():
        raise HTTPException(404, f"This output has no series named {name!r}.")
    changes = [change_of(row) for row in history]
    page = Page.asked(request, ROWS, len(history))
    trouble = "rejected" if name in health.rejected else health.silent.get(name, "")
    return site.screen(
        request,
        overview,
        "series.html",
        health=health,
        name=name,
        labels=overview.labels(name),
        trouble=trouble and f"This series is {trouble}.",
        reason=health.rejected.get(name) or TROUBLES.get(trouble, ""),
        whole=site.plots.whole(name, changes[::-1], first_x, last_x),
        zoomed=None if first_x is None and last_x is None else (first_x, last_x),
        undelivered={change for message in overview.outbox() for change in message["changes"]},
        history=[(row, change_of(row), remark_on(row)) for row in page.of(history)],
        page=page,
        **_controls(request),
    )


@router.get("/mutes")
def mutes(request: Request, site: OwnSite) -> HTMLResponse:
    """All that keeps a change from being sent, and that a person can undo."""
    overview = site.review.overview()
    suppressions = overview.suppressions()
    page = Page.asked(request, ROWS, len(suppressions))
    return site.screen(
        request,
        overview,
        "mutes.html",
        mutes=overview.mutes(),
        suppressions=page.of(suppressions),
        page=page,
        **_controls(request),
    )


@router.get("/health")
def job_health(request: Request, site: OwnSite) -> HTMLResponse:
    """The last run, the series that are not being watched, and the messages that have not arrived."""
    overview = site.review.overview()
    health = Health.of(overview, site.runs, datetime.now(UTC))
    lists: dict[str, list[Any]] = {
        "outbox": overview.outbox(),
        "silent": [(name, TROUBLES.get(trouble, trouble)) for name, trouble in health.silent.items()],
        "rejected": list(health.rejected.items()),
    }
    pages = {name: Page.asked(request, ROWS, len(rows), name) for name, rows in lists.items()}
    shown = {name: pages[name].of(rows) for name, rows in lists.items()}
    return site.screen(request, overview, "health.html", health=health, pages=pages, **shown)


def _all_series(request: Request, site: OwnSite, search: str) -> HTMLResponse:
    overview = site.review.overview()
    table = overview.series(search)
    page = Page.asked(request, ROWS, len(table))
    shown = table.iloc[page.start : page.stop][["name", "labels", "trouble"]].to_numpy()
    return site.screen(
        request,
        overview,
        "all_series.html",
        rows=[(name, labels_in(labels), trouble) for name, labels, trouble in shown],
        page=page,
        search=search,
        label_address=lambda label, value: f"series?{query(q=pattern_for({label: value}))}",
    )


def _controls(request: Request) -> dict[str, Any]:
    """What the templates' links and forms need."""
    return {
        "label_address": lambda label, value: f"{root_of(request)}?{query(q=pattern_for({label: value}))}",
        "mute_pattern": _mute_pattern,
        "name_pattern": _name_pattern,
        "mute_spans": MUTE_SPANS,
        "longest_note": LONGEST_NOTE,
    }


def _mute_pattern(card: Card) -> str:
    """What the form proposes: the labels that an incident's series share, or else one name."""
    if card.series_count > 1 and card.labels:
        return pattern_for(card.labels)
    return _name_pattern(card.lead.series)


def _name_pattern(name: str) -> str:
    """The pattern of one series alone. That is its name, unless the name would be read as more."""
    is_plain = "*" not in name and "?" not in name and name.isprintable() and not matchers_in(name)
    return name if is_plain else pattern_for({SERIES_NAME: name})


def _member(row: Row, plot: Plot, card: Card) -> Member:
    return Member(
        change=change_of(row),
        plot=plot,
        name=name_among(row["series"], row["labels"], card.metric, card.labels),
        recovery=row["recovery"],
        remark=remark_on(row),
    )
