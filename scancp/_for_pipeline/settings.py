"""The declarations from which a job and its flags are made."""

from scancp._kinds import KINDS
from scancp._methods import METHODS
from scancp._reading.options import ReadOptions
from scancp._scan.fit.settings import FitSettings, Solver
from scancp._scan.settings import DEFAULT_NORM, Norm, ScanSettings
from scancp._storage.addresses import SQLITE, without_credentials

__all__ = [
    "DEFAULT_NORM",
    "FIT_PACKAGE",
    "KINDS",
    "METHODS",
    "SQLITE",
    "TRAINER_MODULE",
    "FitSettings",
    "Norm",
    "ReadOptions",
    "ScanSettings",
    "Solver",
    "without_credentials",
]

FIT_PACKAGE = "scancp._scan.fit"  # all the code that decides a block's fit
TRAINER_MODULE = f"{FIT_PACKAGE}.trainer"  # the one that imports Lightning
