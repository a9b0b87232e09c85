"""How a command ends."""

from enum import IntEnum


class Status(IntEnum):
    """The exit statuses."""

    DONE = 0
    FAILED = 1
    WRONG_INPUT = 2
    SET_ASIDE = 3
    CHANGED = 4
    INTERRUPTED = 130
