"""Stretch or shorten the waits for storage, the cluster and Prefect, all together."""

import math
import os
from contextlib import suppress

from scancp._errors import InputError

VARIABLE = "SCANCP_DEADLINE_SCALE"


def scaled(seconds: float) -> float:
    """A deadline, as the environment has it."""
    text = os.environ.get(VARIABLE) or "1"
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return seconds * float(text)
    raise InputError(f"{VARIABLE} must be a number above 0, such as 2 for twice the waits, not {text!r}.")
