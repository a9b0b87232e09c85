"""Choose alpha from a few labelled changes."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from scancp._errors import InputError, check_integer
from scancp._scan.scan import scan_cp_multi_async
from scancp._scan.separately import LENIENT_ALPHA
from scancp._scan.settings import ScanSettings
from scancp._scoring import as_positions, count_matches, score_of
from scancp._signal import as_signal

ALPHAS = (
    LENIENT_ALPHA,
    0.1,
    0.03,
    0.01,
    0.003,
    *(float(f"1e-{power}") for power in (3, 4, 5, 6, 8, 10, 15, 20, 30)),
)


def choose_alpha(
    y: object, labels: Iterable[int] | Mapping[Hashable, Iterable[int]], margin: int = 5, **settings: Any
) -> float:
    """The alpha at which a scan matches the labels best, by F1. Of equally good ones, the nearest to 0.01.

    Args:
        y: A series, or a table whose columns are scanned one by one.
        labels: The positions of all its true changes. For a table, a dict of those by column. A column with
            an empty list has no change, and one that is left out is not scored.
        margin: The samples by which a change may miss its label.
        **settings: Other arguments of `scan_cp_multi_async`, such as `covariates` or `solver`.

    Raises:
        InputError: The labels do not fit the series, or an argument cannot be used.
    """
    signal = as_signal(y, "y")
    check_integer("margin", margin, least=0)
    if (
        "alpha" in settings
        or settings.get("fleet_alpha")
        or settings.get("threshold", "calibrated") != "calibrated"
    ):
        raise InputError(
            "choose_alpha chooses each series' alpha. Leave out alpha, fleet_alpha and threshold."
        )
    if not isinstance(labels, Mapping):
        if len(signal.names) > 1:
            raise InputError("y has several columns, so labels must be a dict of positions by column.")
        labels = {signal.names[0]: labels}
    marks = {name: as_positions(each, "labels") for name, each in labels.items()}
    for name, each in marks.items():
        if name not in signal.names:
            raise InputError(f"labels names {name!r}, which is no column of y.")
        if len(each) and not 0 < each[0] <= each[-1] < len(signal):
            raise InputError(
                f"Each of labels must be the position of a change, from 1 to {len(signal) - 1}. For a label "
                "on each sample, pass np.flatnonzero(np.diff(labels)) + 1."
            )
    results = scan_cp_multi_async(signal, alpha=max(ALPHAS), **settings)
    found = {name: results[name]._found() for name in marks}

    def merit(alpha: float) -> tuple[float, float]:
        kept = {name: each.index[each.p_value <= alpha] for name, each in found.items()}
        hits = sum(count_matches(kept[name], marks[name], margin) for name in marks)
        f1 = score_of(hits, sum(map(len, kept.values())), sum(map(len, marks.values()))).f1
        return f1, -abs(np.log(alpha / ScanSettings.alpha))

    return max(ALPHAS, key=merit)
