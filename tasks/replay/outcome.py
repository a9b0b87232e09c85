"""What a backtest found: each threshold's alerts in terms of the whole history, and their rates."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from scancp_pipeline.tasks.replay.timetable import Timetable
from scancp_pipeline.tasks.replay.trial import Trial


def alerts_of(trial: Trial, series: Mapping[str, pd.Series]) -> pd.DataFrame:
    """A row an alert. `index` counts the whole history's rows, and `delay` those since the change."""
    alerts = trial.alerts()
    indices, delays, times = [], [], []
    for name, time, index, number in alerts[["series", "time", "index", "run"]].itertuples(index=False):
        run, own = trial.runs[number], series[name]
        seen = run.rows(own)
        if not run.by_row:  # In sync mode the index counts the rows of all series, so the time decides.
            time = _on_clock(time, own.index)
        row = seen.start + index if run.by_row else min(own.index.searchsorted(time), seen.stop - 1)
        indices.append(row)
        delays.append(seen.stop - row)
        times.append(time)
    alerts = alerts.assign(index=np.array(indices, np.int64), time=times)
    alerts.insert(list(alerts).index("sent_at") + 1, "delay", np.array(delays, np.int64))
    return alerts


def rates_of(trials: Sequence[Trial], alerts: Sequence[pd.DataFrame], timetable: Timetable) -> pd.DataFrame:
    """A row a threshold. The rate leaves out the first run, which sends a digest of the history before it."""
    rows = [
        {
            "threshold": trial.label,
            "alerts": len(own),
            "rate": (own["run"] > 0).sum() / (timetable.periods_since(trial.runs[0]) or np.nan),
            "messages": own["run"].nunique(),
            "withdrawn": own["withdrawn"].sum(),
            "median delay": own.loc[own["run"] > 0, "delay"].median(),
        }
        for trial, own in zip(trials, alerts, strict=True)
    ]
    return pd.DataFrame(rows).set_index("threshold")


def _on_clock(time: Any, clock: pd.Index) -> Any:
    """A message's time, which JSON could hold, as the series has it."""
    if isinstance(clock, pd.DatetimeIndex):
        return pd.Timestamp(time).tz_convert(clock.tz) if clock.tz else pd.Timestamp(time)
    return pd.Timedelta(time) if isinstance(clock, pd.TimedeltaIndex) else time
