"""The one declaration of a job. Flags, the configuration file and the flow's parameter come from it."""

from collections.abc import Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator

from scancp._errors import InputError, check_choice
from scancp._methods import METHODS
from scancp._reading.benchmarks import MIN_SEGMENT
from scancp._reading.options import ReadOptions
from scancp._scan.settings import DEFAULT_NORM, Norm, ScanSettings
from scancp._storage.addresses import without_credentials
from scancp_pipeline.schemas.alert_rules import Limits, Notifications, Rule, Span
from scancp_pipeline.schemas.settings_check import SCAN, checked_settings, default_settings, settings_form

if TYPE_CHECKING:
    from scancp._monitor.settings import MonitorSettings
    from scancp._reading.sources.source import Source

FIT_SETTINGS = ("w", "solver", "mlp_control", "accelerator")
DASK_SCHEMES, DASK_PORT = ("tcp", "tls", "ws", "wss", "ucx"), 8786  # Dask's own


def scheduler_place(address: str) -> tuple[str, int]:
    """The host and the port in a Dask scheduler's address."""
    with suppress(ValueError):
        parts = urlsplit(address if "://" in address else f"tcp://{address}")
        if parts.scheme in DASK_SCHEMES and parts.hostname and not parts.path:
            return parts.hostname.encode("idna").decode(), parts.port or DASK_PORT
    raise InputError(f"{address} is no scheduler's address. Write it as tcp://HOST:PORT.")


Address = Annotated[str, Field(min_length=1), AfterValidator(without_credentials)]


def _as_names(value: object) -> object:
    parts = value.split(",") if isinstance(value, str) else value
    if not isinstance(parts, list | tuple):
        return value
    return tuple(dict.fromkeys(name for part in parts if (name := str(part).strip())))


Names = Annotated[tuple[str, ...], BeforeValidator(_as_names)]


class Analysis(Limits):
    """What to read, how to look for changes in it, and which of those raise an alert."""

    inputs: list[Address] = Field(
        min_length=1,
        description="Files, folders, globs, or addresses: s3://, prometheus+http://, postgresql://, sqlite:///",
    )
    method: str = Field(
        SCAN, description=f"The detector. The default is {SCAN}.", json_schema_extra={"enum": list(METHODS)}
    )
    mode: Literal["async", "sync"] = Field(
        "async", description="Scan each series by itself (async), or all for shared changes (sync)."
    )
    norm: Norm | None = Field(
        None, description=f"How sync mode combines the series. The default is {DEFAULT_NORM}."
    )
    covariates: Names = Field(
        (), description="Columns or metrics that explain the other series, and are not scanned: load,air."
    )
    controls: Literal["peers"] | None = Field(
        None, description="Take out of each series the noise that it shares with the others of its group."
    )
    group_by: Names = Field(
        (), description="The labels that make the groups, for covariates, peers and sync mode: host,job."
    )
    fleet_alpha: bool = Field(False, description="Hold alpha for all series together, not for each.")
    strict: bool = Field(False, description="Fail if any series cannot be analysed.")
    settings: Annotated[dict[str, Any], WithJsonSchema(settings_form())] = Field(
        default_factory=dict, description="The method's own settings."
    )
    read: ReadOptions = Field(default_factory=lambda: ReadOptions.model_validate({}))
    rules: list[Rule] = Field(default_factory=list, description="Other limits, for some of the series.")
    fail_on_change: bool = Field(False, description="Exit with status 4 if a change passes the alert rules.")

    @model_validator(mode="after")
    def _refuse_what_the_method_lacks(self) -> Self:
        check_choice("method", self.method, METHODS)
        if self.mode == "sync" and not METHODS[self.method].joint:
            able = " or ".join(name for name, method in METHODS.items() if method.joint)
            raise InputError(
                f"The method {self.method} has no sync mode. Use --mode async, or --method {able}."
            )
        if self.norm and (self.method, self.mode) != (SCAN, "sync"):
            raise InputError("norm applies only to the method scancp in sync mode. Leave it out.")
        if self.fleet_alpha and (self.method, self.mode) != (SCAN, "async"):
            raise InputError("fleet_alpha applies only to the method scancp in async mode. Leave it out.")
        self.settings = checked_settings(self.method, self.settings)
        if self.wants_early() and not self.has_p_values():
            raise InputError(
                "early applies only to the method scancp with its default threshold. Leave it out."
            )
        if self.covariates and self.method != SCAN:
            raise InputError("covariates applies only to the method scancp. Leave it out.")
        if self.controls and (self.mode != "async" or not self.has_p_values()):
            raise InputError(
                "controls applies only to the method scancp in async mode, with its default threshold. "
                "Leave it out."
            )
        if self.fleet_alpha:
            self.scan_settings(1)
        if (self.method, self.mode) == (SCAN, "sync"):
            self.scan_settings(1).check_joint()
        return self

    def for_sources(self, sources: Iterable["Source"]) -> Self:
        """This analysis, with the defaults that suit its input. A benchmark's level may be brief."""
        if (
            self.has_p_values()
            and "min_segment" not in self.settings
            and any(each.benchmarks for each in sources)
        ):
            return self.model_copy(update={"settings": self.settings | {"min_segment": MIN_SEGMENT}})
        return self

    def scan_settings(self, series_count: int) -> ScanSettings:
        """The settings of the method scancp, in a fleet of `series_count` series."""
        settings = ScanSettings(**self.settings)
        return settings.for_fleet(series_count) if self.fleet_alpha else settings

    def fit_settings(self) -> ScanSettings:
        """Those of the settings that the stages before the decision use, so that a new alpha reruns none."""
        used = {name: value for name, value in self.settings.items() if name in FIT_SETTINGS}
        # The ECDF rule, at any level, runs its windows over rows, and the calibrated one over the clock.
        calibrated = ScanSettings(**self.settings).threshold == "calibrated"
        return ScanSettings(**used, threshold="calibrated" if calibrated else "auto")

    def has_p_values(self) -> bool:
        """Whether the method says how sure it is. Only then can it be asked for weaker or younger changes."""
        return self.method == SCAN and ScanSettings(**self.settings).threshold == "calibrated"

    def wants_early(self) -> bool:
        """Whether the job or any rule asks for shifts that are too young to confirm."""
        return self.early or any(rule.early for rule in self.rules)

    def samples_to_confirm(self, length: int) -> int:
        """The samples that must follow a change in a series of this length, or 0 if that is not known."""
        return self.scan_settings(1).segment_for(length) if self.has_p_values() else 0

    def joint_norm(self) -> Norm:
        """How sync mode combines the series."""
        return self.norm or DEFAULT_NORM

    def described(self) -> dict[str, Any]:
        """All that decides the answer, defaults included, for the manifest and the report."""
        described: dict[str, Any] = {"method": self.method, "mode": self.mode}
        if self.method == SCAN and self.mode == "sync":
            described["norm"] = self.joint_norm()
        elif self.method == SCAN:
            described["fleet_alpha"] = self.fleet_alpha
        described |= self.model_dump(
            mode="json", include={"covariates", "controls", "group_by"}, exclude_defaults=True
        )
        read = self.read.model_dump(mode="json", exclude_defaults=True)
        return described | default_settings(self.method) | self.settings | {"read": read}


class Job(Notifications, Analysis):
    """An analysis, with where it runs and where its results go."""

    out: Address = Field(description="The folder or s3:// address for the results and the cache.")
    dask_address: Address | None = Field(
        None, description="The scheduler of a running Dask cluster. Without one, a local cluster is started."
    )
    workers: int | None = Field(
        None, ge=1, description="The local cluster's size. The default is one a core."
    )
    refresh: bool = Field(False, description="Ignore the cache, and compute everything again.")
    incremental: bool = Field(False, description="Read and analyse only what is new since the last run.")
    history: int | None = Field(
        None, description="The samples of each series that incremental runs keep. The default is 4096."
    )
    overlap: Span | None = Field(
        None,
        description="How far back an incremental run asks a server again, for late rows. "
        "The default is 1h, or 12 samples if that is longer.",
    )
    decomposition: Literal["all", "changed"] = Field(
        "all", description="Store the decomposition and the plot of all series, or of those with a change."
    )
    stale_after: Span | None = Field(None, description="Tell of a series with no sample for this long: 2d.")
    time_limit: Span | None = Field(None, description="Stop a run that takes longer, and fail: 2h.")

    @model_validator(mode="after")
    def _one_cluster(self) -> Self:
        if self.dask_address and self.workers:
            raise InputError("workers sizes the local cluster, and dask_address names another. Give one.")
        if self.dask_address:
            scheduler_place(self.dask_address)
        return self

    @model_validator(mode="after")
    def _refuse_what_cannot_be_incremental(self) -> Self:
        if not self.incremental:
            for name in ("history", "overlap"):
                if getattr(self, name) is not None:
                    raise InputError(f"{name} applies only to --incremental. Add that, or leave {name} out.")
            return self
        whole_only = {
            f"--method {self.method}": self.method != SCAN,
            "--mode sync": self.mode == "sync",
            "--follow": self.read.follow,
        }
        for flag, is_given in whole_only.items():
            if is_given:
                raise InputError(
                    f"{flag} needs the whole history in each run, unlike --incremental. Drop one."
                )
        self.monitor_settings(1)
        return self

    def monitor_settings(self, series_count: int) -> "MonitorSettings":
        """The settings of an incremental run over `series_count` series."""
        from scancp._monitor.settings import DEFAULT_HISTORY, MonitorSettings

        # Another alpha has every series scanned again, so --fleet-alpha counts in powers of two.
        scan = self.scan_settings(2 ** (series_count - 1).bit_length())
        return MonitorSettings(scan, DEFAULT_HISTORY if self.history is None else self.history)

    def refuse_sample_labels(self, are_given: bool) -> None:
        """Fail if the input names its samples, since an incremental run does not keep those names."""
        if are_given and self.incremental:
            raise InputError(
                "The input names its samples by commit, version or batch, and --incremental does not keep "
                "those names. Drop --incremental, or pass --label-column none."
            )

    def described(self) -> dict[str, Any]:
        """All that decides the answer, defaults included, for the manifest and the report."""
        own = {"incremental": True, "history": self.monitor_settings(1).history} if self.incremental else {}
        return super().described() | own
