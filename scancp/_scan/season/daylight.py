"""Find a change of the clocks in the data: times in UTC do not show it, but people's days move by an hour."""

import numpy as np
from scipy import ndimage, signal

from scancp._arrays import FloatArray, IntArray
from scancp._scan.season.cycle import bridge_gaps

LEAST_DAYS = 3  # on the new time, before a change of the clocks is believed
LAG_RANGE = (0.6, 1.6)  # hours between a series' earliest and latest weeks that may be one hour


def moved_ticks(values: FloatArray, curve: FloatArray, ticks: IntArray, day: float) -> IntArray | None:
    """`ticks`, an hour ahead wherever `values` run ahead of their fitted `curve`. None if they keep time."""
    hour = round(day / 24)
    if not hour or len(values) < 4 * LEAST_DAYS * day:
        return None
    # Moves, and not values, so that neither the trend nor a step has a say.
    missed = np.diff(bridge_gaps(values - curve), prepend=0)
    ahead = np.diff(np.roll(curve, -hour) - np.roll(curve, hour), prepend=0) / 2
    missed[: hour + 1] = ahead[: hour + 1] = ahead[-hour:] = 0
    limit = 2 * np.abs(ahead).max()
    product, energy = missed.clip(-limit, limit) * ahead, ahead**2
    week = round(7 * day)
    lag = ndimage.uniform_filter1d(product, week) / (ndimage.uniform_filter1d(energy, week) + 1e-300)
    early, late = np.quantile(lag, [0.95, 0.05])
    if not LAG_RANGE[0] < early - late < LAG_RANGE[1]:
        return None
    # This climbs while the series is early, and falls while it is late.
    lead = np.cumsum(product - (early + late) / 2 * energy)
    turns = np.zeros(len(ticks), np.int64)
    for way in (1, -1):
        turns[signal.find_peaks(way * lead, prominence=LEAST_DAYS * day * energy.mean() / 3)[0] + 1] = -way
    return ticks + np.cumsum(turns) if turns.any() else None
