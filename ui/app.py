"""Assemble the page: its routes, the guards before them, and what a reader sees of a fault."""

from collections.abc import Awaitable, Callable
from http import HTTPStatus
from importlib.resources import files

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import PlainTextResponse

from scancp._errors import InputError
from scancp._storage.faults import RunError
from scancp._storage.folder import Folder
from scancp_pipeline.ui import actions, feeds, screens
from scancp_pipeline.ui.forms import Form, go_back
from scancp_pipeline.ui.guards import RESPONSE_HEADERS, TOKEN_VARIABLE, Access
from scancp_pipeline.ui.site import OwnSite, Site, own_address

SESSION_SECONDS = 30 * 86_400  # Someone who is woken should not have to look for the token.
_ASSETS = {
    "cards.css": ("scancp._plots", "page", "text/css"),
    "review.css": ("scancp_pipeline.ui", "static", "text/css"),
    "review.js": ("scancp_pipeline.ui", "static", "text/javascript"),
    "icon.svg": ("scancp_pipeline.ui", "static", "image/svg+xml"),
}
_OPEN_PATHS = {"/sign-in", *(f"/static/{name}" for name in _ASSETS)}
_FOR_PROGRAMS = ("/api/", "/metrics")
_CHALLENGE = {"WWW-Authenticate": "Bearer"}


def create_app(out: Folder, access: Access) -> FastAPI:
    """The page of one output.

    Raises:
        InputError: If the output holds no run.
    """
    # FastAPI's own documentation pages load their scripts from a CDN, and are left out.
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    app.state.site = Site(out, access)
    for module in (screens, actions, feeds):
        app.include_router(module.router)
    app.get("/static/{name}")(_asset)
    app.post("/sign-in")(_sign_in)
    for fault in (InputError, RunError, RequestValidationError, HTTPException, 404, 405):
        app.add_exception_handler(fault, _explain)
    app.add_middleware(GZipMiddleware, compresslevel=5)
    app.middleware("http")(_guard)
    return app


async def _guard(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
    response = _refusal(request) or await answer(request)
    response.headers.update(RESPONSE_HEADERS)
    return response


def _refusal(request: Request) -> Response | None:
    site: Site = request.app.state.site
    path = request.scope["path"]
    if not site.access.knows_host(request.headers.get("host", "")):
        cure = "If readers reach it by that name, start it with --ui-url and their address."
        return PlainTextResponse(f"scancp ui does not answer to this Host. {cure}\n", 400)
    if not site.access.is_own_origin(request.method, request.headers):
        cure = "If it is behind a proxy, start it with --ui-url and the proxy's address."
        return PlainTextResponse(f"scancp ui takes no requests from another site. {cure}\n", 403)
    if path in _OPEN_PATHS or site.access.admits(request.headers, request.cookies):
        return None
    if path.startswith(_FOR_PROGRAMS):
        return PlainTextResponse(f"Send {TOKEN_VARIABLE}'s value as a bearer token.\n", 401, _CHALLENGE)
    return _ask_for_token(request, site, back=own_address(request), wrong=False)


def _ask_for_token(request: Request, site: Site, *, back: str, wrong: bool) -> Response:
    response = site.render(request, "sign_in.html", 401, back=back, wrong=wrong)
    response.headers.update(_CHALLENGE)
    return response


def _sign_in(request: Request, site: OwnSite, form: Form) -> Response:
    if not site.access.is_token(form.get("token", "").strip()):
        return _ask_for_token(request, site, back=form.get("back", ""), wrong=True)
    response = go_back(request, form)
    response.set_cookie(
        *site.access.session_cookie(),
        max_age=SESSION_SECONDS,
        path=None,  # The browser then takes this form's own folder, below whatever path a proxy adds.
        secure=request.headers.get("origin", "").startswith("https:"),
        httponly=True,
        samesite="lax",  # Under "strict", a link in a message would ask for the token again.
    )
    return response


def _asset(name: str) -> Response:
    if name not in _ASSETS:
        raise HTTPException(404)
    package, folder, media_type = _ASSETS[name]
    return Response((files(package) / folder / name).read_bytes(), media_type=media_type)


def _explain(request: Request, fault: Exception) -> Response:
    """Say what went wrong in a sentence, with the status that fits."""
    reason = str(fault)
    if isinstance(fault, InputError):
        status = 400
    elif isinstance(fault, RunError):
        status = 503
    elif isinstance(fault, RequestValidationError):
        status = 400
        reason = " ".join(f"The address has a wrong {e['loc'][-1]}. {e['msg']}." for e in fault.errors())
    else:
        status = getattr(fault, "status_code", 500)
        reason = getattr(fault, "detail", "")
    if request.scope["path"].startswith(_FOR_PROGRAMS):
        return PlainTextResponse(f"{reason}\n".encode(errors="replace"), status)
    title = HTTPStatus(status).phrase
    site: Site = request.app.state.site
    reason = "This page has no such screen." if reason == title else reason
    return site.render(request, "error.html", status, title=title.capitalize(), reason=reason)
