"""Find the options under which a whole input is read as it is now, but without guessing."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scancp._errors import InputError
from scancp._reading.intake import Intake, require_distinct, sources_of
from scancp._reading.options import Pins, ReadOptions
from scancp._reading.sources.source import Source
from scancp._reading.table import listing
from scancp._set_aside import require_series

# The tables of one job must agree on these. Others that they disagree on are left open.
SHARED = ("time_column", "series_column")


@dataclass(frozen=True)
class Pinned:
    """The result of reading an input in order to pin it.

    Attributes:
        options: The user's options, and those that were found.
        left_open: The options on which the input's tables disagree.
        intake: How the input was read.
    """

    options: ReadOptions
    left_open: tuple[str, ...]
    intake: Intake


def pin_input(inputs: list[str], options: ReadOptions) -> Pinned:
    """Read the input twice: once to guess, and once to prove that the pinned options give the same series."""
    sources = sources_of(inputs, options)
    intake = Intake(pinning=True)
    guessed = _fingerprints(intake, sources, options)
    require_series(len(guessed), intake.rejected, strict=False)
    pins, left_open = _agreed(intake.pins)
    pinned = ReadOptions.model_validate(options.model_dump(exclude_defaults=True) | pins | {"pinned": True})
    # A server's answer may have changed by now, and its columns have types of their own.
    files = [source for source in sources if not source.query]
    if files:
        if len(files) < len(sources):
            guessed = _fingerprints(Intake(), files, options)
        _require_same(guessed, files, pinned)
    return Pinned(pinned, left_open, replace(intake, labels=[]))


def _fingerprints(intake: Intake, sources: list[Source], options: ReadOptions) -> dict[str, str]:
    """A hash of each series, so that a large fleet is not held."""
    hashes = [
        (name, hashlib.sha256(np.asarray(pd.util.hash_pandas_object(series)).tobytes()).hexdigest())
        for name, series in intake.read(sources, options)
    ]
    require_distinct(name for name, _ in hashes)
    return dict(hashes)


def _agreed(pins_by_source: dict[str, Pins]) -> tuple[Pins, tuple[str, ...]]:
    """The pins that all tables share, and the names of the others."""
    agreed: Pins = {}
    left_open = []
    for name in ReadOptions.model_fields:
        values = {label: pins[name] for label, pins in pins_by_source.items() if name in pins}
        if not values:
            continue
        first_label, first = next(iter(values.items()))
        if name == "missing":
            agreed[name] = list(dict.fromkeys(code for codes in values.values() for code in codes))
        elif name == "thousands":
            agreed[name] = any(values.values())
        elif not (others := [label for label, value in values.items() if value != first]):
            agreed[name] = first
        elif name in SHARED:
            raise InputError(
                f"One job file cannot pin both {first_label}, whose {name} is {first!r}, and {others[0]}, "
                f"whose {name} is {values[others[0]]!r}. Make a job for each kind of table."
            )
        else:
            left_open.append(name)
    return agreed, tuple(left_open)


def _require_same(guessed: dict[str, str], files: list[Source], pinned: ReadOptions) -> None:
    intake = Intake()
    try:
        again = _fingerprints(intake, files, pinned)
    except InputError as error:
        raise InputError(f"The way that this input is read cannot be pinned. {error}") from error
    if differing := [name for name in guessed if guessed[name] != again.get(name)]:
        reason = next(iter(intake.rejected.values()), "")
        raise InputError(
            f"The way that this input is read cannot be pinned, since {listing(differing)} would change. "
            f"{reason or 'If it is still being written, try again. Else make a job for each kind of table.'}"
        )
