"""Find abrupt level shifts in series that also drift.

Names load on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scancp._errors import InputError as InputError
    from scancp._moving_window.estimator import MovingWindow as MovingWindow
    from scancp._plots.fits import plot_mlp_fits_interactive as plot_mlp_fits_interactive
    from scancp._result import Result as Result
    from scancp._scan.combine import combine_detectors as combine_detectors
    from scancp._scan.detector import calc_detector as calc_detector
    from scancp._scan.detector import ma as ma
    from scancp._scan.ecdf.decompose import decompose_signal_core as decompose_signal_core
    from scancp._scan.ecdf.peaks import select_best_spike as select_best_spike
    from scancp._scan.ecdf.refine import best_split_free as best_split_free
    from scancp._scan.ecdf.threshold import detect_cp_ecdf as detect_cp_ecdf
    from scancp._scan.estimator import ScanCP as ScanCP
    from scancp._scan.fit.mlp import fit_mlp as fit_mlp
    from scancp._scan.scan import scan_cp as scan_cp
    from scancp._scan.scan import scan_cp_multi_async as scan_cp_multi_async
    from scancp._scan.scan import scan_cp_multi_sync as scan_cp_multi_sync
    from scancp._scan.simulate import simulate_piecewise_signal_idx as simulate_piecewise_signal_idx
    from scancp._scan.trend import fit_global_mlp as fit_global_mlp
    from scancp._waypoint.estimator import Waypoint as Waypoint
    from scancp.decafs import DeCAFS as DeCAFS

__version__ = "0.1.0"

_HOMES = {
    "ScanCP": "_scan.estimator",
    "scan_cp": "_scan.scan",
    "scan_cp_multi_async": "_scan.scan",
    "scan_cp_multi_sync": "_scan.scan",
    "Waypoint": "_waypoint.estimator",
    "DeCAFS": "decafs",
    "MovingWindow": "_moving_window.estimator",
    "InputError": "_errors",
    "Result": "_result",
    "plot_mlp_fits_interactive": "_plots.fits",
    "best_split_free": "_scan.ecdf.refine",
    "calc_detector": "_scan.detector",
    "combine_detectors": "_scan.combine",
    "decompose_signal_core": "_scan.ecdf.decompose",
    "detect_cp_ecdf": "_scan.ecdf.threshold",
    "fit_global_mlp": "_scan.trend",
    "fit_mlp": "_scan.fit.mlp",
    "ma": "_scan.detector",
    "select_best_spike": "_scan.ecdf.peaks",
    "simulate_piecewise_signal_idx": "_scan.simulate",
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
