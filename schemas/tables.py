"""Pandera models of every table that enters or leaves.

A series enters through `validate_batch`, whose faults are the user's and read as plain reasons.
A table leaves through `Model.validate(table)`, whose faults are ours.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pandera.pandas as pa
from pandera.errors import SchemaError

from scancp._kinds import KINDS

ROUNDING = 1e-6  # of the largest part: how far the parts of a decomposition may be from their sum


class _Table(pa.DataFrameModel):
    class Config:
        strict = True


class Samples(_Table):
    """Series that enter, one after the other: a row a sample.

    `step` is the sign of the change of time since the series' previous row, so that one model serves
    clocks of any kind. `count` is the number of samples that the row's series has.
    """

    value: np.float64 = pa.Field(nullable=True)
    step: np.int8
    count: np.int64

    @pa.check("value", error="is infinite at position {}. Correct it, or mark it missing")
    def _finite(cls, value: pd.Series) -> Any:
        return ~np.isinf(value)

    @pa.check("step", error="has a time that is missing or out of order at position {}. Correct that row")
    def _in_order(cls, step: pd.Series) -> Any:
        return step >= 0

    @pa.check("step", error="repeats a time at position {}. Drop that row, or pass --duplicate-times average")
    def _distinct(cls, step: pd.Series) -> Any:
        return step != 0

    @pa.check("count", error="has no samples. Leave it out, or fill it in")
    def _not_empty(cls, count: pd.Series) -> Any:
        return count > 0


class _OfSeries(_Table):
    series: str


class _OfSample(_OfSeries):
    index: np.int64 = pa.Field(ge=0)
    time: Any = pa.Field(nullable=True)

    @pa.check("time", ignore_na=False, error="times are datetimes, numbers, null or, for unlike clocks, text")
    def _is_clock(cls, time: pd.Series) -> bool:
        return time.dtype.kind in "Mfiu" or time.dtype == "str" or bool(time.isna().all())


class Changepoints(_OfSample):
    """A row for each series that moved at each change. What a method cannot give is null."""

    index: np.int64 = pa.Field(gt=0)
    shift: np.float64 = pa.Field(nullable=True)
    shift_se: np.float64 = pa.Field(nullable=True, ge=0)
    p_value: np.float64 = pa.Field(nullable=True, ge=0, le=1)
    index_low: pd.Int64Dtype = pa.Field(nullable=True, ge=0)
    index_high: pd.Int64Dtype = pa.Field(nullable=True, ge=0)
    before: np.float64 = pa.Field(nullable=True)
    after: np.float64 = pa.Field(nullable=True)
    percent: np.float64 = pa.Field(nullable=True)
    kind: str = pa.Field(isin=KINDS)
    sample_seconds: np.float64 | None = pa.Field(nullable=True, gt=0)  # It is there if slopes were sought.
    # These are there if the input names its samples by commit, version or batch.
    label: str | None = pa.Field(nullable=True)
    label_before: str | None = pa.Field(nullable=True)
    label_low: str | None = pa.Field(nullable=True)
    label_high: str | None = pa.Field(nullable=True)
    label_count: pd.Int64Dtype | None = pa.Field(nullable=True, ge=0)
    diff_url: str | None = pa.Field(nullable=True)
    # These are there for a benchmark tool's results.
    unit: str | None = pa.Field(nullable=True)
    better: str | None = pa.Field(nullable=True, isin=("lower", "higher"))
    # It is there with peer controls.
    scope: str | None = pa.Field(isin=("own", "shared"))

    class Config:
        unique = ["series", "index"]  # noqa: RUF012

    @pa.dataframe_check(error="index lies between index_low and index_high")
    def _within_interval(cls, table: pd.DataFrame) -> Any:
        outside = (table["index"] < table["index_low"]) | (table["index"] > table["index_high"])
        return not outside.any()


class StoredChangepoints(Changepoints):
    """The changepoints of a stored run. `new` marks those that the ledger did not have."""

    new: bool
    id: str = pa.Field(unique=True)


class SeriesTable(_OfSeries):
    """A row a series. `labels` is a JSON object, and `part` names the file that has its decomposition."""

    labels: str
    samples: np.int64 = pa.Field(gt=0)
    detectable_shift: np.float64 = pa.Field(nullable=True, ge=0)
    part: str = pa.Field(nullable=True)

    class Config:
        unique = ["series"]  # noqa: RUF012


class Segments(_OfSeries):
    """A row a segment. `end` is exclusive."""

    start: np.int64 = pa.Field(ge=0)
    end: np.int64
    level: np.float64 = pa.Field(nullable=True)

    @pa.dataframe_check(error="a segment ends after it starts")
    def _not_empty(cls, table: pd.DataFrame) -> Any:
        return bool((table["end"] > table["start"]).all())


class Outliers(_OfSample):
    """A row a sample that is a spike, or part of a burst."""

    value: np.float64


class Contributions(_OfSample):
    """Each series' share of each joint change."""

    share: np.float64 = pa.Field(nullable=True, ge=0, le=1 + ROUNDING)


class Decomposition(_OfSample):
    """A row a sample, in which value = steps + trend + season + residual, and any explained part."""

    value: np.float64 = pa.Field(nullable=True)
    steps: np.float64 = pa.Field(nullable=True)
    trend: np.float64 = pa.Field(nullable=True)
    season: np.float64 = pa.Field(nullable=True)
    residual: np.float64 = pa.Field(nullable=True)
    detector: np.float64 = pa.Field(nullable=True)
    score: np.float64 = pa.Field(nullable=True)
    limit: np.float64 = pa.Field(nullable=True)
    # These two are there with covariates or peers.
    explained: np.float64 | None = pa.Field(nullable=True)
    net: np.float64 | None = pa.Field(nullable=True)

    @pa.dataframe_check(error="the parts add up to the value")
    def _adds_up(cls, table: pd.DataFrame) -> bool:
        parts = [
            table[name].to_numpy()
            for name in ("steps", "trend", "season", "residual", "explained")
            if name in table
        ]
        error = np.abs(sum(parts) - table["value"].to_numpy())
        return not (error > ROUNDING * sum(map(np.abs, parts))).any()


def validate_batch(series: Mapping[str, pd.Series]) -> dict[str, str]:
    """The reason for each series that cannot be analysed. A batch costs little more than one series."""
    if not series:
        return {}
    names = list(series)
    try:
        Samples.validate(_samples(list(series.values())), inplace=True)
    except SchemaError as error:
        if len(names) == 1:
            return {names[0]: f"Series {names[0]!r} {_explain(error)}."}
        halves = names[: len(names) // 2], names[len(names) // 2 :]
        first, second = (validate_batch({name: series[name] for name in half}) for half in halves)
        return first | second
    return {}


def _samples(batch: list[pd.Series]) -> pd.DataFrame:
    # An empty series gets one missing sample, so that it has a row to fail in.
    batch = [series if len(series) else pd.Series([np.nan]) for series in batch]
    columns = {
        "value": np.concatenate([series.to_numpy() for series in batch]),
        "step": np.concatenate([_steps(series.index) for series in batch]),
        "count": np.repeat([np.int64(series.count()) for series in batch], [len(series) for series in batch]),
    }
    return pd.DataFrame(columns, copy=False)


def _steps(time: pd.Index) -> Any:
    steps = np.ones(len(time), np.int8)
    if not (time.is_monotonic_increasing and time.is_unique):
        steps[1:] = np.where(time[1:] > time[:-1], 1, np.where(time[1:] == time[:-1], 0, -1))
    if time.hasnans:
        steps[time.isna()] = -1
    return steps


def _explain(error: SchemaError) -> str:
    if not isinstance(error.check, pa.Check):
        return "does not hold floating-point numbers. Convert it to float64"
    return str(error.check.error).format(error.failure_cases["index"].iloc[0])
