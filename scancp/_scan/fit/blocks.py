"""Fit a series in blocks of windows, each of which depends on its own samples alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scancp._arrays import FloatArray
from scancp._errors import check_flags
from scancp._scan.fit.rolling import RollingFits
from scancp._scan.fit.settings import BLOCK_SIZE, FitSettings
from scancp._scan.fit.solvers import usable_cores, window_rss


@dataclass(frozen=True, eq=False)
class BlockFit:
    """The residual sum of squares, in the series' units, of each window that starts in a block."""

    small: FloatArray
    large: FloatArray


def split_blocks(values: FloatArray, w: int, block_size: int = BLOCK_SIZE) -> list[FloatArray]:
    """The samples that each block needs, as overlapping views. Blocks start at fixed positions."""
    starts = range(0, len(values) - w + 1, block_size)
    return [values[start : start + block_size + 2 * w - 1] for start in starts]


def fit_blocks(chunks: Sequence[FloatArray], settings: FitSettings, parallel: bool = False) -> list[BlockFit]:
    """Fit blocks from `split_blocks`, of one series or of many."""
    check_flags(parallel=parallel)
    stretches = [
        (chunk[: settings.block_size + network.length - 1], network)
        for chunk in chunks
        for network in settings.networks
    ]
    rss = window_rss(stretches, settings, usable_cores() if parallel else 1)
    return [BlockFit(small, large) for small, large in zip(rss[::2], rss[1::2], strict=True)]


def join_blocks(values: FloatArray, settings: FitSettings, blocks: Sequence[BlockFit]) -> RollingFits:
    """Put the fits of all the blocks of `values` end to end."""
    small = np.concatenate([block.small for block in blocks])
    large = np.concatenate([block.large for block in blocks])
    return RollingFits(values, settings, small, large)


def fit_windows(values: FloatArray, settings: FitSettings, parallel: bool = False) -> RollingFits:
    """Fit every window of a series in this process."""
    # Nothing is cached here, so the blocks may be cut to share the windows evenly among the cores.
    windows, workers = len(values) - settings.w + 1, usable_cores() if parallel else 1
    blocks = workers * math.ceil(windows / (workers * settings.block_size))
    even = replace(settings, block_size=math.ceil(windows / blocks))
    chunks = split_blocks(values, even.w, even.block_size)
    return join_blocks(values, settings, fit_blocks(chunks, even, parallel))
