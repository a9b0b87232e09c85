"""Write a week of a small shop's metrics, and its deploys: python examples/services.py FOLDER

A deploy slows three hosts, one after the other. A cache has a bad night, and a fix speeds the search up.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

TIMES = pd.date_range("2025-03-03", periods=672, freq="15min", tz="UTC", name="time")
LATENCIES = {"cart": 120, "checkout": 310, "search": 85, "cache": 12}  # milliseconds
HOSTS = {"a": ("web1", "web2"), "b": ("web1", "web2", "web3")}  # of each zone
# The truth that a run should find. For a series: where its shift starts and ends, and its factor.
SHIFTS = {
    ("cart", "b", "web1"): (600, None, 1.31),
    ("cart", "b", "web2"): (602, None, 1.28),
    ("cart", "b", "web3"): (604, None, 1.26),
    ("checkout", "a", "web2"): (470, None, 1.17),
    ("cache", "a", "web1"): (290, 340, 1.9),
    **{("search", zone, host): (170, None, 0.78) for zone, hosts in HOSTS.items() for host in hosts},
}


def services() -> pd.DataFrame:
    """A long table with a row for each time, service, zone and host. The same table at every call."""
    random = np.random.default_rng(3)
    sample = np.arange(len(TIMES))
    tables = []
    for service, usual in LATENCIES.items():
        for zone, hosts in HOSTS.items():
            for host in hosts:
                daily = 0.04 * np.sin(2 * np.pi * sample / 96)
                drift = 0.03 * np.sin(2 * np.pi * (sample / 900 + random.random()))
                latency = usual * (1 + daily + drift + random.normal(0, 0.025, len(sample)))
                first, last, factor = SHIFTS.get((service, zone, host), (0, None, 1))
                latency[first:last] *= factor
                columns = {"service": service, "zone": zone, "host": host, "latency_ms": latency.round(2)}
                tables.append(pd.DataFrame(columns, index=TIMES))
    return pd.concat(tables).reset_index()


def deploys() -> pd.DataFrame:
    """The week's events. One is near the slowdown, and has nothing to do with it."""
    rows = [
        (TIMES[170] - pd.Timedelta("6min"), "Deploy search v2.8: new index", "search"),
        (TIMES[600] - pd.Timedelta("9min"), "Deploy cart v1.5 https://example.org/deploys/4127", "cart"),
        (TIMES[600] - pd.Timedelta("3min"), "Deploy checkout v3.2", "checkout"),
    ]
    return pd.DataFrame(rows, columns=["time", "text", "service"])


def write(folder: Path) -> None:
    """Write services.csv and deploys.csv."""
    services().to_csv(folder / "services.csv", index=False)
    deploys().to_csv(folder / "deploys.csv", index=False)


if __name__ == "__main__":
    write(Path(sys.argv[1]))
