"""Explain the series of one table in this process."""

import warnings
from typing import Literal

import numpy as np

from scancp._errors import InputError, check_choice
from scancp._result import Result
from scancp._scan.explain.alignment import as_covariates
from scancp._scan.explain.explanation import Explanation, by_covariates, by_peers
from scancp._scan.explain.panel import Panel, choose_controls
from scancp._scan.settings import ScanSettings
from scancp._scan.stages import prepare
from scancp._signal import Signal

Controls = Literal["peers"] | None

MOST_CAUTIONS = 10
UNCOVERED = 0.2  # share of a series' samples without covariates, from which the user is warned


def check_controls(controls: object, settings: ScanSettings) -> None:
    """Refuse controls that do not exist, or that the rule cannot use."""
    if controls is None:
        return
    check_choice("controls, unless it is None,", controls, ("peers",))
    if settings.threshold != "calibrated":
        raise InputError('Peer controls need threshold="calibrated". Drop one of the two.')


def explain_table(
    signal: Signal, covariates: object, controls: Controls, settings: ScanSettings
) -> list[Explanation]:
    """Take out of each series first what the covariates explain, and then what its peers do."""
    check_controls(controls, settings)
    prepare(signal, settings)  # What cannot be scanned is refused before it is fitted.
    columns = [signal.column(column) for column in range(len(signal.names))]
    if covariates is None:
        explanations = [Explanation.none(each) for each in columns]
    else:
        given = as_covariates(covariates)
        for name in set(given) & set(map(str, signal.names)):
            raise InputError(
                f"{name!r} is among the covariates, and would explain itself. Drop it from one of the two."
            )
        explanations = [by_covariates(each, given, settings)[0] for each in columns]
    if controls is None:
        return explanations
    if len(columns) < 2:
        raise InputError('controls="peers" needs at least two series. Pass more, or leave it out.')
    by_name = dict(zip(map(str, signal.names), explanations, strict=True))
    chosen = choose_controls(by_name)
    nets = np.column_stack([by_name[name].net for name in chosen])
    panel, rows = Panel.of(Signal(nets, tuple(chosen), signal.time), settings), np.arange(len(signal))
    return [by_peers(each, name, signal.time, panel, rows, settings)[0] for name, each in by_name.items()]


def cautions(result: Result) -> list[str]:
    """Where covariates or peers have failed a result's series, in words."""
    said = []
    for column, covariate, start, _ in result._excursions:
        at = f"sample {start:,}" if result._signal.time is None else result._signal.time[start]
        said.append(
            f"The covariate {covariate!r} of {str(result._signal.names[column])!r} leaves the range that was "
            f"seen, at {at}. A change there cannot be told from its effect, and is only suspected."
        )
    for column, name in enumerate(result._signal.names):
        values = result._signal.values[:, column]
        present = ~np.isnan(values)
        unscanned = np.isnan(result._net(column)[present])
        if (
            result._changes.scope is not None
            and np.ptp(values[present])
            and (result._net(column) == values)[present].all()
        ):
            said.append(f"No peer of {str(name)!r} has enough samples at its times, so it was scanned alone.")
        if unscanned.mean() > UNCOVERED:
            said.append(
                f"The covariates of {str(name)!r} are missing at {unscanned.mean():.0%} of its samples, "
                "which were not scanned."
            )
    return said


def warn_of_blind_spots(result: Result, stacklevel: int) -> None:
    """Give a warning for each of the `cautions`."""
    for caution in cautions(result):
        warnings.warn(caution, stacklevel=stacklevel + 1)


def first_few(said: list[str]) -> list[str]:
    """As many of a fleet's cautions as a log has room for."""
    more = len(said) - MOST_CAUTIONS
    return said[:MOST_CAUTIONS] + [f"There are {more:,} more such warnings."] * (more > 0)
