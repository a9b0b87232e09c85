"""Deadlines for storage, the cluster and Prefect. One variable stretches or shortens them all."""

import contextvars
import math
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import TypeVar

from scancp._errors import InputError

VARIABLE = "SCANCP_DEADLINE_SCALE"

_Value = TypeVar("_Value")


def scaled(seconds: float) -> float:
    """A deadline, as the environment has it."""
    text = os.environ.get(VARIABLE) or "1"
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return seconds * float(text)
    raise InputError(f"{VARIABLE} must be a number above 0, such as 2 for twice the waits, not {text!r}.")


def in_time(seconds: float, call: Callable[[], _Value]) -> _Value:
    """The call's value, or a TimeoutError. A call that is late runs on, but keeps no process from ending."""
    outcome: Future[_Value] = Future()

    def make() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=contextvars.copy_context().run, args=(make,), daemon=True)
    thread.start()
    thread.join(seconds)
    if not outcome.done():
        raise TimeoutError(f"no answer in {seconds:g} s")
    return outcome.result()
