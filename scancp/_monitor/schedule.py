"""When a series is scanned, and how much of alpha a change may spend at each age.

This is a group sequential test with alpha spending: a few looks at each position, the early ones strict.
"""

import zlib

import numpy as np

from scancp._arrays import FloatArray, IntArray
from scancp._kinds import LEVELS
from scancp._monitor.settings import MonitorSettings

SPENDING = {0: 0.001, 2: 0.03, 4: 1.0}  # the share of alpha from each age on, in segments
LOOKS = np.array([1.25, 2.5, 4.5])  # the ages at which a suspicious position is scanned, in segments
YOUNG_SERIES = 16  # segments. Until then the screen knows too little, so a scan follows every segment.
UNSCREENED = 3  # segments between scans where slopes or spreads are sought, which the screen does not see


def alpha_at(ages: IntArray, samples: int, settings: MonitorSettings) -> FloatArray:
    """The p-value under which changes of these ages are confirmed, in a history of so many samples."""
    segment = min(max(settings.scan.segment_for(samples), samples // 10), settings.segment)
    stage = np.searchsorted(list(SPENDING), ages / segment, "right") - 1
    return np.asarray(settings.scan.alpha * np.array(list(SPENDING.values()))[stage])


def wait_for_first_look(flagged: IntArray, settings: MonitorSettings) -> int:
    """The samples to wait before positions that have just been flagged, at these ages, are scanned."""
    return max(int(LOOKS[0] * settings.segment - flagged.max()), 0)


def wait_after_scan(
    name: str, samples: int, flagged: IntArray, hinted: IntArray, settings: MonitorSettings
) -> int:
    """The samples until the next scan, unless the screen flags another position first.

    Args:
        name: The series.
        samples: How many the scan saw.
        flagged: The ages of the open positions that the screen flags. They get the first and the last look.
        hinted: Those at which the scan saw something. They get every look.
    """
    segment = settings.segment
    if samples < YOUNG_SERIES * segment:
        return min(max(settings.scan.segment_for(samples), samples // 10), segment)
    ages = (LOOKS * segment).astype(np.int64)
    mature = max(SPENDING) * segment
    waits = np.r_[
        (ages[[0, -1]] - flagged[flagged < mature, None]).ravel(),
        (ages - hinted[hinted < mature, None]).ravel(),
    ]
    # The profile is renewed as the series doubles. The name staggers that, or a fleet would renew at once.
    renewal = int(min(samples, settings.history) * (0.75 + zlib.crc32(name.encode()) / 2**33))
    longest = renewal if settings.scan.kinds == LEVELS else UNSCREENED * segment
    return max(int(waits[waits > 0].min(initial=longest)), segment)
