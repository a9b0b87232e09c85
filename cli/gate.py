"""Say which changes of `scancp detect` pass the alert rules, and fail on them if asked to."""

from collections.abc import Callable, Mapping

import pandas as pd

from scancp._direction import verdicts
from scancp._result import Result
from scancp_pipeline.alerts.ledger.contents import Ledger
from scancp_pipeline.alerts.ledger.progress import stray_warnings
from scancp_pipeline.alerts.ledger.survey import Survey
from scancp_pipeline.alerts.messages.changes import describe_change
from scancp_pipeline.alerts.rules import limits_for, passes_early_rules, passes_rules, rule_warnings
from scancp_pipeline.alerts.severity import worst_first
from scancp_pipeline.cli.status import Status
from scancp_pipeline.schemas.alert_rules import Limits
from scancp_pipeline.schemas.job import Analysis
from scancp_pipeline.schemas.rows import as_rows
from scancp_pipeline.tasks.orchestration.log import terminal

PRINTED = 20


class Gate:
    """Looks at each result as it passes, if the analysis has any limit or is to fail on a change."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._parts: list[Survey] = []
        asking = {*Limits.model_fields, "rules", "fail_on_change"}
        self._asked = bool(analysis.model_dump(include=asking, exclude_defaults=True))

    def note(self, result: Result) -> Result:
        """Survey a result, and hand it on."""
        if self._asked:
            self._parts.append(
                Survey.of(result.components(), result.to_frame(), result.suspected, Ledger().series)
            )
        return result

    def verdict(
        self,
        status: Status,
        label: Callable[[pd.DataFrame], pd.DataFrame],
        series_labels: Mapping[str, Mapping[str, str]],
    ) -> Status:
        """Print the changes that pass the alert rules, and return the status to exit with."""
        if not self._asked:
            return status
        survey = Survey.joined(self._parts, {}, joint=False).labelled(label).with_series_labels(series_labels)
        limits = limits_for(survey.series.index, self._analysis, survey.series["labels"])
        for caution in [
            *rule_warnings(survey.series, limits, self._analysis),
            *stray_warnings(survey.series),
        ]:
            terminal.warning(caution)
        lines = [f"  {line}" for line in _described(survey.changes[passes_rules(survey.changes, limits)])]
        early = survey.suspected[passes_early_rules(survey.suspected, limits)]
        lines += [f"  Suspected: {line}" for line in _described(early)]
        more = [f"  and {len(lines) - PRINTED:,} more"] if len(lines) > PRINTED else []
        heading = (
            f"Changes that pass the alert rules: {len(lines):,}"
            if lines
            else "No change passes the alert rules."
        )
        terminal.info("\n".join([heading, *lines[:PRINTED], *more]))
        return Status.CHANGED if lines and self._analysis.fail_on_change else status


def _described(changes: pd.DataFrame) -> list[str]:
    return [describe_change(row) for row in as_rows(worst_first(changes.assign(verdict=verdicts(changes))))]
