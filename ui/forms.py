"""Read a posted form, and send the browser back to where it came from."""

import re
from typing import Annotated
from urllib.parse import parse_qsl, quote

from fastapi import Depends, HTTPException, Request
from fastapi.responses import RedirectResponse

from scancp_pipeline.ui.site import root_of

LARGEST_FORM = 100_000  # bytes. The sign-in form is read before its sender is known.
# One of the page's own screens. Any other address would make an open redirect.
_SCREEN = re.compile(r"(incidents/[\w-]+|series|mutes|health|)(\?[\w.~%+=&-]*)?", re.ASCII)


async def _fields(request: Request) -> dict[str, str]:
    body = b""
    async for piece in request.stream():
        body += piece
        if len(body) > LARGEST_FORM:
            raise HTTPException(413, f"A form may hold up to {LARGEST_FORM:,} bytes.")
    return dict(parse_qsl(body.decode(errors="replace"), keep_blank_values=True))


Form = Annotated[dict[str, str], Depends(_fields)]


def go_back(request: Request, form: dict[str, str], receipt: str = "") -> RedirectResponse:
    """Lead to the screen that the form was on, showing a receipt, with the card `focus` in view."""
    back = form.get("back", "")
    address = back if _SCREEN.fullmatch(back) else ""
    if receipt:
        address += f"{'&' if '?' in address else '?'}done={receipt}"
    if focus := form.get("focus"):
        address += f"#{quote(focus, safe='')}"
    return RedirectResponse(root_of(request) + address, 303)
