"""How the rows that a run has read join a series' kept history."""

import numpy as np
import pandas as pd

from scancp._monitor.history import History
from scancp._monitor.settings import MonitorSettings
from scancp._monitor.state import SeriesState
from scancp._scan.settings import ScanSettings
from scancp._signal import as_signal
from scancp_pipeline.tasks.append import _trusted_rows, take_in

SETTINGS = MonitorSettings(ScanSettings(solver="lstsq"), history=256)


def test_a_file_without_times_gives_its_new_rows_unless_it_was_rewritten(drifting):
    values = drifting(400, at=())
    state = SeriesState("y", History.of(as_signal(values[:300])).trimmed(256))

    grown = take_in(state, as_signal(values), SETTINGS)
    assert (grown.altered, grown.state.history.first) == (300, 44)
    np.testing.assert_array_equal(grown.state.history.values, values[44:])
    assert take_in(state, as_signal(values[:300]), SETTINGS).state.history.rows == 300

    rewritten = take_in(state, as_signal(values[10:]), SETTINGS)
    assert (rewritten.altered, rewritten.state.history.first, rewritten.state.history.rows) == (0, 0, 390)


def test_a_row_with_a_wrong_year_stays_out_though_it_is_the_only_new_one():
    times = pd.date_range(end=pd.Timestamp.now(), periods=50, freq="h", name="time")
    state = SeriesState("y", History.of(as_signal(pd.Series(1.0, times))))
    stray = times[-1:] + pd.Timedelta(days=3650)
    assert _trusted_rows(as_signal(pd.Series(1.0, stray)), state) == 0
    assert _trusted_rows(as_signal(pd.Series(1.0, times[-3:].append(stray))), state) == 3
