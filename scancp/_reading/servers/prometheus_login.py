"""What the environment says about reaching Prometheus: a login, more headers, and certificates."""

import base64
import os
import re
import ssl
from dataclasses import dataclass

from scancp._errors import InputError
from scancp._storage.addresses import PROMETHEUS_LOGIN

PREFIX = "SCANCP_PROMETHEUS_"
SHORTEST_SECRET = 4  # characters of a header's value. Hiding a tenant called 1 would garble every message.

_HEADER = re.compile(r"([\w!#$%&'*+.^`|~-]+) *: *([ -~]+)", re.ASCII)


@dataclass(frozen=True)
class Login:
    """It applies to Prometheus alone, and not to S3 or the alerts' receivers.

    Attributes:
        headers: Those to send with each request.
        secrets: The texts that no message may hold.
        tls: The authority to trust and the certificate to show, or None for the defaults.
    """

    headers: dict[str, str]
    secrets: list[str]
    tls: ssl.SSLContext | None

    @classmethod
    def from_environment(cls) -> "Login":
        """Read and check the variables."""
        headers = _headers()
        secrets = [value for value in headers.values() if len(value) >= SHORTEST_SECRET]
        authorization, hidden = _authorization()
        if authorization:
            if "authorization" in headers:
                raise InputError(f"the environment holds two logins, one in {PREFIX}HEADERS. Remove one.")
            headers["authorization"] = authorization
        return cls(headers, [*hidden, *secrets], _tls())


def _variable(name: str) -> str:
    return os.environ.get(PREFIX + name, "")


def _authorization() -> tuple[str, list[str]]:
    """The value of that header, and its secret parts."""
    token, user, password = map(_variable, ("TOKEN", "USER", "PASSWORD"))
    if (token and user) or (password and not user):
        raise InputError(f"the environment holds half a login, or two. {PROMETHEUS_LOGIN}")
    if token := token.strip():
        if not (token.isascii() and token.isprintable()):
            raise InputError(f"{PREFIX}TOKEN holds a character that no token has. Set it again.")
        return f"Bearer {token}", [token]
    if user:
        pair = base64.b64encode(os.fsencode(f"{user}:{password}")).decode()
        return f"Basic {pair}", [pair, *filter(None, [password])]
    return "", []


def _headers() -> dict[str, str]:
    headers = {}
    for line in filter(None, map(str.strip, _variable("HEADERS").splitlines())):
        if not (header := _HEADER.fullmatch(line)):
            raise InputError(
                f"{PREFIX}HEADERS must hold a header on each line, such as X-Scope-OrgID: team-a."
            )
        headers[header[1].lower()] = header[2]
    return headers


def _tls() -> ssl.SSLContext | None:
    import httpx

    authority, certificate, key = map(_variable, ("CA", "CERT", "KEY"))
    if key and not certificate:
        raise InputError(f"{PREFIX}KEY is set without its certificate. Set {PREFIX}CERT too.")
    if not (authority or certificate):
        return None
    try:
        context = ssl.create_default_context(cafile=authority) if authority else httpx.create_ssl_context()
    except OSError as error:
        raise InputError(
            f"{PREFIX}CA names no readable file of PEM certificates ({error}). Correct it."
        ) from None
    try:
        if certificate:
            context.load_cert_chain(certificate, key or None, password="")  # Or OpenSSL would prompt for one.
    except OSError as error:
        raise InputError(
            f"{PREFIX}CERT and {PREFIX}KEY must name a PEM certificate and its unencrypted key ({error})."
        ) from None
    return context
