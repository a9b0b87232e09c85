"""What a flag does when it is given twice. Left to itself, argparse quietly keeps only the last value."""

from argparse import Action, ArgumentError, ArgumentParser, Namespace
from typing import Any

_GIVEN = "_given"  # the values that the command line itself has given, as against the defaults
_PATHS = ("INPUT", "OUT", "URL", "FILE", "HISTORY", "CANDIDATE")  # the metavars of what may hold any bytes


class Once(Action):
    """Takes one value, and refuses a second that differs."""

    def __call__(self, parser: ArgumentParser, namespace: Namespace, value: Any, flag: Any = None) -> None:
        _require_text(self, value)
        first = vars(namespace).setdefault(_GIVEN, {}).setdefault(self.dest, value)
        if first != value:  # The values are not repeated, since an address may hold a secret.
            raise ArgumentError(self, "takes one value, and was given two. Leave one out.")
        setattr(namespace, self.dest, value)


class AddingUp(Action):
    """Takes a list with commas, to which each repeat adds."""

    def __call__(self, parser: ArgumentParser, namespace: Namespace, value: Any, flag: Any = None) -> None:
        _require_text(self, value)
        earlier = getattr(namespace, self.dest, None)
        setattr(namespace, self.dest, value if earlier is None else f"{earlier},{value}")


def _require_text(action: Action, value: object) -> None:
    """Refuse an id, a name or a note that is not UTF-8, since it could be neither found nor stored."""
    if str(action.metavar).startswith(_PATHS):
        return
    for text in value if isinstance(value, list) else [value]:
        try:
            str(text).encode()
        except UnicodeEncodeError:
            raise ArgumentError(action, "is not UTF-8 text. Check the terminal's encoding.") from None
