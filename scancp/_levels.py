"""A series' usual value on the two sides of a change, and the change in percent."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scancp._arrays import FloatArray, IntArray

SIDE = 30  # samples: enough for a steady median, and few enough that drift hardly bends it
CLEAR = 3.0  # standard errors by which a level must be off zero to bear a percentage
STRAYS = 0.1  # the share of its samples that may lie beyond zero
SCALED = 1.8  # ratio of the two sides' swings from which their cycles differ
BULK = 0.8  # this quantile of the deviations, over the root of their count, is a median's standard error


class Seasonal(NamedTuple):
    """A series' season at each of its rows, and the rows in its longest cycle."""

    curve: FloatArray
    period: float


class _Side(NamedTuple):
    """One side of a change: the samples that show its level, and that level.

    If the season does not fit this side, subtracting it gives a level that the series never took.
    `misfit` says so, and `whole` is then the better measure: the mean of a whole cycle.
    """

    samples: FloatArray
    level: float
    misfit: bool = False
    whole: tuple[FloatArray, float] | None = None

    def over_a_cycle(self) -> "_Side":
        return _Side(*self.whole, misfit=True) if self.whole else self


def levels_around(
    values: FloatArray, index: IntArray, shift: FloatArray, bounds: IntArray, season: Seasonal | None = None
) -> FloatArray:
    """Three rows: before, after and percent, for the changes at `index`. No side crosses any of `bounds`.

    The levels are net of the season. They are `shift` apart, and within the series' range if that allows it.
    """
    levels = np.full((3, len(index)), np.nan)
    if np.isnan(values).all():
        return levels
    with np.errstate(all="ignore"):
        extent = np.nanmin(values), np.nanmax(values)
        for row, left, right in _sides(values, index, bounds, season):
            levels[:, row] = _levels(left, right, shift[row], *extent)
    return np.where(np.isfinite(levels), levels, np.nan)


def plausible_shifts(
    values: FloatArray, index: IntArray, shift: FloatArray, bounds: IntArray, season: Seasonal | None
) -> FloatArray:
    """`shift`, measured again wherever the season fits only one side, and never wider than the series."""
    shift = shift.copy()
    with np.errstate(all="ignore"):
        for row, left, right in _sides(values, index, bounds, season) if season else ():
            move = right.level - left.level
            if (left.misfit or right.misfit) and move * shift[row] > 0:
                shift[row] = move
        widest = np.nanmax(values) - np.nanmin(values)
    return np.asarray(shift.clip(-widest, widest))


def _sides(
    values: FloatArray, index: IntArray, bounds: IntArray, season: Seasonal | None
) -> Iterator[tuple[int, _Side, _Side]]:
    """For each change that has samples on both sides: its row, and those sides."""
    present = np.flatnonzero(~np.isnan(values))
    raw = values[present]
    adjusted = raw if season is None else raw - season.curve[present]
    extent = raw.min(), raw.max()
    at = np.searchsorted(present, index)
    edges = np.unique(np.r_[0, np.searchsorted(present, bounds), at, len(raw)])
    cycle = round(season.period * len(present) / len(values)) if season else 0
    for row, (split, edge) in enumerate(zip(at, np.searchsorted(edges, at), strict=True)):
        if 0 < split < len(raw):
            before = slice(edges[edge - 1], split)
            after = slice(split, edges[edge + 1])
            left = _side(raw[before][::-1], adjusted[before][::-1], cycle, extent)
            right = _side(raw[after], adjusted[after], cycle, extent)
            if left.misfit or right.misfit or _swings_differ(left, right):
                yield row, left.over_a_cycle(), right.over_a_cycle()
            else:
                yield row, left, right


def _side(raw: FloatArray, adjusted: FloatArray, cycle: int, extent: tuple[float, float]) -> _Side:
    """`raw` and `adjusted` run outwards from the change."""
    level = float(np.median(adjusted[:SIDE]))
    if not 0 < cycle <= len(raw):
        plausible = float(np.clip(level, *extent))
        return _Side(adjusted[:SIDE], plausible, misfit=plausible != level)
    whole = raw[: cycle * max(min(SIDE, len(raw)) // cycle, 1)]
    seen = raw[: max(SIDE, cycle)]
    return _Side(adjusted[:SIDE], level, not seen.min() <= level <= seen.max(), (whole, float(whole.mean())))


def _swings_differ(left: _Side, right: _Side) -> bool:
    """Whether the change scaled the cycle, so that no one season fits both sides."""
    if left.whole is None or right.whole is None or len(left.whole[0]) < SIDE // 2:
        return False
    narrow, wide = sorted(
        float(np.ptp(np.quantile(whole, [0.2, 0.8]))) for whole, _ in (left.whole, right.whole)
    )
    return wide > SCALED * narrow


def _levels(left: _Side, right: _Side, shift: float, least: float, most: float) -> tuple[float, float, float]:
    """The two levels are `shift` apart. Both sides place them, so that a slope's pull on each cancels."""
    spread, other = (np.quantile(np.abs(side.samples - side.level), BULK) for side in (left, right))
    if np.isnan(shift):
        shift = right.level - left.level
    share = spread / (spread + other) if spread else 0.0  # The steadier side has more say.
    before = left.level + share * (right.level - shift - left.level)
    after = right.level if share == 1 else before + shift
    # The floor has the last word, so that a count is never negative.
    if max(before, after) > most:
        before, after = (most - shift, most) if shift > 0 else (most, most + shift)
    if min(before, after) < least:
        before, after = (least, least + shift) if shift > 0 else (least - shift, least)
    error = spread / np.sqrt(len(left.samples))
    clear = abs(before) > CLEAR * error and np.mean(np.sign(left.samples) == -np.sign(before)) <= STRAYS
    return before, after, shift / abs(before) * 100 if clear else np.nan
