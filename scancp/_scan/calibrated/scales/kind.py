"""What a kind of change has to say of itself, and the regression that both kinds use."""

from typing import NamedTuple, Protocol

import numpy as np

from scancp._arrays import FloatArray, IntArray
from scancp._scan.calibrated.positions import credible
from scancp._scan.calibrated.scales.tracks import Tracks

SIDE = 8  # blocks on each side of a change


class Spot(NamedTuple):
    """Where to look: about `at`, in blocks of `width`, and no further than `start` and `stop`."""

    at: int
    sign: int
    width: int
    start: int
    stop: int


class Measured(NamedTuple):
    """A change, in the units and the slots of the tracks."""

    at: int
    low: int
    high: int
    before: float
    shift: float
    error: float


class Kind(Protocol):
    """The modules `slope` and `spread`.

    Attributes:
        DEGREES: Of the polynomials that stand for drift. The middle one finds the candidates.
        LEAST_WIDTH: Of a block.
        LEAST_NOISE: What chance leaves in a block of one sample, at the least.
    """

    DEGREES: tuple[int, int, int]
    LEAST_WIDTH: int
    LEAST_NOISE: float

    def __hash__(self) -> int: ...

    def shown(self, tracks: Tracks, edges: FloatArray) -> FloatArray:
        """What each block between `edges` shows."""

    def shape(self, since: FloatArray) -> FloatArray:
        """What a unit change adds to that, by the time since."""

    def stepped(self, tracks: Tracks, edges: FloatArray) -> FloatArray:
        """A view of the blocks in which a change is a step, in its noise's units. It is one shorter."""

    def measured(self, tracks: Tracks, spot: Spot, noise: dict[int, float]) -> Measured:
        """The change, given the noise of blocks by their width."""


def beside_drift(times: FloatArray, degree: int, shapes: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For each row of `shapes`: its test beside a polynomial in `times`, and the norm that is left of it."""
    basis = np.linalg.qr(np.vander((times - times.mean()) / np.ptp(times), degree + 1))[0]
    left = shapes - shapes @ basis @ basis.T
    norms = np.linalg.norm(left, axis=1)
    norms[norms < 1e-9] = np.inf
    return left / norms[:, None], norms


def places_near(spot: Spot, reach: int) -> IntArray:
    """The slots within `reach`, or a few hundred of them."""
    places = spot.at + (reach // 128 + 1) * np.arange(-min(reach, 128), min(reach, 128) + 1)
    return np.asarray(places[(places > spot.start) & (places < spot.stop - 1) | (places == spot.at)])


def interval(places: IntArray, likelihood: FloatArray) -> tuple[int, int, int]:
    """The posterior median, and the ends of its interval."""
    mass = np.exp(likelihood - likelihood.max())
    at, low, high = places[credible(mass[None] / mass.sum())[:, 0]].tolist()
    return at, low, high
