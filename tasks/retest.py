"""The stage that looks again, less strictly, at the series in which a known change was not found."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import pandas as pd

from scancp._result import Result
from scancp._scan.settings import Norm, ScanSettings
from scancp_pipeline.alerts.ledger.contents import Ledger
from scancp_pipeline.alerts.ledger.survey import Survey, located, series_in
from scancp_pipeline.alerts.recording import in_doubt
from scancp_pipeline.schemas.job import Analysis
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cache.stage_batches import Detected
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.decompose import decided
from scancp_pipeline.tasks.orchestration.decorators import task
from scancp_pipeline.tasks.orchestration.fleet import Fleet
from scancp_pipeline.tasks.orchestration.stage_runner import StageRunner

LAX_ALPHA = 0.3  # a change stands while its p-value is below this


def laxer(settings: ScanSettings) -> ScanSettings:
    """The test that a change must fail to be withdrawn."""
    return replace(settings, alpha=max(LAX_ALPHA, settings.alpha**0.5), max_changepoints=None)


def retest_all(
    stages: StageRunner, fleet: Fleet, analysis: Analysis, ledger: Ledger, survey: Survey
) -> Survey:
    """The survey with the weaker changes of those series, if the method has p-values."""
    if not analysis.has_p_values():
        return survey
    names = in_doubt(ledger, survey)
    settings = laxer(analysis.scan_settings(fleet.series_count))
    futures = [
        stages.submit(retest, Detected.of(batch), own, settings, analysis.joint_norm())
        for batch in fleet.batches
        if (own := sorted(names.intersection(batch.series)))
    ]
    return with_weaker(survey, [each for future in futures for each in future.result()])


@task("retest {batch}")
def retest(
    workers: Workers, cache: Cache, batch: Detected, names: Sequence[str], settings: ScanSettings, norm: Norm
) -> list["Retested"]:
    """Filter the stored candidates of some of the batch's series again."""
    return workers.call(_decide_again, cache, batch, names, settings, norm)


class Retested:
    """The series of one result, and their changes."""

    def __init__(self, result: Result) -> None:
        every = dict(series_in(result.components()))
        self.names = list(every)
        self.changes = located(result.to_frame(), every)


def with_weaker(survey: Survey, retested: Sequence[Retested]) -> Survey:
    """The survey, with what the laxer test found."""
    weaker = pd.concat([each.changes for each in retested] or [survey.changes.iloc[:0]], ignore_index=True)
    return replace(
        survey, weaker=weaker, retested=frozenset(name for each in retested for name in each.names)
    )


def _decide_again(
    cache: Cache, batch: Detected, names: Collection[str], settings: ScanSettings, norm: Norm
) -> list[Retested]:
    return decided(cache, batch, names, settings, norm, Retested)[0]
