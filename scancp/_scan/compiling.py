"""Share Numba's first compilation between two processes."""

import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from scancp._scan import rehearsal
from scancp._scan.calibrated.contrasts import Contrasts
from scancp._scan.calibrated.features import Features
from scancp._scan.calibrated.network import trained
from scancp._scan.calibrated.proposal import propose
from scancp._scan.calibrated.running import running_ranks, slide
from scancp._scan.calibrated.samples import Samples
from scancp._scan.calibrated.scale import local_scale
from scancp._scan.fit.blocks import fit_windows
from scancp._scan.fit.settings import FitSettings, Solver
from scancp._scan.fit.solvers import usable_cores

LONGEST_SECONDS = 120  # for the second process, after which the first compiles what is left

_asking = threading.Lock()
_VALUES = np.random.default_rng(0).normal(size=100) + 20 * (np.arange(100) >= 50)


def cache_is_empty() -> bool:
    """Whether the kernels must be compiled, as the first time after installing. Asking compiles one."""
    probe: Any = slide
    with _asking:
        misses = probe.stats.cache_misses.total()
        running_ranks(_VALUES, 3, [1])
        return bool(probe.stats.cache_misses.total() > misses)


def compile_ahead(solver: Solver, meanwhile: Callable[[], object]) -> None:
    """Call `meanwhile`. If Numba's cache is empty, also fill it, on two cores."""
    shared = slide.stats.cache_path and usable_cores() > 1  # type: ignore[attr-defined]
    if not (shared and cache_is_empty()):
        meanwhile()
        return
    silent = subprocess.DEVNULL
    second = subprocess.Popen([sys.executable, "-P", "-m", rehearsal.__name__], stdin=silent, stderr=silent)
    try:
        meanwhile()
        fit_windows(_VALUES, FitSettings(10, solver))
        samples = Samples.of(_VALUES, np.arange(len(_VALUES)), 10, 5).profiled(tick_seconds=3600)
        propose(Features(samples, Contrasts.of(samples), None), trained().proposal)
        local_scale(_VALUES, samples, samples.present)
        rehearsal.rehearse_tests()  # By now, the second has compiled what this calls.
        with suppress(subprocess.TimeoutExpired):
            second.wait(LONGEST_SECONDS)
    finally:
        second.kill()
        second.wait()
