"""Say which changes of `scancp detect` are worth telling, and fail on them if asked to."""

from collections.abc import Callable

import pandas as pd

from scancp._result import Result
from scancp_pipeline.alerts.incidents import by_size
from scancp_pipeline.alerts.ledger.contents import Ledger
from scancp_pipeline.alerts.ledger.survey import Survey
from scancp_pipeline.alerts.messages.wording import describe_change
from scancp_pipeline.alerts.rules import limits_for, passes_early_rules, passes_rules, rule_warnings
from scancp_pipeline.cli.status import Status
from scancp_pipeline.schemas.alert_rules import Limits
from scancp_pipeline.schemas.job import Analysis
from scancp_pipeline.schemas.rows import as_rows
from scancp_pipeline.tasks.orchestration.log import terminal

PRINTED = 20


class Gate:
    """Looks at each result as it passes, if the analysis has any limit or is to fail on a change."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._parts = analysis, list[Survey]()
        asking = {*Limits.model_fields, "rules", "fail_on_change"}
        self._asked = bool(analysis.model_dump(include=asking, exclude_defaults=True))

    def note(self, result: Result) -> Result:
        """Survey a result, and hand it on."""
        if self._asked:
            self._parts.append(
                Survey.of(result.components(), result.to_frame(), result.suspected, Ledger().series)
            )
        return result

    def verdict(self, status: Status, label: Callable[[pd.DataFrame], pd.DataFrame]) -> Status:
        """Print what is worth telling, and return the status to exit with."""
        if not self._asked:
            return status
        survey = Survey.joined(self._parts, {}, joint=False).labelled(label)
        limits = limits_for(survey.series.index, self._analysis)
        for caution in rule_warnings(survey.series, limits, self._analysis):
            terminal.warning(caution)
        changes = as_rows(by_size(survey.changes[passes_rules(survey.changes, limits)]))
        suspected = as_rows(by_size(survey.suspected[passes_early_rules(survey.suspected, limits)]))
        lines = [f"  {describe_change(row)}" for row in changes]
        lines += [f"  Suspected: {describe_change(row)}" for row in suspected]
        more = [f"  and {len(lines) - PRINTED:,} more"] * (len(lines) > PRINTED)
        heading = f"Worth telling: {len(lines):,}" if lines else "No change is worth telling."
        terminal.info("\n".join([heading, *lines[:PRINTED], *more]))
        return Status.CHANGED if lines and self._analysis.fail_on_change else status
