"""scanCP as a scikit-learn estimator."""

from collections.abc import Mapping, Sequence
from typing import Any, get_args

from scancp._arrays import FloatArray
from scancp._errors import check_choice
from scancp._estimator import Detector
from scancp._kinds import LEVELS, Kind
from scancp._scan.fit.settings import Solver
from scancp._scan.results import ScanResult, SyncResult
from scancp._scan.scan import scan_each, scan_together
from scancp._scan.settings import DEFAULT_NORM, Norm, Period, ScanSettings, Threshold
from scancp._scan.stages import prepare
from scancp._signal import Signal


class ScanCP(Detector[ScanResult | SyncResult]):
    """Finds level shifts under a drifting trend. Several columns are scanned jointly.

    The arguments are those of `scan_cp`, and `method` that of `scan_cp_multi_sync`.

    Attributes:
        w_: The small window for the series that was fitted.
    """

    def __init__(
        self,
        *,
        w: int | None = None,
        kinds: Sequence[Kind] = LEVELS,
        alpha: float = 0.01,
        period: Period = "auto",
        min_segment: int | None = None,
        max_changepoints: int | None = None,
        threshold: Threshold = "calibrated",
        threshold_tails: tuple[float, float] = (0.2, 0.95),
        ma_window: int | None = None,
        min_cp_distance: int | None = None,
        margin: int | None = None,
        use_abs_det: bool = True,
        method: Norm = DEFAULT_NORM,
        solver: Solver = "lightning",
        mlp_control: Mapping[str, Any] | None = None,
        accelerator: str = "cpu",
        parallel: bool = False,
    ) -> None:
        self.w = w
        self.kinds = kinds
        self.alpha = alpha
        self.period = period
        self.min_segment = min_segment
        self.max_changepoints = max_changepoints
        self.threshold = threshold
        self.threshold_tails = threshold_tails
        self.ma_window = ma_window
        self.min_cp_distance = min_cp_distance
        self.margin = margin
        self.use_abs_det = use_abs_det
        self.method = method
        self.solver = solver
        self.mlp_control = mlp_control
        self.accelerator = accelerator
        self.parallel = parallel

    def predict_scores(self, X: object) -> FloatArray:
        """For each sample, the evidence for a step there: a z-score, or the ECDF rule's ranked curve."""
        return self.predict_result(X)._score()[0]

    def _fit(self, signal: Signal) -> None:
        check_choice("method", self.method, get_args(Norm))
        settings = ScanSettings.among(self.get_params())
        if len(signal.names) > 1:
            settings.check_joint()
        self.w_ = prepare(signal, settings).fit.w

    def _detect(self, signal: Signal) -> ScanResult | SyncResult:
        settings = ScanSettings.among(self.get_params())
        if len(signal.names) == 1:
            return scan_each(signal, settings, self.parallel)[0]
        return scan_together(signal, settings, self.method, self.parallel)

    def _outputs(self, result: ScanResult | SyncResult) -> dict[str, Any]:
        scores, limit = result._score()
        return {"scores": scores, "limit": limit, "table": result.to_frame()}
