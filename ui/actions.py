"""What a reader can do. Each action is one entry in the ledger, which the commands and the runs share."""

import secrets
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import RedirectResponse

from scancp._errors import InputError
from scancp._plots import times
from scancp._plots.labels import LONGEST_LABEL, counted, shorten
from scancp_pipeline.alerts.ledger.triage import parse_until
from scancp_pipeline.alerts.review import Review
from scancp_pipeline.alerts.selectors import select
from scancp_pipeline.ui.forms import Form, go_back
from scancp_pipeline.ui.site import OwnSite, Receipt

MUTE_SPANS = {"1h": "1 hour", "8h": "8 hours", "1d": "1 day", "7d": "7 days", "30d": "30 days", "": "Ever"}

router = APIRouter()


@router.post("/actions/{name}")
def act(request: Request, site: OwnSite, name: str, form: Form) -> RedirectResponse:
    """Do what a form asks, and lead back to its screen with a receipt."""
    if name == "undo":
        receipt = _undo(site.receipts.pop(form.get("receipt", "")))
    elif name in _ACTIONS:
        receipt = replace(_ACTIONS[name](site.review, form), focus=form.get("id", ""))
    else:
        raise HTTPException(404)
    key = secrets.token_hex(8)
    site.receipts.put(key, receipt)
    return go_back(request, form, key)


def _undo(receipt: Receipt | None) -> Receipt:
    if receipt is None or receipt.undo is None:
        raise InputError(
            "That was undone already, or is too long ago. Reopen the incident on its card, "
            "or end the mute under Mutes."
        )
    receipt.undo()
    return Receipt("Undone.")


def _acknowledge(review: Review, form: Form) -> Receipt:
    target = _given(form, "id")
    altered = _changes_not(review, target, "acknowledged")
    review.acknowledge([target], note=form.get("note", "").strip())
    if not altered:
        return Receipt("Saved.")
    return Receipt(f"Acknowledged: {_title(review, target)}", partial(review.acknowledge, altered, undo=True))


def _dismiss(review: Review, form: Form) -> Receipt:
    target = _given(form, "id")
    altered = _changes_not(review, target, "dismissed")
    alike = "alike" in form
    review.dismiss([target], note=form.get("note", "").strip(), alike=alike)
    text = f"Dismissed{', with others like it' * alike}: {_title(review, target)}"
    return Receipt(text, partial(review.dismiss, altered, undo=True) if altered else None)


def _reopen(review: Review, form: Form) -> Receipt:
    """Take back a dismissal or an acknowledgement. The card then offers both again, so there is no undo."""
    target = _given(form, "id")
    triage = review.dismiss if form.get("state") == "dismissed" else review.acknowledge
    triage([target], undo=True)
    return Receipt(f"Reopened: {_title(review, target)}")


def _mute(review: Review, form: Form) -> Receipt:
    pattern = _given(form, "pattern")
    span = form.get("span", "")
    if span not in MUTE_SPANS:
        raise InputError(f"A mute lasts for {', '.join(filter(None, MUTE_SPANS))} or for ever, not {span!r}.")
    until = parse_until(span, datetime.now(UTC)) if span else None
    series = review.overview().series()
    count = int(select(pattern, series["name"], series["labels"]).sum())
    if not count:
        raise InputError(
            f"{pattern!r} matches no series, so nothing was muted. A pattern must match a whole name: "
            "write * for any text."
        )
    undo = _restoring(review, pattern)
    review.mute(pattern, until)
    return Receipt(f"Muted {counted(count, 'series')} for {MUTE_SPANS[span].lower()}.", undo)


def _unmute(review: Review, form: Form) -> Receipt:
    pattern = _given(form, "pattern")
    undo = _restoring(review, pattern)
    review.unmute(pattern)
    return Receipt(f"No longer muted: {shorten(pattern, LONGEST_LABEL)}", undo)


def _resend(review: Review, form: Form) -> Receipt:
    review.resend([_given(form, "id")])
    return Receipt("The next run will send it.")


def _drop(review: Review, form: Form) -> Receipt:
    review.drop([_given(form, "id")])
    return Receipt("The message was dropped.")


_ACTIONS: dict[str, Callable[[Review, Form], Receipt]] = {
    "acknowledge": _acknowledge,
    "dismiss": _dismiss,
    "reopen": _reopen,
    "mute": _mute,
    "unmute": _unmute,
    "resend": _resend,
    "drop": _drop,
}


def _given(form: Form, field: str) -> str:
    if not form.get(field, "").strip():
        raise InputError(f"The form has no {field}, so nothing was done.")
    return form[field]


def _changes_not(review: Review, target: str, state: str) -> list[str]:
    """The changes that an action will bring into `state`. Its undo must spare those that were in it."""
    overview = review.overview()
    change = overview.change(target)
    return [row["id"] for row in ([change] if change else overview.members(target)) if row["state"] != state]


def _title(review: Review, target: str) -> str:
    incident = review.overview().incident(target)
    return shorten(incident["title"], LONGEST_LABEL) if incident else target


def _restoring(review: Review, pattern: str) -> Callable[[], object]:
    """What puts the pattern's mute back as it is now."""
    for mute in review.overview().mutes():
        if mute["pattern"] == pattern:
            return partial(review.mute, pattern, times.as_datetime(mute["until"]))
    return partial(review.unmute, pattern)
