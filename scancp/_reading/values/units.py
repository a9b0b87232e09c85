"""Bring a column to one unit, where a dashboard wrote each cell in the unit that suited it."""

from collections.abc import Sequence

_PREFIXES = {
    "n": 1e-9,
    "µ": 1e-6,
    "μ": 1e-6,
    "u": 1e-6,
    "m": 1e-3,
    "": 1,
    "k": 1e3,
    "M": 1e6,
    "G": 1e9,
    "T": 1e12,
}
_SECONDS = {"ns": 1e-9, "µs": 1e-6, "μs": 1e-6, "us": 1e-6, "ms": 1e-3, "s": 1, "sec": 1}
_SECONDS |= {"min": 60, "mins": 60, "h": 3600, "hour": 3600, "hours": 3600, "day": 86400, "days": 86400}
_BINARY: dict[str, float] = {"": 1, "Ki": 2**10, "Mi": 2**20, "Gi": 2**30, "Ti": 2**40}
# KB is left out, since it is 1,000 bytes to some and 1,024 to others.
FAMILIES: tuple[dict[str, float], ...] = (
    _SECONDS,
    *({prefix + unit: size for prefix, size in _BINARY.items()} for unit in ("B", "B/s")),
    *(
        {prefix + unit: size for prefix, size in _PREFIXES.items()}
        for unit in ("B", "B/s", "b/s", "bps", "W", "Wh", "V", "A", "Hz", "Pa")
    ),
    {"": 1, "K": 1e3, "Mil": 1e6, "Bil": 1e9},  # Grafana's short numbers.
)


def factors(units: Sequence[str]) -> tuple[str, list[float]] | None:
    """The smallest of these units and how many of it each one is, if they all measure one thing."""
    for family in FAMILIES:
        if set(units) <= set(family):
            smallest = min(units, key=family.__getitem__)
            return smallest, [float(f"{family[unit] / family[smallest]:.15g}") for unit in units]
    return None
