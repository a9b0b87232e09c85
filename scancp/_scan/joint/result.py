"""The result of a joint scan, for the whole table or for any batch of its series."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._result import Changes
from scancp._scan.calibrated.proposal import strongest_apart
from scancp._scan.joint import evidence
from scancp._scan.joint.member import Member, member_settings, z_scores
from scancp._scan.joint.norms import as_score, summand
from scancp._scan.joint.search import JointSearch, search_jointly
from scancp._scan.ranked import rank_jointly
from scancp._scan.results import Background, SyncResult
from scancp._scan.settings import Norm, ScanSettings
from scancp._scan.stages import Prepared, decompose

YOUNG_SCORE = 3.5  # standard errors that a young move has at least, in a series by itself


@dataclass(frozen=True, eq=False)
class InMemory:
    """A table whose members are all in this process, as one batch."""

    members: list[Member]
    names: Sequence[str]

    def gather(self, question: evidence.Question) -> evidence.Evidence:
        return evidence.gather(self.members, question)

    def measure(self, question: evidence.Question) -> evidence.Sizes:
        return evidence.measure(self.members, self.names, question)


def decide_jointly(
    prepared: Prepared,
    detectors: Sequence[FloatArray],
    settings: ScanSettings,
    norm: Norm,
    combine_params: Mapping[str, Any] | None = None,
    ecdf_params: Mapping[str, Any] | None = None,
) -> SyncResult:
    """Decide on the changes that the series of one table share, given each one's raw detector."""
    signal, combining = prepared.signal, dict(combine_params or {})
    if settings.threshold != "calibrated":
        ranked = rank_jointly(
            prepared.grid.values, detectors, prepared.fit.w, settings, norm, combining, ecdf_params or {}
        )
        return SyncResult(**_common_fields(prepared, detectors, settings, norm, combining), **ranked)
    alone = member_settings(settings)
    members = [
        Member.of(decompose(column, detector, alone))
        for column, detector in zip(_columns(prepared), detectors, strict=True)
    ]
    table = InMemory(members, [str(name) for name in signal.names])
    found = search_jointly(table, signal.time, norm, settings.segment_for(len(signal)))
    return joint_result(prepared, detectors, members, found, settings, norm, combining)


def joint_result(
    prepared: Prepared,
    detectors: Sequence[FloatArray],
    members: Sequence[Member],
    found: JointSearch,
    settings: ScanSettings,
    norm: Norm,
    combine_params: Mapping[str, Any] | None = None,
) -> SyncResult:
    """The result for the series of `prepared`, which are some or all of those that were searched."""
    candidates, sizes = found.candidates, found.sizes
    reported = _reported(found, settings)
    scores = sizes.scores[:, reported].T
    parts = summand(scores, norm)
    parts[~parts.any(axis=1)] = 1.0

    position = {name: row for row, name in enumerate(sizes.names)}
    own = np.array([position[str(name)] for name in prepared.signal.names])
    step, column = np.nonzero(_moved(scores, settings.alpha)[:, own])
    step = reported[step]
    changes = Changes(
        column=column,
        index=candidates.index[step],
        shift=sizes.shift[own[column], step],
        shift_se=sizes.error[own[column], step],
        p_value=np.exp(candidates.log_p[step]),
        index_low=candidates.low[step],
        index_high=candidates.high[step],
    )
    log_trials = np.log(candidates.trials[0])
    score = candidates.score.copy()
    score[candidates.index] = as_score(candidates.log_p - log_trials)
    return SyncResult(
        **_common_fields(prepared, detectors, settings, norm, dict(combine_params or {})),
        cp_contributions=(parts / parts.sum(axis=1, keepdims=True))[:, own],
        _changes=changes,
        _suspected=_suspected(members, len(sizes.names), candidates.high[reported]),
        _joint_changes=candidates.index[reported],
        _backgrounds=[
            Background(each.season if len(each.season) else None, tuple(each.periods.tolist()), each.outliers)
            for each in members
        ],
        _evidence=(score, float(as_score(np.log(settings.alpha) - log_trials))),
    )


def _columns(prepared: Prepared) -> Iterable[Prepared]:
    """Each series by itself, on the table's grid."""
    for column in range(len(prepared.signal.names)):
        grid = replace(prepared.grid, values=prepared.grid.values[:, column : column + 1])
        yield replace(prepared, signal=prepared.signal.column(column), grid=grid)


def _common_fields(
    prepared: Prepared,
    detectors: Sequence[FloatArray],
    settings: ScanSettings,
    norm: Norm,
    combine_params: dict[str, Any],
) -> dict[str, Any]:
    return {
        "w": prepared.fit.w,
        "_signal": prepared.signal,
        "_grid": prepared.grid,
        "_settings": settings,
        "_raw_detectors": detectors,
        "_norm": norm,
        "_combine_params": combine_params,
    }


def _reported(found: JointSearch, settings: ScanSettings) -> IntArray:
    """The candidates that pass alpha and the limits on their number and distance."""
    candidates, scores = found.candidates, found.sizes.scores
    passing = np.flatnonzero((candidates.log_p <= np.log(settings.alpha)) & scores.any(axis=0))
    # P-values cannot tell one certain step from another, so the z-scores count too.
    strength = (scores[:, passing] ** 2).sum(axis=0) - 2 * candidates.log_p[passing]
    reach = (settings.min_cp_distance or 1) - 1
    apart = np.flatnonzero(strongest_apart(candidates.index[passing], strength, reach))
    strongest = apart[np.argsort(-strength[apart], kind="stable")][: settings.max_changepoints]
    return passing[np.sort(strongest)]


def _moved(scores: FloatArray, alpha: float) -> BoolArray:
    """The series that moved at each change, at a false discovery rate of `alpha` (Benjamini–Hochberg)."""
    p_values = 2 * special.ndtr(-scores)
    ordered, width = np.sort(p_values, axis=1), scores.shape[1]
    passing = ordered <= alpha * np.arange(1, width + 1) / width
    passing[:, 0] = True  # A change has at least one.
    moved: BoolArray = p_values <= (ordered * passing).max(axis=1, keepdims=True, initial=0)
    return moved


def _suspected(members: Sequence[Member], count: int, confirmed: IntArray) -> Changes:
    """The young moves that follow the last `confirmed` row. Among many series, chance moves one further."""
    rows = [(column, *each.suspected) for column, each in enumerate(members) if len(each.suspected)]
    table = np.array(sorted(rows, key=lambda row: row[1])).reshape(-1, 6)
    clear = z_scores(table[:, 2], table[:, 3]) >= YOUNG_SCORE * (1 + np.log(count) / 4)
    table = table[clear & (table[:, 1] > confirmed.max(initial=0))]
    column, index, low, high = table[:, [0, 1, 4, 5]].T.astype(np.int64)
    return Changes(
        column=column, index=index, shift=table[:, 2], shift_se=table[:, 3], index_low=low, index_high=high
    )
