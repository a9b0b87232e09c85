"""The settings of a scan, declared and checked once."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, get_args

from scancp._errors import InputError, check_choice, check_flags, check_integer, check_number
from scancp._kinds import LEVELS, Kind, checked_kinds
from scancp._scan.fit.settings import LEAST_WINDOW, FitSettings, MlpControl, Solver

Norm = Literal["L1", "L2", "max"]
Threshold = Literal["calibrated", "auto"] | float
Period = Literal["auto", False] | float | tuple[float, ...] | None

LEAST_SAMPLES = 9  # under which nothing can be told of the noise
FULL_WINDOW = 100  # the automatic window of every long series, so that one that grows keeps its fits
FULL_SEGMENT = 12  # samples that a level must outlast, by default, in all but short series
LASTING = 20  # samples: levels that all last this long are changes, however evenly they are spaced
DEFAULT_NORM: Norm = "L1"
DEFAULT_TAILS = ((0.2, 0.95), (0.6, 0.95))  # the manual's, for one series and for several


@dataclass(frozen=True, kw_only=True)
class ScanSettings:
    """The arguments of `scan_cp`, whose docstring explains them."""

    w: int | None = None
    kinds: tuple[Kind, ...] = LEVELS
    alpha: float = 0.01
    period: Period = "auto"
    min_segment: int | None = None
    max_changepoints: int | None = None
    threshold: Threshold = "calibrated"
    threshold_tails: tuple[float, float] = DEFAULT_TAILS[0]
    ma_window: int | None = None
    min_cp_distance: int | None = None
    margin: int | None = None
    use_abs_det: bool = True
    solver: Solver = "lightning"
    mlp_control: Mapping[str, Any] = field(default_factory=dict)
    accelerator: str = "cpu"

    def __post_init__(self) -> None:
        if self.w is not None:
            check_integer("The window w", self.w, least=LEAST_WINDOW)
        for name in ("min_segment", "max_changepoints", "ma_window", "min_cp_distance", "margin"):
            if getattr(self, name) is not None:
                check_integer(name, getattr(self, name), least=0 if name == "max_changepoints" else 1)
        check_number("alpha", self.alpha, low=0, high=1)
        if isinstance(self.threshold, str):
            check_choice("threshold, unless it is an ECDF level,", self.threshold, ("calibrated", "auto"))
        else:
            check_number("threshold", self.threshold, low=0, high=1, ends="[]")
        check_flags(use_abs_det=self.use_abs_det)
        check_choice("solver", self.solver, get_args(Solver))
        MlpControl.of(self.mlp_control)
        object.__setattr__(self, "kinds", checked_kinds(self.kinds))
        object.__setattr__(self, "period", _checked_period(self.period))
        object.__setattr__(self, "threshold_tails", _checked_tails(self.threshold_tails))
        self._refuse_those_of_the_other_rule()

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "ScanSettings":
        """The settings among a function's or an estimator's arguments."""
        given = {each.name: arguments[each.name] for each in fields(cls) if each.name in arguments}
        if given.get("mlp_control") is None:
            given["mlp_control"] = {}
        return cls(**given)

    def for_fleet(self, series_count: int) -> "ScanSettings":
        """The settings under which `alpha` holds for all the series together, however they correlate."""
        if self.threshold != "calibrated":
            raise InputError('A fleet-wide alpha needs threshold="calibrated". Drop one of the two.')
        return replace(self, alpha=self.alpha / max(series_count, 1))

    def for_search(self) -> "ScanSettings":
        """These settings, with the default in place of each that the calibrated search does not read."""
        return ScanSettings(
            w=self.w,
            period=self.period,
            min_segment=self.min_segment,
            solver=self.solver,
            mlp_control=self.mlp_control,
            accelerator=self.accelerator,
        )

    def check_joint(self) -> None:
        """Refuse what series that are scanned together cannot be searched for."""
        if self.kinds != LEVELS:
            raise InputError(
                "Sync mode finds only shifts of level. For slope and spread, scan each series by itself: "
                "use --mode async, or scan_cp_multi_async."
            )

    def segment_for(self, n: int) -> int:
        """The samples that a level must outlast in a series of `n`."""
        return int(self.min_segment or min(max(n // 10, 2), FULL_SEGMENT))

    def for_fit(self, n: int) -> FitSettings:
        """The settings that the window fits of `n` samples depend on."""
        w = self.w or min(max(n // 5, LEAST_WINDOW), FULL_WINDOW)
        if n <= 2 * w:
            cure = f"Use a window of at most {(n - 1) // 2}" if n > 2 * LEAST_WINDOW else "Give more samples"
            raise InputError(
                f"The series is too short: it has {n} samples, and a window of {w} needs {2 * w + 1}. {cure}."
            )
        return FitSettings(
            w=int(w),
            solver=self.solver,
            control=MlpControl.of(self.mlp_control),
            accelerator=self.accelerator,
        )

    def in_effect(self, n: int) -> dict[str, Any]:
        """The settings that decide the changes of `n` samples, with the automatic ones worked out."""
        w = self.for_fit(n).w
        used: dict[str, Any] = {"w": w, "threshold": self.threshold}
        if self.threshold == "calibrated":
            used |= {
                "kinds": self.kinds,
                "alpha": self.alpha,
                "period": self.period or "none",
                "min_segment": self.segment_for(n),
                "min_cp_distance": self.min_cp_distance,
            }
        else:
            used |= {
                "threshold_tails": self.threshold_tails if self.threshold == "auto" else None,
                "ma_window": self.ma_window or w,
                "min_cp_distance": self.min_cp_distance or 2 * w,
                "margin": self.margin or w // 2,
                "use_abs_det": self.use_abs_det,
            }
        used |= {
            "max_changepoints": self.max_changepoints,
            "solver": self.solver,
            "mlp_control": self.mlp_control or None,
            "accelerator": self.accelerator if self.solver == "lightning" else None,
        }
        return {name: value for name, value in used.items() if value is not None}

    def _refuse_those_of_the_other_rule(self) -> None:
        if self.threshold == "calibrated":
            idle = {
                "margin": self.margin is not None,
                "threshold_tails": self.threshold_tails not in DEFAULT_TAILS,
            }
            fault = 'the ECDF rule. Add threshold="auto", or drop it'
        else:
            names = ("kinds", "alpha", "period", "min_segment")
            idle = {name: getattr(self, name) not in (None, getattr(ScanSettings, name)) for name in names}
            fault = f'threshold="calibrated", not to {self.threshold!r}. Drop one of the two'
        for name, given in idle.items():
            if given:
                raise InputError(f"{name} applies only to {fault}.")


def _checked_period(period: Any) -> Period:
    if isinstance(period, str):
        check_choice("period, unless it is a number of samples or None,", period, ("auto",))
        return "auto"
    if period is None or period is False:
        return None
    periods = period if isinstance(period, Iterable) else [period]
    return tuple(check_number("period", each, low=2, ends="[)") for each in periods) or None


def _checked_tails(tails: Any) -> tuple[float, float]:
    levels = list(tails) if isinstance(tails, Iterable) else [tails]
    levels = [check_number("threshold_tails", level, low=0, high=1, ends="[]") for level in levels]
    if len(levels) != 2 or levels[0] >= levels[1]:
        raise InputError(f"threshold_tails must be a lower and a higher level, not {tails!r}.")
    return levels[0], levels[1]
