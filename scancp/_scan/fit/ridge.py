"""Ridge least squares for the output layer of every window."""

from typing import NamedTuple

import numpy as np

from scancp._arrays import FloatArray, IntArray, kernel, vector_kernel
from scancp._scan.fit.basis import RANK, starting_basis
from scancp._scan.fit.settings import Network

# Penalties for each sample of a window. They matter only where most samples are missing: there the first
# keeps the bends from swinging wildly, and the second gives a lone sample a flat line.
BEND_RIDGE = 1e-5
SLOPE_RIDGE = 1e-12
ROUNDING = 1e-14  # share of a window's sum of squares below which a residual is only rounding error


class RidgeFit(NamedTuple):
    """A row for each window: the residual sum of squares, and the coefficients of the basis's curves."""

    rss: FloatArray
    coefficients: FloatArray


def solve_windows(values: FloatArray, network: Network) -> RidgeFit:
    """Fit every window that lies within `values`, leaving out missing samples."""
    count = max(len(values) - network.length + 1, 0)
    fit = RidgeFit(np.zeros(count), np.zeros((count, RANK)))
    missing = np.isnan(values)
    # A fresh copy is always contiguous and writable, so Numba compiles one version.
    _solve(values.copy(), np.flatnonzero(missing), starting_basis(network).curves, *fit)
    return fit


@vector_kernel
def _solve(
    values: FloatArray, gaps: IntArray, curves: FloatArray, rss: FloatArray, coefficients: FloatArray
) -> None:
    length = curves.shape[1]
    line, first, second = curves[1], curves[2], curves[3]
    low = high = 0  # The window's missing samples are gaps[low:high].
    for start in range(len(rss)):
        while low < len(gaps) and gaps[low] < start:
            low += 1
        while high < len(gaps) and gaps[high] < start + length:
            high += 1
        count = length - (high - low)
        if count == 0:
            continue

        # Measured from a sample of the window itself, so that no offset or distant step costs precision.
        window = values[start : start + length]
        present = 0
        while np.isnan(window[present]):
            present += 1
        origin = window[present]
        yy = y0 = y1 = y2 = y3 = 0.0
        for t in range(length):
            y = window[t] - origin
            y = y if y == y else 0.0
            yy += y * y
            y0 += y
            y1 += y * line[t]
            y2 += y * first[t]
            y3 += y * second[t]

        # The curves are orthogonal over a whole window, so only its gaps need adding up.
        g01 = g02 = g03 = g12 = g13 = g23 = 0.0
        g11 = g22 = g33 = float(length)
        for gap in gaps[low:high]:
            u, v, w = line[gap - start], first[gap - start], second[gap - start]
            g01, g02, g03 = g01 - u, g02 - v, g03 - w
            g11, g12, g13 = g11 - u * u, g12 - u * v, g13 - u * w
            g22, g23, g33 = g22 - v * v, g23 - v * w, g33 - w * w

        slope_ridge, bend_ridge = SLOPE_RIDGE * length, BEND_RIDGE * length
        c0, c1, c2, c3 = _eliminate(
            (float(count), g01, g02, g03, y0),
            (g11 + slope_ridge, g12, g13, y1),
            (g22 + bend_ridge, g23, y2),
            (g33 + bend_ridge, y3),
        )
        left = yy - (c0 * y0 + c1 * y1 + c2 * y2 + c3 * y3)
        left -= slope_ridge * c1 * c1 + bend_ridge * (c2 * c2 + c3 * c3)
        rss[start] = left if left > ROUNDING * yy else 0.0
        coefficients[start, 0], coefficients[start, 1] = origin + c0, c1
        coefficients[start, 2], coefficients[start, 3] = c2, c3


@kernel
def _eliminate(*rows: tuple[float, ...]) -> tuple[float, float, float, float]:
    """Solve a symmetric system of four. Each row runs from the diagonal to the right-hand side."""
    g00, g01, g02, g03, y0 = rows[0]
    g11, g12, g13, y1 = rows[1]
    g22, g23, y2 = rows[2]
    g33, y3 = rows[3]
    a1, a2, a3 = g01 / g00, g02 / g00, g03 / g00
    g11, g12, g13, y1 = g11 - a1 * g01, g12 - a1 * g02, g13 - a1 * g03, y1 - a1 * y0
    b2, b3 = g12 / g11, g13 / g11
    g22, g23, y2 = g22 - a2 * g02 - b2 * g12, g23 - a2 * g03 - b2 * g13, y2 - a2 * y0 - b2 * y1
    d3 = g23 / g22
    c3 = (y3 - a3 * y0 - b3 * y1 - d3 * y2) / (g33 - a3 * g03 - b3 * g13 - d3 * g23)
    c2 = y2 / g22 - d3 * c3
    c1 = y1 / g11 - b2 * c2 - b3 * c3
    return y0 / g00 - a1 * c1 - a2 * c2 - a3 * c3, c1, c2, c3
