"""What a series shares with an earlier state of itself. An entry of the detector depends on one window alone.

Windows are matched by their samples, so it needs no clock, and a sample that was revised is noticed.
"""

from typing import NamedTuple

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray

PROBES = 8  # pieces of the series that are looked for in the earlier one, each of which may have moved


class Overlap(NamedTuple):
    """The runs of a detector's entries: first those to copy, and then those to compute over them.

    Attributes:
        kept: Where each starts, where it started before, and its length.
        fresh: Where each starts and stops.
    """

    kept: list[tuple[int, int, int]]
    fresh: list[tuple[int, int]]


def overlap(values: FloatArray, earlier: FloatArray, w: int) -> Overlap:
    """Find the windows of `2 * w` samples that `earlier` has too, bit for bit."""
    span = 2 * w
    now, before = (np.ascontiguousarray(each).view(np.int64) for each in (values, earlier))
    missing, kept = np.ones(len(now) - span + 1, bool), []
    for move in _moves(now, before, span):
        start, stop = max(-move, 0), min(len(now), len(before) - move)
        for first, last in start + _runs(now[start:stop] == before[start + move : stop + move], span):
            if missing[first : last - span + 1].any():
                missing[first : last - span + 1] = False
                kept.append((int(first), int(first + move), int(last - first - span + 1)))
    # A run needs `w` more small windows than it has entries, so two that lie closer cost less as one.
    edges = _runs(missing, 1).ravel()
    close = 2 * np.flatnonzero(edges[2::2] - edges[1:-1:2] < w)
    fresh = np.delete(edges, np.r_[close + 1, close + 2]).reshape(-1, 2)
    return Overlap(kept, [(start, stop) for start, stop in fresh.tolist()])


def _moves(now: IntArray, before: IntArray, span: int) -> list[int]:
    """How much further on some pieces of the series lay before."""
    length, text, moves = max(len(now) // PROBES, span), before.tobytes(), [0]
    for start in range(0, len(now) - length + 1, length):
        if (found := text.find(now[start : start + length].tobytes())) >= 0:
            moves.append(found // now.itemsize - start)
    return list(dict.fromkeys(moves))


def _runs(mask: BoolArray, least: int) -> IntArray:
    """A row for each run of at least `least` true entries: its start and its stop."""
    runs = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return runs[runs[:, 1] - runs[:, 0] >= least]
