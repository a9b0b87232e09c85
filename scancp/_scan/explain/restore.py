"""Make the result of scanning net series into the result for the series that were given."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from scancp._arrays import BoolArray, FloatArray
from scancp._result import Changes, Excursion
from scancp._scan.explain.explanation import Explanation
from scancp._scan.explain.scope import with_scope
from scancp._scan.results import ScanResult, SyncResult
from scancp._signal import Signal

_Result = TypeVar("_Result", ScanResult, SyncResult)


def net_signal(signal: Signal, explanations: Sequence[Explanation]) -> Signal:
    """What is to be scanned in place of `signal`."""
    return replace(signal, values=np.column_stack([each.net for each in explanations]))


def restored(result: _Result, explanations: Sequence[Explanation]) -> _Result:
    """The result with the given series, the explained part of each, and the changes that those allow."""
    given = np.column_stack([each.given for each in explanations])
    net = np.column_stack([each.net for each in explanations])
    changes = result._changes
    if isinstance(result, ScanResult) and len(explanations[0].before_peers):
        changes = with_scope(result, explanations[0], result._settings)
        # A shared shift is a step of the series, and no part of what is explained.
        net[:, 0] += changes.steps(0, len(net)) - result._steps(0)

    doubtful = np.array(
        [
            row in explanations[column].doubtful
            for column, row in zip(changes.column, changes.index, strict=True)
        ],
        bool,
    )
    kept = changes.take(~doubtful)
    fields: dict[str, Any] = {
        "_signal": replace(result._signal, values=given),
        "_net_values": net,
        "_changes": kept,
        "_suspected": _with_doubtful(result._suspected, changes.take(doubtful)),
        "_excursions": [
            Excursion(column, str(name), int(start), int(end))
            for column, each in enumerate(explanations)
            for name, (start, end) in zip(each.excursion_names, each.excursions.reshape(-1, 2), strict=True)
        ],
    }
    if kept.p_value is not None:
        fields["_evidence"] = _score_for(kept, result)
    if isinstance(result, SyncResult):
        stays: BoolArray = ~np.isin(result.changepoints, np.setdiff1d(changes.index, kept.index))
        fields |= {
            "_joint_changes": result.changepoints[stays],
            "cp_contributions": result.cp_contributions[stays],
        }
    return replace(result, **fields)


def _with_doubtful(suspected: Changes | None, doubtful: Changes) -> Changes | None:
    if not len(doubtful.index):
        return suspected
    doubtful = replace(doubtful, p_value=None, scope=None)
    return doubtful if suspected is None or not len(suspected.index) else doubtful.joined(suspected)


def _score_for(changes: Changes, result: ScanResult | SyncResult) -> tuple[FloatArray, float]:
    """The net series' score, which reaches its limit at these changes and at no others."""
    score, limit = result._score()
    score = score.copy()
    score[np.setdiff1d(result._changes.index, changes.index)] = np.nan
    score[changes.index] = np.maximum(score[changes.index], limit)
    return score, limit
