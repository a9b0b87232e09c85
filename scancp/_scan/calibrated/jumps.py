"""The z-score, in unit noise, of a step beside a polynomial, at every sample."""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from scancp._arrays import FloatArray

Shapes = tuple[tuple[int, int], ...]  # for each test: the samples on each side, and the polynomial's degree

PIECE = 2048  # samples that are transformed at a time, whatever the series' length
HUGE = 1e6  # from which the rounding that a sum or a transform spreads over all samples would show


def jumps(y: FloatArray, shapes: Shapes) -> list[FloatArray]:
    """A row for each of `shapes`. At an end the window stays, off centre."""
    inner, rows = _centred(y, tuple(each for each in shapes if 2 * each[0] < len(y))), []
    for half, degree in shapes:
        length = min(2 * half, len(y))
        basis, norms, _ = _polynomials(length, degree)
        ends = np.array([y[:length], y[-length:]])
        ends = (ends - ends @ basis @ basis.T)[:, ::-1].cumsum(axis=1)[:, ::-1] / norms
        if length == len(y):
            rows.append(ends[0])
        else:
            rows.append(np.concatenate([ends[0, :half], inner[half, degree], ends[1, half + 1 :]]))
    return rows


def _centred(y: FloatArray, shapes: Shapes) -> dict[tuple[int, int], FloatArray]:
    """The scores at the middle of every whole window."""
    if np.abs(y).max() >= HUGE:
        return {each: np.correlate(y, _polynomials(2 * each[0], each[1])[2]) for each in shapes}
    sums = np.concatenate([[0.0], (y - y.mean()).cumsum()])
    scores: dict[tuple[int, int], FloatArray] = {}
    for half, degree in shapes:
        if not degree:
            sides = sums[half:] - sums[:-half]
            scores[half, degree] = (sides[half:] - sides[:-half]) / np.sqrt(2 * half)
    if curved := tuple(each for each in shapes if each[1]):
        for each, row in zip(curved, _filtered(y, curved), strict=True):
            scores[each] = row[: len(y) - 2 * each[0] + 1]
    return scores


def _filtered(y: FloatArray, shapes: Shapes) -> FloatArray:
    """Correlate with each test, by transforms of overlapping pieces. The rows run on beyond the series."""
    hop = PIECE if len(y) <= PIECE else PIECE - 2 * max(shapes)[0] + 1
    pieces = np.zeros((-(-len(y) // hop), PIECE))
    for piece, start in zip(pieces, range(0, len(y), hop), strict=True):
        piece[: len(y) - start] = y[start : start + PIECE]
    filtered: FloatArray = fft.irfft(_responses(shapes)[:, None] * fft.rfft(pieces), overwrite_x=True)
    return filtered[:, :, :hop].reshape(len(shapes), -1)


@cache
def _responses(shapes: Shapes) -> NDArray[np.complex128]:
    return np.array([fft.rfft(_polynomials(2 * half, degree)[2], PIECE).conj() for half, degree in shapes])


@lru_cache(maxsize=512)
def _polynomials(length: int, degree: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """An orthonormal basis, the norm that it leaves of a step at each sample, and the central step's test."""
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, length), degree + 1))[0]
    overlap = np.cumsum(basis[::-1], axis=0)[::-1]
    norms = np.sqrt(np.maximum(np.arange(length, 0, -1) - (overlap**2).sum(axis=1), 1e-9))
    norms[0] = np.inf
    half = length // 2
    return basis, norms, ((np.arange(length) >= half) - basis @ overlap[half]) / norms[half]
