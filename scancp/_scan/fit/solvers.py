"""The two solvers behind one face. Lightning is imported only if it is used."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain

from scancp._arrays import FloatArray
from scancp._scan.fit.basis import starting_basis
from scancp._scan.fit.batch import prepare
from scancp._scan.fit.ridge import solve_windows
from scancp._scan.fit.settings import FitSettings, Network

# Activations that one `Trainer.fit` computes: about half a second. That hides the Trainer's own cost,
# bounds memory, and is the longest that Ctrl-C waits.
GROUP_WORK = 400_000_000
GROUP_WINDOWS = 100_000  # bounds memory where windows are short

Stretch = tuple[FloatArray, Network]  # samples, and what every window within them gets


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def window_rss(stretches: Sequence[Stretch], settings: FitSettings, workers: int) -> list[FloatArray]:
    """For each stretch, the residual sum of squares of each window. The kernels release the GIL."""
    groups = _groups(stretches, settings, workers)
    fit = partial(_group_rss, settings=settings)
    if settings.solver == "lstsq" and workers == 1:
        return list(chain.from_iterable(map(fit, groups)))
    if settings.solver == "lightning":
        # Here and not in the pool, where Ctrl-C would have to wait for it.
        import scancp._scan.fit.trainer  # noqa: F401
    with ThreadPoolExecutor(workers, "scancp-fit") as pool:
        return list(chain.from_iterable(pool.map(fit, groups)))


def window_curves(windows: Sequence[FloatArray], network: Network, settings: FitSettings) -> list[FloatArray]:
    """The fitted curve of each of some single windows."""
    if settings.solver == "lstsq" or not windows:
        curves = starting_basis(network).curves
        return [solve_windows(window, network).coefficients[0] @ curves for window in windows]
    from scancp._scan.fit.trainer import train

    batches = [prepare(window, network) for window in windows]
    with ThreadPoolExecutor(1, "scancp-fit") as pool:
        descents = pool.submit(train, batches, settings.accelerator).result()
    return [batch.curve(0, descent.weights[0]) for batch, descent in zip(batches, descents, strict=True)]


def _group_rss(stretches: Sequence[Stretch], settings: FitSettings) -> list[FloatArray]:
    if settings.solver == "lstsq":
        return [solve_windows(*stretch).rss for stretch in stretches]
    from scancp._scan.fit.trainer import train

    batches = [prepare(*stretch) for stretch in stretches]
    descents = train(batches, settings.accelerator)
    return [batch.in_units(descent.rss) for batch, descent in zip(batches, descents, strict=True)]


def _groups(stretches: Sequence[Stretch], settings: FitSettings, workers: int) -> list[Sequence[Stretch]]:
    """Runs of nearly equal length, as many for each worker."""
    work = sum(network.length * network.units * network.epochs for network in settings.networks) / 2
    windows = sum(max(len(values) - network.length + 1, 1) for values, network in stretches)
    rounds = 1 + int(windows / min(GROUP_WORK / work, GROUP_WINDOWS) / workers)
    count = min(rounds * workers, len(stretches))
    return [stretches[k * len(stretches) // count : (k + 1) * len(stretches) // count] for k in range(count)]
