"""Decide who may see the page and act through it.

Three checks stand between a request and the ledger:

- `Host` must be a name of this server. That stops DNS rebinding, by which another site points its own
  name at this address to read the page through a visitor's browser.
- `Origin` must be the page's own, which stops cross-site request forgery.
- If there is a token, the request must show it. Only a page on loopback may do without one.
"""

import hmac
import socket
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv6Address, ip_address
from urllib.parse import SplitResult, urlsplit

from scancp._errors import InputError

TOKEN_VARIABLE = "SCANCP_UI_TOKEN"
SHORTEST_TOKEN = 16  # characters. Guesses are not rate-limited, so the token's length is the only defence.
_HOW_TO_MAKE_ONE = f"export {TOKEN_VARIABLE}=$(openssl rand -hex 16)"
_DEFAULT_PORTS = {"http": 80, "https": 443}

RESPONSE_HEADERS = {
    # Even if some text escaped its quoting, no script or style but the page's own files would be used.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
    ),
    # Under "no-referrer", browsers send "Origin: null" with the page's own forms.
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache, private",
}


@dataclass(frozen=True)
class Access:
    """Where the page listens, and what a request must show.

    Attributes:
        host: The address that it binds to.
        token: The secret that readers must give, if any.
        urls: The addresses at which readers reach it through a proxy or a DNS name.
    """

    host: str = "127.0.0.1"
    token: str | None = field(default=None, repr=False)
    urls: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.token is None and not is_loopback(self.host):
            raise InputError(
                f"--host {self.host!r} is not a loopback address, so anyone who can reach it could read your "
                f"series and silence your alerts. Set a token first: {_HOW_TO_MAKE_ONE}"
            )
        if self.token is not None and len(self.token) < SHORTEST_TOKEN:
            raise InputError(
                f"{TOKEN_VARIABLE} must have at least {SHORTEST_TOKEN} characters, or it could be guessed. "
                f"Make a longer one: {_HOW_TO_MAKE_ONE}"
            )
        if not all(map(_origin, self.urls)):
            raise InputError("--ui-url must be an http or https address, such as https://scancp.example.org.")

    def knows_host(self, header: str) -> bool:
        """Whether a `Host` header names this server."""
        address = _split(f"//{header}")
        if address is None or not address.hostname or address.netloc != header or "@" in header:
            return False
        name = address.hostname
        if is_loopback(name) or name in (urlsplit(url).hostname for url in self.urls):
            return True
        if is_loopback(self.host):
            return False
        # Rebinding needs a DNS name, so any literal address is safe.
        return _ip(name) is not None or name in (self.host.lower(), socket.gethostname().lower())

    def is_own_origin(self, method: str, headers: Mapping[str, str]) -> bool:
        """Whether a request comes from the page itself, from a link to it, or from no browser at all."""
        if "origin" not in headers:
            return method in ("GET", "HEAD") or headers.get("sec-fetch-site", "none") in (
                "same-origin",
                "none",
            )
        own = [f"{scheme}://{headers.get('host', '')}" for scheme in _DEFAULT_PORTS]
        origin = _origin(headers["origin"])
        return origin is not None and origin in map(_origin, [*own, *self.urls])

    def is_token(self, given: str) -> bool:
        """Whether `given` is the token."""
        return self.token is not None and _equal(given, self.token)

    def admits(self, headers: Mapping[str, str], cookies: Mapping[str, str]) -> bool:
        """Whether a request needs no token, has it as a bearer token, or is of a browser that signed in."""
        if self.token is None:
            return True
        scheme, _, given = headers.get("authorization", "").partition(" ")
        name, session = self.session_cookie()
        return (scheme.lower() == "bearer" and self.is_token(given)) or _equal(cookies.get(name, ""), session)

    def session_cookie(self) -> tuple[str, str]:
        """The name and value of the cookie of a browser that signed in. Neither gives the token away.

        Cookies ignore ports, so the name must differ between two pages on one machine.
        """
        key = _as_bytes(self.token or "")
        name = hmac.new(key, b"cookie name", "sha256").hexdigest()[:8]
        return f"scancp-{name}", hmac.new(key, b"session", "sha256").hexdigest()


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach `host`. No name is looked up, since the answer could change."""
    address = _ip(host)
    return address.is_loopback if address else host.lower() == "localhost"


def _ip(host: str) -> IPv4Address | IPv6Address | None:
    try:
        return ip_address(host)
    except ValueError:
        return None


def _split(url: str) -> SplitResult | None:
    try:
        parts = urlsplit(url)
        _ = parts.port  # Raises if it is no number.
    except ValueError:
        return None
    return parts


def _origin(url: str) -> tuple[str, str, int] | None:
    """The scheme, host and port of an http or https address."""
    parts = _split(url)
    if parts is None or parts.scheme not in _DEFAULT_PORTS or not parts.hostname:
        return None
    return parts.scheme, parts.hostname, parts.port or _DEFAULT_PORTS[parts.scheme]


def _equal(given: str, secret: str) -> bool:
    return hmac.compare_digest(_as_bytes(given), _as_bytes(secret))


def _as_bytes(text: str) -> bytes:
    return text.encode(errors="backslashreplace")
