"""What a benchmark's unit says: which way is better, and how it converts to another."""

import re

_SECONDS = {
    "ps": 1e-12,
    "ns": 1e-9,
    "us": 1e-6,
    "\N{MICRO SIGN}s": 1e-6,
    "\N{GREEK SMALL LETTER MU}s": 1e-6,
    "ms": 1e-3,
    "s": 1.0,
    "sec": 1.0,
    "second": 1.0,
    "seconds": 1.0,
    "min": 60.0,
    "hr": 3600.0,
    "day": 86_400.0,
}
_RATE = re.compile(r"(?i)[kmg]?hz|(?:f|r|q|t|io|[kmg]b|[kmgt]?flo)ps")
_COST = re.compile(
    r"(?i)(?:[kmgt]i?)?b|bytes?|allocs?|allocations|cycles|instructions|(?:nano|micro|milli)seconds"
)


def better_way(unit: str) -> str | None:
    """Higher is better for a rate, and lower for a time or a size. Other units do not say."""
    amount, per = _parts(unit)
    if per in _SECONDS or _RATE.fullmatch(amount):
        return "higher"
    if amount in _SECONDS or _COST.fullmatch(amount):
        return "lower"
    return None


def conversion(unit: str, wanted: str) -> float | None:
    """What a value in `unit` is multiplied by to be in `wanted`. None if they measure different things."""
    if unit == wanted:
        return 1.0
    amount, per = _parts(unit)
    wanted_amount, wanted_per = _parts(wanted)
    if amount in _SECONDS and wanted_amount in _SECONDS and per == wanted_per:
        return _SECONDS[amount] / _SECONDS[wanted_amount]
    if per in _SECONDS and wanted_per in _SECONDS and amount == wanted_amount:
        return _SECONDS[wanted_per] / _SECONDS[per]
    return None


def readable(unit: str, value: float) -> tuple[float, str]:
    """The unit in which a time like `value` is between 1 and 1,000, and the factor that converts to it."""
    amount, slash, per = unit.partition("/")
    if amount not in _SECONDS or not value > 0:
        return 1.0, unit
    seconds = value * _SECONDS[amount]
    shown = next((name for name in ("s", "ms", "\N{MICRO SIGN}s") if seconds >= _SECONDS[name]), "ns")
    return _SECONDS[amount] / _SECONDS[shown], f"{shown}{slash}{per}"


def _parts(unit: str) -> tuple[str, str]:
    """The two sides of a unit such as ns/op or "requests per second". A cost is per operation anyway."""
    amount, _, per = unit.lower().replace(" per ", "/").partition("/")
    return amount.strip(), "" if per.strip() in ("op", "iter") else per.strip()
