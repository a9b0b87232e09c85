"""Check the addresses that a user gives."""

import os
import re

from scancp._errors import InputError

_SECRETS = (
    r"://[^/]*(?:@|:.*@)",  # A login, in any link of a chain. A secret key may hold a slash.
    r"://.*\?.*=",  # A query. Without "=", the question mark is a glob's.
    r"(?i)https?://.*[?#]",  # On the web, a token needs no name.
)


def without_credentials(address: str) -> str:
    """Addresses end up in logs, parameters and manifests, so none may carry a secret."""
    if any(re.search(secret, address) for secret in _SECRETS):
        raise InputError(
            "An address must not hold credentials or a query. "
            "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or use an AWS profile or role."
        )
    return address


def check_address(name: str, value: object) -> str:
    """Return the argument `value` as text, if it is a path or an address without credentials."""
    address = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(address, str):
        raise InputError(f"{name} must be a path or an address, not a {type(value).__name__}.")
    return without_credentials(address)
