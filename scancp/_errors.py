"""The one error that a user's mistake raises, and the argument checks that raise it."""

import math
from collections.abc import Collection
from numbers import Integral, Real


class InputError(ValueError):
    """The data or an argument cannot be used. The message names the cause and the cure."""


def check_integer(name: str, value: object, *, least: int) -> int:
    """Return `value` if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def check_number(
    name: str, value: object, *, low: float = -math.inf, high: float = math.inf, ends: str = "()"
) -> float:
    """Return `value` if it lies between `low` and `high`. A square bracket in `ends` admits that end."""
    if not isinstance(value, bool) and isinstance(value, Real):
        number = float(value)
        if low < number < high or (number, ends[0]) == (low, "[") or (number, ends[1]) == (high, "]"):
            return number
    raise InputError(f"{name} must be a number in {ends[0]}{low:g}, {high:g}{ends[1]}, not {value!r}.")


def check_flags(**flags: object) -> None:
    """Refuse all but True and False, since any text, even "false", would count as True."""
    for name, value in flags.items():
        if value not in (True, False):
            raise InputError(f"{name} must be True or False, not {value!r}.")


def check_choice(name: str, value: object, allowed: Collection[str]) -> str:
    """Return `value` if it is one of `allowed`."""
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}.")
    return value
