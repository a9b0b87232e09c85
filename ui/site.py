"""What the routes share: the output that the page shows, and how a screen is made."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from typing import Annotated, Any, TypeVar
from urllib.parse import urlencode

from fastapi import Depends, Request
from fastapi.responses import HTMLResponse

from scancp._plots import times
from scancp._plots.templates import environment
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.overview import Overview
from scancp_pipeline.alerts.review import Review
from scancp_pipeline.ui.guards import Access
from scancp_pipeline.ui.health import Health
from scancp_pipeline.ui.plots import Plots
from scancp_pipeline.ui.recent import Recent
from scancp_pipeline.ui.runs import Runs

KEPT_RECEIPTS = 200
RECENT = 60 * 86_400  # seconds. Of an older incident, the date says more than the age.
_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Receipt:
    """What an action did, and how to take it back if that can be done. `focus` is the card that it was on."""

    text: str
    undo: Callable[[], object] | None = None
    focus: str = ""


class Site:
    """One output, as the page serves it."""

    def __init__(self, out: Folder, access: Access) -> None:
        self.access = access
        self.job = out.url.rpartition("/")[2]
        self.review = Review(out)
        self.runs = Runs(out)
        self.plots = Plots(self.runs)
        self.receipts: Recent[str, Receipt] = Recent(KEPT_RECEIPTS)
        self.templates = environment("scancp_pipeline.ui")

    def render(self, request: Request, template: str, status: int = 200, **content: Any) -> HTMLResponse:
        """A screen that shows nothing of the output but `content`."""
        text = self.templates.get_template(template).render(content, root=root_of(request))
        return HTMLResponse(text.encode(errors="replace"), status)  # A name can hold what UTF-8 cannot.

    def screen(self, request: Request, overview: Overview, template: str, **content: Any) -> HTMLResponse:
        """A screen with the job's navigation and health."""
        now = datetime.now(UTC)
        root = root_of(request)
        done = request.query_params.get("done", "")
        shared: dict[str, Any] = {
            "job": self.job,
            "health": content.pop("health", None) or Health.of(overview, self.runs, now),
            "done": done,
            "receipt": self.receipts.get(done),
            "here": own_address(request),
            "age": partial(times.age, now=now),
            "recent_age": partial(times.age, now=now, within=RECENT),
            "varied": lambda **parameters: root + own_address(request, **parameters),
            "series_address": lambda name: f"{root}series?{query(name=name)}",
        }
        return self.render(request, template, **shared, **content)


def _site(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


OwnSite = Annotated[Site, Depends(_site)]


@dataclass(frozen=True)
class Page:
    """One screenful of a long list. `parameter` is the part of the address that numbers it."""

    number: int
    size: int
    total: int
    parameter: str = "page"

    @classmethod
    def asked(cls, request: Request, size: int, total: int, parameter: str = "page") -> "Page":
        """The page that the address names. A list shrinks with triage, so past its end is its last."""
        text = request.query_params.get(parameter, "")
        number = int(text) if text.isdecimal() and len(text) < 10 else 1
        return cls(max(min(number, math.ceil(total / size)), 1), size, total, parameter)

    @property
    def count(self) -> int:
        return math.ceil(self.total / self.size)

    @property
    def start(self) -> int:
        return (self.number - 1) * self.size

    @property
    def stop(self) -> int:
        return min(self.start + self.size, self.total)

    def of(self, items: Sequence[_Item]) -> Sequence[_Item]:
        """The items that it shows."""
        return items[self.start : self.stop]


def root_of(request: Request) -> str:
    """The relative address of the first screen. No address is absolute, so a proxy may add a path."""
    return "../" * (request.scope["path"].count("/") - 1) or "./"


def own_address(request: Request, **changed: object) -> str:
    """The request's address below the root, with some parameters changed. None removes one."""
    parameters = query(**dict(request.query_params) | {"done": None} | changed)
    path: str = request.scope["raw_path"].decode("latin-1").partition("?")[0].lstrip("/")
    return f"{path}?{parameters}" if parameters else path


def query(**parameters: object) -> str:
    """The query string of those parameters that have a value."""
    given = {name: value for name, value in parameters.items() if value not in (None, "")}
    return urlencode(given, errors="replace")
