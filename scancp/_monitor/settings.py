"""The settings of a Monitor: those of a scan, and how much of each series it keeps."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from scancp import _scan
from scancp._contrasts import CONTRASTS
from scancp._errors import InputError, check_integer
from scancp._scan.settings import FULL_SEGMENT, ScanSettings

DEFAULT_HISTORY = 4096  # rows: two weeks at five minutes, or half a year of hours
LEAST_HISTORY = 256  # rows, under which the open positions would crowd out what is usual
HORIZON = 5.5  # segments: the age at which a position is closed
SLOW_KINDS = 4  # A corner or a change of spread takes this many times as long to show as a step.
_ARGUMENTS = (
    "alpha",
    "kinds",
    "period",
    "min_segment",
    "min_cp_distance",
    "w",
    "solver",
    "mlp_control",
    "accelerator",
)


@dataclass(frozen=True)
class MonitorSettings:
    """What decides a Monitor's changes.

    Attributes:
        history: The rows of each series that are kept.
    """

    scan: ScanSettings
    history: int = DEFAULT_HISTORY

    def __post_init__(self) -> None:
        scan = self.scan
        if scan.threshold != "calibrated":
            raise InputError(
                "The ECDF rule ranks the peaks of a whole series, so it cannot follow one as it grows. "
                "Drop threshold, or scan the whole series."
            )
        if scan.max_changepoints is not None:
            raise InputError(
                "max_changepoints picks from a whole series, so it cannot apply to one that grows. "
                "Drop it, and lower alpha for fewer changes."
            )
        longest_period = max(scan.period) if isinstance(scan.period, tuple) else 0
        reach = max(scan.w or 0, int(longest_period) + 1, *map(self.horizon, scan.kinds))
        least = max(LEAST_HISTORY, 2 * reach + 2)
        if check_integer("history", self.history, least=LEAST_HISTORY) < least:
            raise InputError(
                f"history={self.history} is too short for this w, period, min_segment and kinds. "
                f"Raise it to at least {least}."
            )

    @property
    def segment(self) -> int:
        """The unit of the ages at which a position is tested, in samples."""
        return max(int(self.scan.min_segment or 0), FULL_SEGMENT)

    def horizon(self, kind: str = "level") -> int:
        """The age, in samples, after which a change of this kind is no longer confirmed."""
        return int(HORIZON * self.segment) * (1 if kind == "level" else SLOW_KINDS)

    @cached_property
    def version(self) -> str:
        """A digest of the weights, the screen and the settings. A profile holds only under its own."""
        made_by = [_weights_digest(), CONTRASTS, self.to_json()]
        return hashlib.sha256(json.dumps(made_by, default=_plain).encode()).hexdigest()[:16]

    def to_json(self) -> str:
        """The arguments of a `Monitor` with these settings."""
        arguments = {name: getattr(self.scan, name) for name in _ARGUMENTS}
        return json.dumps(arguments | {"history": self.history}, default=_plain)

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "MonitorSettings":
        """The settings among a function's arguments."""
        return cls(ScanSettings.among(arguments), arguments["history"])


@cache
def _weights_digest() -> str:
    files = sorted(Path(_scan.__path__[0]).rglob("*.npz"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _plain(value: Any) -> Any:
    """What JSON can hold of a setting that was given as a NumPy number or another kind of mapping."""
    return dict(value) if isinstance(value, Mapping) else np.asarray(value).tolist()
