"""Import the large dependencies in less time."""

import gc
import sys
from importlib import import_module
from types import ModuleType

from scancp._scan.fit.settings import TRAINER_MODULE


def import_quickly(name: str) -> ModuleType:
    """Import with the garbage collector held off, and exempt what then exists from later collections.

    Torch and Prefect make a great many objects that are never freed. Searching them for garbage, again and
    again, takes a third of their import.
    """
    if name in sys.modules or not gc.isenabled():
        return import_module(name)
    gc.disable()
    try:
        return import_module(name)
    finally:
        gc.freeze()
        gc.enable()


def import_solver(solver: str) -> None:
    """Import Lightning, if the solver needs it."""
    if solver == "lightning":
        import_quickly(TRAINER_MODULE)
