"""Scan one series, several one by one, or several together."""

from collections.abc import Mapping, Sequence
from typing import Any, get_args

from scancp._errors import InputError, check_choice, check_flags
from scancp._kinds import LEVELS, Kind
from scancp._result import Results
from scancp._scan.explain.restore import net_signal, restored
from scancp._scan.explain.table import Controls, explain_table, warn_of_blind_spots
from scancp._scan.fit.settings import Solver
from scancp._scan.joint.result import decide_jointly
from scancp._scan.results import ScanResult, SyncResult
from scancp._scan.separately import fit_columns
from scancp._scan.separately import scan_each as scan_each
from scancp._scan.settings import DEFAULT_NORM, Norm, Period, ScanSettings, Threshold
from scancp._scan.stages import build_detector, prepare
from scancp._signal import Signal, as_series, as_signal


def scan_cp(
    y: object,
    w: int | None = None,
    ma_window: int | None = None,
    threshold: Threshold = "calibrated",
    threshold_tails: tuple[float, float] = (0.2, 0.95),
    min_cp_distance: int | None = None,
    margin: int | None = None,
    use_abs_det: bool = True,
    mlp_control: Mapping[str, Any] | None = None,
    parallel: bool = False,
    *,
    covariates: object = None,
    kinds: Sequence[Kind] = LEVELS,
    alpha: float = 0.01,
    period: Period = "auto",
    min_segment: int | None = None,
    max_changepoints: int | None = None,
    solver: Solver = "lightning",
    accelerator: str = "cpu",
) -> ScanResult:
    """Find the abrupt level shifts of a series that may also drift.

    Args:
        y: A list, array, Series or one-column DataFrame. NaN, None and NA are missing samples.
        w: The small window. By default a fifth of the series, and at most 100.
        ma_window: Length of the moving average over the detector. By default `w`.
        threshold: "calibrated" tests each step at the error rate `alpha`. "auto" or an ECDF level ranks the
            detector's peaks against each other instead, and so reports changes in any series.
        threshold_tails: The ECDF levels between which "auto" chooses.
        min_cp_distance: Of two changes nearer than this, keep the stronger. The ECDF rule takes `2 * w`
            by default.
        margin: How far the ECDF rule may move a change to refine it. By default `w // 2`.
        use_abs_det: Take the detector's absolute value before smoothing it.
        mlp_control: Settings of the networks, as for `fit_mlp`.
        parallel: Use all cores. The result is the same.
        covariates: Series that explain `y`, such as load or weather: a Series, a table, or a dict of Series.
            Only shifts that they do not explain are reported. They are matched by time, or else by row.
        kinds: What to look for: any of "level", "slope" and "spread".
        alpha: The chance of any false alarm, of any of those kinds, in a series that does not change.
        period: "auto" finds cycles, one or more numbers of samples name them, and None turns this off.
        min_segment: A burst that returns within this many samples is an outlier, and a change needs as many
            on each side. By default 12, or a tenth of a shorter series.
        max_changepoints: Keep only this many of the strongest changes.
        solver: "lightning" trains the networks. "lstsq" solves for their output layer, and needs no torch.
        accelerator: Where Lightning trains.

    Raises:
        InputError: The series or an argument cannot be used.
    """
    settings = ScanSettings.among(locals())
    return _scan_net(as_series(y), settings, parallel, covariates, None)[0]


def scan_cp_multi_async(
    Y: object,
    w: int | None = None,
    ma_window: int | None = None,
    threshold: Threshold = "calibrated",
    threshold_tails: tuple[float, float] = (0.6, 0.95),
    min_cp_distance: int | None = None,
    margin: int | None = None,
    use_abs_det: bool = True,
    mlp_control: Mapping[str, Any] | None = None,
    *,
    covariates: object = None,
    controls: Controls = None,
    parallel: bool = False,
    kinds: Sequence[Kind] = LEVELS,
    alpha: float = 0.01,
    fleet_alpha: bool = False,
    period: Period = "auto",
    min_segment: int | None = None,
    max_changepoints: int | None = None,
    solver: Solver = "lightning",
    accelerator: str = "cpu",
) -> Results[ScanResult]:
    """Scan each column of `Y` by itself. The other arguments are those of `scan_cp`.

    Args:
        Y: A DataFrame, a dict of series, or an array with a column a series.
        controls: "peers" takes out of each series the noise that it shares with the others. Each change then
            has a `scope`, which is "own" or "shared".
        fleet_alpha: Make `alpha` the chance of any false alarm in all the series together.

    Returns:
        A dict with a result for each column's name, or its position in an array. Without `controls`, that is
        what `scan_cp` gives it alone. The dict's `to_frame()` has the changes of all.
    """
    settings, signal = ScanSettings.among(locals()), as_signal(Y, "Y")
    check_flags(fleet_alpha=fleet_alpha)
    if fleet_alpha:
        settings = settings.for_fleet(len(signal.names))
    return Results(
        zip(signal.names, _scan_net(signal, settings, parallel, covariates, controls), strict=True)
    )


def scan_cp_multi_sync(
    Y: object,
    w: int | None = None,
    method: Norm = DEFAULT_NORM,
    mlp_params: Mapping[str, Any] | None = None,
    detector_params: Mapping[str, Any] | None = None,
    combine_params: Mapping[str, Any] | None = None,
    ecdf_params: Mapping[str, Any] | None = None,
    *,
    covariates: object = None,
    threshold: Threshold = "calibrated",
    parallel: bool = False,
    kinds: Sequence[Kind] = LEVELS,
    alpha: float = 0.01,
    period: Period = "auto",
    min_segment: int | None = None,
    min_cp_distance: int | None = None,
    max_changepoints: int | None = None,
    solver: Solver = "lightning",
    accelerator: str = "cpu",
) -> SyncResult:
    """Find the changes that the columns of `Y` share. The keyword arguments are those of `scan_cp`.

    Args:
        Y: A DataFrame, a dict of series, or an array with a column a series.
        w: The small window.
        method: How the series' evidence adds up. "L1" suits a shift in most of them, "max" a shift in one,
            and "L2" what lies between.
        mlp_params: `mlp_control` and `parallel`, as for `fit_mlp`, or the fields of `mlp_control` themselves.
        detector_params: `ma_window` and `use_abs_det`, as for `calc_detector`.
        combine_params: Arguments of `combine_detectors`.
        ecdf_params: Arguments of `detect_cp_ecdf`. They need an ECDF threshold, here or as `threshold`.
        kinds: Only "level". Any other is refused.
    """
    given = dict(locals())
    fitting = dict(mlp_params or {})
    given |= {name: fitting.pop(name) for name in ("parallel", "solver", "accelerator") if name in fitting}
    given["mlp_control"] = {**(fitting.pop("mlp_control", None) or {}), **fitting}
    given |= _only("detector_params", detector_params, "ma_window", "use_abs_det")
    combining = _only(
        "combine_params", combine_params, "ma_window", "circular", "scale_contributions", "scale_joint"
    )
    ranking = _only(
        "ecdf_params",
        ecdf_params,
        "threshold",
        "ma_window",
        "left_tail_cutoff",
        "right_tail_cutoff",
        "circular",
    )
    given["threshold"] = ranking.pop("threshold", threshold)
    given["threshold_tails"] = ranking.get("left_tail_cutoff", 0.6), ranking.get("right_tail_cutoff", 0.95)
    if ranking and given["threshold"] == "calibrated":
        raise InputError('ecdf_params applies only to the ECDF rule. Add threshold="auto", or drop it.')
    check_choice("method", method, get_args(Norm))
    signal, settings = as_signal(Y, "Y"), ScanSettings.among(given)
    if covariates is None:
        return scan_together(signal, settings, method, given["parallel"], combining, ranking)
    settings.check_joint()
    explanations = explain_table(signal, covariates, None, settings)
    net = net_signal(signal, explanations)
    result = restored(
        scan_together(net, settings, method, given["parallel"], combining, ranking), explanations
    )
    warn_of_blind_spots(result, stacklevel=2)
    return result


def _scan_net(
    signal: Signal, settings: ScanSettings, parallel: bool, covariates: object, controls: Controls
) -> list[ScanResult]:
    """A result for each column, net of what explains it."""
    if covariates is None and controls is None:
        return scan_each(signal, settings, parallel)
    explanations = explain_table(signal, covariates, controls, settings)
    scanned = scan_each(net_signal(signal, explanations), settings, parallel)
    results = [restored(result, [each]) for result, each in zip(scanned, explanations, strict=True)]
    for result in results:
        warn_of_blind_spots(result, stacklevel=3)
    return results


def scan_together(
    signal: Signal,
    settings: ScanSettings,
    norm: Norm,
    parallel: bool,
    combine_params: Mapping[str, Any] | None = None,
    ecdf_params: Mapping[str, Any] | None = None,
) -> SyncResult:
    """One result for all the columns."""
    settings.check_joint()
    prepared = prepare(signal, settings)
    detectors = [build_detector(fits) for fits in fit_columns([prepared], parallel)]
    return decide_jointly(prepared, detectors, settings, norm, combine_params, ecdf_params)


def _only(name: str, given: Mapping[str, Any] | None, *allowed: str) -> dict[str, Any]:
    for key in given or {}:
        check_choice(f"Each key of {name}", key, allowed)
    return dict(given or {})
