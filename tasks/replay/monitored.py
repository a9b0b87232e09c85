"""The runs of a backtest under --incremental: the shards' own steps, with the states kept in memory."""

from collections.abc import Mapping

import pandas as pd

from scancp._monitor import stages
from scancp._monitor.stages import Update
from scancp._monitor.state import SeriesState
from scancp._set_aside import require_series, setting_aside
from scancp._signal import as_signal
from scancp_pipeline.alerts.ledger.survey import Survey
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.tasks.append import take_in
from scancp_pipeline.tasks.incremental.tables import survey_of


class Monitored:
    """The states of one job's series."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._states: dict[str, SeriesState] = {}

    def survey(
        self, series: Mapping[str, pd.Series], known: pd.DataFrame, time_type: str, rejected: dict[str, str]
    ) -> Survey:
        """Advance each series to its newest row. `known` has the ledger's rows of them."""
        job = self._job
        settings = job.monitor_settings(len(series))
        updates: dict[str, Update] = {}
        for name, rows in series.items():
            with setting_aside(signal := as_signal(rows), rejected):
                pending = take_in(self._states.get(name), signal, settings)
                updates[name] = stages.advance(pending, stages.fit_detectors([pending])[0], settings)
        require_series(len(updates), rejected, strict=job.strict)
        self._states |= {name: update.state for name, update in updates.items()}
        return survey_of(list(updates.values()), known, settings, time_type, early=job.wants_early())
