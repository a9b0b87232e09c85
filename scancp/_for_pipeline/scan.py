"""The default method: whole, and stage by stage."""

from scancp._scan import stages
from scancp._scan.calibrated.single import LEAST_SAMPLES
from scancp._scan.compiling import cache_is_empty, compile_ahead
from scancp._scan.fit.blocks import Block, BlockFit, fit_blocks, join_blocks, split_blocks
from scancp._scan.overlap import Overlap, overlap
from scancp._scan.scan import scan_each, scan_together

__all__ = [
    "LEAST_SAMPLES",
    "Block",
    "BlockFit",
    "Overlap",
    "cache_is_empty",
    "compile_ahead",
    "fit_blocks",
    "join_blocks",
    "overlap",
    "scan_each",
    "scan_together",
    "split_blocks",
    "stages",
]
