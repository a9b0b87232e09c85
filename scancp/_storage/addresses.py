"""Check the addresses that a user gives."""

import os
import re
from urllib.parse import unquote

from scancp._errors import InputError

SQLITE = "sqlite:///"
PROMETHEUS_LOGIN = "Set SCANCP_PROMETHEUS_TOKEN, or SCANCP_PROMETHEUS_USER and SCANCP_PROMETHEUS_PASSWORD."
POSTGRESQL_LOGIN = "Give the password in PGPASSWORD or ~/.pgpass."

_SERVERS = {
    "prometheus": r"prometheus\+https?://",
    "postgresql": r"postgres(?:ql)?://",
    "sqlite": SQLITE,
}
_SECRETS = (
    r"://[^/]*(?:@|:.*@)",  # A login, in any link of a chain. A secret key may hold a slash.
    r"://.*\?.*=",  # A query. Without "=", the question mark is a glob's.
    r"(?i)https?://.*[?#]",  # On the web, a token needs no name.
)
# A user's name and settings such as sslmode are no secrets. A password may hold a slash, or an @.
_POSTGRESQL_SECRET = r"(?is)://[^/]*:.*@|[?&][^=&]*(?:password|pwd|secret|token|scram_\w+_key)[^=&]*="


def server_kind(address: str) -> str | None:
    """'prometheus', 'postgresql' or 'sqlite', if the address is one that takes a query."""
    return next((kind for kind, start in _SERVERS.items() if re.match(start, address)), None)


def without_credentials(address: str) -> str:
    """Addresses end up in logs, parameters and manifests, so none may carry a secret."""
    kind = server_kind(address)
    if kind == "postgresql":
        if re.search(_POSTGRESQL_SECRET, unquote(address)):
            raise InputError(f"An address must not hold credentials. {POSTGRESQL_LOGIN}")
    elif any(re.search(secret, address) for secret in _SECRETS):
        cures = {
            "prometheus": f"{PROMETHEUS_LOGIN} The query goes in --query.",
            "sqlite": "Name only the file.",
        }
        aws = "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or use an AWS profile or role."
        raise InputError(f"An address must not hold credentials or a query. {cures.get(kind or '', aws)}")
    return address


def check_address(name: str, value: object) -> str:
    """Return the argument `value` as text, if it is a path or an address without credentials."""
    address = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(address, str):
        raise InputError(f"{name} must be a path or an address, not a {type(value).__name__}.")
    return without_credentials(address)
