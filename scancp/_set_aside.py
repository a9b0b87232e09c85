"""Reject a series that cannot be read or analysed, so that it does not cost the others their answer."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import islice

from scancp._errors import InputError
from scancp._signal import Signal

NAMED_REASONS = 10


@contextmanager
def setting_aside(signal: Signal, rejected: dict[str, str]) -> Iterator[None]:
    """Note in `rejected` why the work on `signal` failed. A fault of the machine is not the series'."""
    try:
        yield
    except (ValueError, ArithmeticError, LookupError) as error:
        reason = str(error) if isinstance(error, InputError) else f"The method failed with {error!r}."
        rejected.update(dict.fromkeys(map(str, signal.names), reason))


def require_series(count: int, rejected: Mapping[str, str], *, strict: bool) -> None:
    """Fail if no series is left, or if `strict` and any was rejected."""
    if not count and len(set(rejected.values())) == 1:
        raise InputError(next(iter(rejected.values())))
    if not count:
        raise InputError("\n".join(["No series can be analysed.", *reasons(rejected)]))
    if strict and rejected:
        heading = f"{len(rejected):,} series cannot be analysed, which --strict does not allow."
        raise InputError("\n".join([heading, *reasons(rejected)]))


def reasons(rejected: Mapping[str, str], most: int = NAMED_REASONS) -> list[str]:
    """A line for each of the first few series."""
    lines = [f"  {name}: {reason}" for name, reason in islice(rejected.items(), most)]
    return lines + [f"  and {len(rejected) - most:,} more"] * (len(rejected) > most)
