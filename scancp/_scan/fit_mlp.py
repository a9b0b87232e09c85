"""The manual's entry to the window fits."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scancp._errors import InputError
from scancp._scan.fit.blocks import fit_windows
from scancp._scan.fit.rolling import RollingFits
from scancp._scan.fit.settings import Solver
from scancp._scan.settings import ScanSettings
from scancp._signal import as_vector

EXTREME = 1e140  # beyond this, or its inverse, a sum of squares leaves the range of a float


def fit_mlp(
    vec: ArrayLike,
    w: int = 100,
    mlp_control: Mapping[str, Any] | None = None,
    parallel: bool = False,
    *,
    solver: Solver = "lightning",
    accelerator: str = "cpu",
) -> RollingFits:
    """Fit a small network to every window of `w` samples, and to every window of `2 * w`.

    Args:
        vec: The series, of at least `2 * w + 1` samples. NaN is a missing sample.
        w: Length of the small window.
        mlp_control: Any of `hl1`, `hl2` (hidden units), `act1`, `act2` (activation), `lr1`, `lr2` (learning
            rate) and `ep1`, `ep2` (epochs), for the small and the large window; `start` ("warm" or "cold");
            and `loss` ("huber" or "squared").
        parallel: Use all cores. The result is the same.
        solver: "lightning" trains all weights. "lstsq" only solves for the output layer, and needs no torch.
        accelerator: Where Lightning trains, such as "cpu", "gpu" or "auto".
    """
    values = as_vector(vec, "vec")
    size = max(np.fmax.reduce(values), -np.fmin.reduce(values))
    if size > EXTREME or 0 < size < 1 / EXTREME:
        raise InputError(f"vec's largest value has size {size:g}, whose square is out of range. Rescale it.")
    control = {} if mlp_control is None else mlp_control
    settings = ScanSettings(w=w, solver=solver, mlp_control=control, accelerator=accelerator)
    return fit_windows(values, settings.for_fit(len(values)), parallel)
