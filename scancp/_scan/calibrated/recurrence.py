"""Whether a move is common in its series: how often similar ones come, and whether they follow the clock."""

import numpy as np

from scancp._arrays import FloatArray, IntArray, kernel
from scancp._scan.calibrated.candidates import Candidates
from scancp._scan.calibrated.contrasts import NAMES, WIDTHS, Contrasts, Table
from scancp._scan.calibrated.samples import Samples

SIMILAR_CONTRASTS = ("median 1", "median 3", "median 11", "median 25", "stable median 1", "stable median 5")
SIMILAR_SHARES = (0.37, 0.83)  # of a candidate's move, from which another is like it
SIMILAR_NAMES = tuple(
    f"moves {direction} of over {share} of this in {name}"
    for name in SIMILAR_CONTRASTS
    for share in SIMILAR_SHARES
    for direction in ("this way", "the other way")
)
_SIMILAR_ROWS = [NAMES.index(name) for name in SIMILAR_CONTRASTS]

DAY = 86_400  # seconds
CALENDAR = {"day": (1, 1), "week": (7, 7), "month": (28, 31)}  # the least and the most days in each
ECHO_CONTRASTS = ("median 5", "raw median 5")
SLACK = 0.015  # of a period, by which an echo may come early or late
LEAST_PERIOD = 4  # ticks, under which a unit of the calendar is too short to show an echo
ECHO_NAMES = tuple(
    f"{each} a {period} away"
    for period in ("short cycle", "long cycle", *CALENDAR)
    for each in ("places", *(f"{what} {name}" for name in ECHO_CONTRASTS for what in ("highest", "mean")))
)


def ordered_moves(contrasts: Contrasts) -> Table:
    """What `similar_moves` counts in."""
    return np.sort(contrasts.curves[_SIMILAR_ROWS])


def similar_moves(ordered: Table, contrasts: Contrasts, candidates: Candidates) -> FloatArray:
    """How often the series moves nearly as far or further, the same way and the other."""
    columns = []
    for row, moves in zip(_SIMILAR_ROWS, ordered, strict=True):
        bounds = np.outer(
            np.array(SIMILAR_SHARES, np.float32), np.abs(contrasts.curves[row, candidates.at]) + 0.01
        )
        up = len(moves) - moves.searchsorted(bounds)
        down = moves.searchsorted(-bounds, "right")
        counts = np.where(candidates.sign > 0, [up, down], [down, up]).swapaxes(0, 1)
        columns.append(counts.reshape(4, len(candidates.at)) / WIDTHS[row])
    return np.asarray(np.log1p(np.concatenate(columns).T) / 2)


def echoes(samples: Samples, contrasts: Contrasts, candidates: Candidates) -> FloatArray:
    """What the series does one and two periods before and after, over what it does here."""
    ticks = samples.ticks[samples.present]
    periods = _periods(samples)
    table = np.zeros((len(candidates.at), len(periods), 1 + 2 * len(ECHO_CONTRASTS)))
    for column, (shortest, longest) in enumerate(periods):
        if LEAST_PERIOD <= shortest < ticks[-1] - ticks[0]:
            lags = np.sort(np.outer([-2, -1, 1, 2], [shortest, longest]))
            lags += (2.5 + SLACK * longest) * np.array([-1, 1])
            spans = np.searchsorted(ticks, (ticks[candidates.at, None, None] + lags).astype(np.int64))
            for k, name in enumerate(ECHO_CONTRASTS):
                found = np.zeros((len(spans), 3))
                _echoes(contrasts.row(name), *candidates, spans, found)
                table[:, column, 0] = found[:, 0] / 2
                table[:, column, 1 + 2 * k : 3 + 2 * k] = np.arcsinh(2 * found[:, 1:])
    return table.reshape(len(table), len(ECHO_NAMES))


def _periods(samples: Samples) -> list[tuple[float, float]]:
    """The least and the most ticks in each period of `ECHO_NAMES`, or 0 where the series has no such."""
    cycles = samples.periods or (0.0,)
    day = DAY / samples.tick_seconds if samples.tick_seconds else 0.0
    calendar = [(least * day, most * day) for least, most in CALENDAR.values()]
    return [(float(cycles[0]),) * 2, (float(cycles[-1]),) * 2, *calendar]


@kernel
def _echoes(curve: Table, at: IntArray, sign: IntArray, spans: IntArray, out: FloatArray) -> None:
    """For each candidate: how many of its spans hold samples, and the highest and the mean of their peaks."""
    for k in range(len(at)):
        own = np.sqrt(1.0 + curve[at[k]] ** 2)
        for span in range(spans.shape[1]):
            if spans[k, span, 0] < spans[k, span, 1]:
                peak = 0.0
                for t in range(spans[k, span, 0], spans[k, span, 1]):
                    value = sign[k] * curve[np.uint64(t)]
                    peak = peak if peak > value else value
                out[k, 0] += 1
                out[k, 1] = max(out[k, 1], peak / own)
                out[k, 2] += peak / own
        out[k, 2] /= max(out[k, 0], 1.0)
