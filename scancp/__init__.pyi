from . import decafs as decafs
from . import scores as scores
from ._errors import InputError as InputError
from ._monitor.monitor import Monitor as Monitor
from ._moving_window.estimator import MovingWindow as MovingWindow
from ._plots.fits import plot_mlp_fits_interactive as plot_mlp_fits_interactive
from ._reading.read import read as read
from ._result import Result as Result
from ._runs.open_run import open_run as open_run
from ._scan.combine import combine_detectors as combine_detectors
from ._scan.detector import calc_detector as calc_detector
from ._scan.detector import ma as ma
from ._scan.ecdf.decompose import decompose_signal_core as decompose_signal_core
from ._scan.ecdf.peaks import select_best_spike as select_best_spike
from ._scan.ecdf.refine import best_split_free as best_split_free
from ._scan.ecdf.threshold import detect_cp_ecdf as detect_cp_ecdf
from ._scan.estimator import ScanCP as ScanCP
from ._scan.fit_mlp import fit_mlp as fit_mlp
from ._scan.scan import scan_cp as scan_cp
from ._scan.scan import scan_cp_multi_async as scan_cp_multi_async
from ._scan.scan import scan_cp_multi_sync as scan_cp_multi_sync
from ._scan.simulate import simulate_piecewise_signal_idx as simulate_piecewise_signal_idx
from ._scan.trend import fit_global_mlp as fit_global_mlp
from ._waypoint.estimator import Waypoint as Waypoint
from .decafs import DeCAFS as DeCAFS

__version__: str
