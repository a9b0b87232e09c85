"""Make one table of a fleet, for sync mode."""

from collections.abc import Mapping

import pandas as pd

from scancp._scan.calibrated.single import LEAST_SAMPLES
from scancp_pipeline.tasks.reading.align import align
from scancp_pipeline.tasks.set_aside import require_series


def join_series(series: Mapping[str, pd.Series], rejected: dict[str, str]) -> pd.DataFrame:
    """The series on the same rows. One that is nearly empty would fail them all, so it goes to `rejected`."""
    for name, each in series.items():
        if each.count() < LEAST_SAMPLES:
            rejected[name] = (
                f"Series {name!r} has {each.count()} samples that are not missing, and sync mode needs "
                f"{LEAST_SAMPLES}. Give more samples, or leave it out."
            )
    usable = {name: each for name, each in series.items() if name not in rejected}
    require_series(len(usable), rejected, strict=False)
    return align(usable)
