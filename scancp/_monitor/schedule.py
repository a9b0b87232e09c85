"""When a series is scanned, and how much of alpha a change may spend at each age.

This is a group sequential test with alpha spending: a few looks at each position, the early ones strict.
"""

import zlib

import numpy as np

from scancp._arrays import FloatArray, IntArray
from scancp._kinds import LEVELS
from scancp._monitor.settings import MonitorSettings

# Ages are in units, of which a long series has one a segment.
SPENDING = {0: 0.001, 2: 0.03, 4: 1.0}  # the share of alpha from each age on
LOOKS = np.array([1.25, 2.5, 4.5])  # the ages at which a suspicious position is scanned
FEWEST_UNITS = 40  # in a series, so that a young one waits for no more than a tenth of its length
YOUNG_SERIES = 16  # segments. Until then the screen knows too little, so a scan follows every segment.
UNSCREENED = 3  # segments between scans where slopes or spreads are sought, which the screen does not see


class Schedule:
    """The looks at a series whose history has so many samples. All ages and waits are in samples."""

    def __init__(self, samples: int, settings: MonitorSettings) -> None:
        self._samples = samples
        self._settings = settings
        self._segment = settings.scan.segment_for(samples)
        self._unit = min(samples / FEWEST_UNITS, settings.segment)
        self._looks = np.maximum(np.ceil(LOOKS * self._unit), self._segment + 1).astype(np.int64)

    @property
    def least_wait(self) -> int:
        """What must pass between two scans, however often the series is updated or flagged."""
        return max(int(self._unit), 2)

    def alpha_at(self, ages: IntArray) -> FloatArray:
        """The p-value under which changes of these ages are confirmed."""
        stage = np.searchsorted(list(SPENDING), ages / self._unit, "right") - 1
        return np.asarray(self._settings.scan.alpha * np.array(list(SPENDING.values()))[stage])

    def wait_for_first_look(self, flagged: IntArray) -> int:
        """The wait before positions that have just been flagged, at these ages, are scanned."""
        return max(int(self._looks[0] - flagged.max()), 0)

    def wait_after_scan(self, name: str, flagged: IntArray, hinted: IntArray) -> int:
        """The wait for the next scan, unless the screen flags another position first.

        Args:
            name: The series.
            flagged: The ages of the open positions that the screen flags. They get the first and last looks.
            hinted: Those at which the scan saw something. They get every look.
        """
        mature = max(max(SPENDING) * self._unit, self._segment)
        waits = np.r_[
            (self._looks[[0, -1]] - flagged[flagged < mature, None]).ravel(),
            (self._looks - hinted[hinted < mature, None]).ravel(),
        ]
        return max(int(waits[waits > 0].min(initial=self._longest_wait(name))), self.least_wait)

    def _longest_wait(self, name: str) -> int:
        settings = self._settings
        if self._samples < YOUNG_SERIES * settings.segment:
            return min(self._samples // 10, settings.segment)
        if settings.scan.kinds != LEVELS:
            return UNSCREENED * settings.segment
        # The profile is renewed as the series doubles. The name staggers that across a fleet.
        return int(min(self._samples, settings.history) * (0.75 + zlib.crc32(name.encode()) / 2**33))
