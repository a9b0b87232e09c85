"""The hash that names and checks what is stored."""

import hashlib

from pydantic_core import to_json


def digest(*parts: object) -> str:
    """The SHA-256 of bytes, or of any values that JSON can hold."""
    total = hashlib.sha256()
    for part in parts:
        total.update(part if isinstance(part, bytes) else to_json(part))
    return total.hexdigest()
