"""Find abrupt level shifts in series that also drift.

Names load on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scancp._errors import InputError as InputError
    from scancp._moving_window.estimator import MovingWindow as MovingWindow
    from scancp._result import Result as Result
    from scancp.decafs import DeCAFS as DeCAFS

__version__ = "0.1.0"

_HOMES = {
    "DeCAFS": "decafs",
    "MovingWindow": "_moving_window.estimator",
    "InputError": "_errors",
    "Result": "_result",
}
_SUBPACKAGES = ("decafs", "scores")

__all__ = [*_HOMES, *_SUBPACKAGES]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"scancp.{name}")
    if name in _HOMES:
        return getattr(import_module(f"scancp.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'scancp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
