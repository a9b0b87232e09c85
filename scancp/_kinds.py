"""The kinds of change. Standard library only."""

from collections.abc import Iterable
from typing import Any, Literal, get_args

from scancp._errors import InputError, check_choice

Kind = Literal["level", "slope", "spread"]
KINDS: tuple[Kind, ...] = get_args(Kind)
LEVELS: tuple[Kind, ...] = ("level",)


def checked_kinds(kinds: Any) -> tuple[Kind, ...]:
    """Those of a list, or of a text with commas, once each and in the usual order."""
    if isinstance(kinds, str):
        kinds = [name.strip() for name in kinds.split(",")]
    names = list(kinds) if isinstance(kinds, Iterable) else [kinds]
    if not names:
        raise InputError(f"kinds is empty. Name one or more of {', '.join(KINDS)}.")
    for name in names:
        check_choice("Each of kinds", name, KINDS)
    return tuple(kind for kind in KINDS if kind in names)
