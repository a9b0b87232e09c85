"""Write a table of four sensors that drift, three of which also shift: python examples/sensors.py FILE.csv"""

import sys

import numpy as np
import pandas as pd

HOURS = 2_000
# The truth that a scan should find: for each sensor, the shift at each sample that has one.
SHIFTS = {
    "pressure": {430: 1.5, 1_020: -2.0, 1_560: 1.2},
    "temperature": {1_250: -2.5},
    "flow": {700: 12.0},
    "humidity": {},
}


def sensors() -> pd.DataFrame:
    """A row an hour, a column a sensor. The same table at every call."""
    random = np.random.default_rng(7)
    hour = np.arange(HOURS)

    def wave(period: float) -> np.ndarray:
        return np.sin(2 * np.pi * hour / period)

    table = pd.DataFrame(
        {
            "pressure": 101 + 2 * wave(900) + hour / 600 + random.normal(0, 0.25, HOURS),
            "temperature": 18 + 4 * wave(2_600) + 1.5 * wave(24) + random.normal(0, 0.4, HOURS),
            "flow": 240 - hour / 50 + 9 * wave(1_100) + random.normal(0, 2, HOURS),
            "humidity": 55 + 10 * wave(1_300) + 3 * wave(470) + random.normal(0, 1, HOURS),
        },
        index=pd.date_range("2025-01-01", periods=HOURS, freq="h", name="time"),
    )
    for name, shifts in SHIFTS.items():
        for sample, shift in shifts.items():
            table[name] += shift * (hour >= sample)
    # Spikes and an outage, which are not shifts.
    table.loc[table.index[[260, 1_400]], "flow"] += [30, -25]
    table.loc[table.index[900:960], "humidity"] = np.nan
    return table.round(3)


if __name__ == "__main__":
    sensors().to_csv(sys.argv[1])
