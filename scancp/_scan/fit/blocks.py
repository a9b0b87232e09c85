"""Fit a series in blocks of windows, each of which depends on its own samples alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scancp._arrays import FloatArray
from scancp._errors import check_flags
from scancp._scan.fit.rolling import RollingFits
from scancp._scan.fit.settings import BLOCK_SIZE, FitSettings
from scancp._scan.fit.solvers import usable_cores, window_rss


class Block(NamedTuple):
    """The windows that start at the first `starts` of `samples`, and end within them."""

    samples: FloatArray
    starts: int

    def stretch(self, length: int) -> FloatArray:
        """The samples of its windows of this length."""
        return self.samples[: self.starts + length - 1]


@dataclass(frozen=True, eq=False)
class BlockFit:
    """The residual sum of squares, in the series' units, of each window that starts in a block."""

    small: FloatArray
    large: FloatArray


def split_blocks(values: FloatArray, w: int, block_size: int = BLOCK_SIZE) -> list[Block]:
    """Blocks of one size."""
    windows = len(values) - w + 1
    edges = pairwise([*range(0, windows, block_size), windows])
    return [Block(values[first : stop + 2 * w - 1], stop - first) for first, stop in edges]


def fit_blocks(blocks: Sequence[Block], settings: FitSettings, parallel: bool = False) -> list[BlockFit]:
    """Fit blocks of one series or of many."""
    check_flags(parallel=parallel)
    stretches = [(each.stretch(network.length), network) for each in blocks for network in settings.networks]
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
    count = workers * math.ceil(windows / (workers * BLOCK_SIZE))
    blocks = split_blocks(values, settings.w, math.ceil(windows / count))
    return join_blocks(values, settings, fit_blocks(blocks, settings, parallel))
