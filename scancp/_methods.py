"""The one list of methods, which drives the command line and the contract tests."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import scancp

if TYPE_CHECKING:
    from scancp._estimator import Detector


@dataclass(frozen=True)
class Method:
    """A method's estimator, by its name in `scancp`, and whether it can scan several series jointly."""

    estimator: str
    joint: bool

    def load(self) -> "type[Detector[Any]]":
        """Import the estimator."""
        return cast("type[Detector[Any]]", getattr(scancp, self.estimator))


METHODS = {
    "scancp": Method("ScanCP", joint=True),
    "decafs": Method("DeCAFS", joint=False),
    "moving-window": Method("MovingWindow", joint=True),
    "waypoint": Method("Waypoint", joint=False),
}
