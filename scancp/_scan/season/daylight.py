"""Find a change of the clocks in the data: times in UTC do not show it, but people's days move by an hour."""

import numpy as np
from scipy import signal

from scancp._arrays import FloatArray, IntArray
from scancp._scan.season.cycle import bridge_gaps

SPAN = 4  # hours over which the series' moves are compared
PLAIN = 2.5  # standard errors by which a cycle must match the last one better when that is moved by an hour


def moved_ticks(values: FloatArray, ticks: IntArray, day: float, period: float) -> IntArray | None:
    """`ticks`, moved by an hour from each cycle of `period` that comes an hour early or late, if any does."""
    hour, lag = round(day / 24), round(period)
    if not hour:
        return None
    y = bridge_gaps(values)
    moves = y[SPAN * hour :] - y[: -SPAN * hour]  # Not values, so that the trend and steps have no say.
    now = moves[lag + hour :]
    on_time = np.abs(now - moves[hour:-lag])
    turns = np.zeros(len(ticks), np.int64)
    for way in (1, -1):
        gain = on_time - np.abs(now - moves[hour + way * hour :][: len(now)])
        # Over the cycle that starts at each sample. The first after the change gains throughout.
        total, squares = (np.cumsum(np.append(each, np.zeros(lag))[::-1])[::-1] for each in (gain, gain**2))
        total, squares = total[:-lag] - total[lag:], (squares[:-lag] - squares[lag:]).clip(0)
        starts = signal.find_peaks(total, height=PLAIN * np.sqrt(squares), distance=2 * lag)[0]
        turns[starts + lag + (SPAN + 1) * hour] = way * hour
    return ticks + np.cumsum(turns) if turns.any() else None
