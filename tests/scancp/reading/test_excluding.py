import numpy as np
import pandas as pd
import pytest

import scancp as library
from scancp import InputError


@pytest.fixture
def table(tmp_path):
    def write(index):
        frame = pd.DataFrame(np.random.default_rng(0).normal(size=(len(index), 2)), index, ["a", "b"])
        frame.to_csv(tmp_path / "table.csv", index=index.name is not None)
        return tmp_path / "table.csv"

    return write


def hours(zone=None):
    return pd.date_range("2024-02-28", periods=100, freq="h", tz=zone, name="time")


def missing(series):
    return np.flatnonzero(series.isna()).tolist()


@pytest.mark.parametrize(
    ("index", "options", "rows"),
    [
        (hours(), {"exclude": "2024-02-28T03:00..2024-02-28T05:00"}, [3, 4, 5]),
        (hours(), {"exclude": "2024-02-29..2024-02-29"}, range(24, 48)),
        (hours(), {"exclude": "20240229..20240229"}, range(24, 48)),
        (hours(), {"exclude": "..2024-02"}, range(48)),
        (hours(), {"exclude": ["2024-03-03..", "..2024-02-28T00:30"]}, [0, 96, 97, 98, 99]),
        (hours(), {"exclude": "1709078400..1709082000"}, [0, 1]),
        (hours("UTC"), {"exclude": "2024-02-28T03:00+02:00..2024-02-28T02:00Z"}, [1, 2]),
        (hours("UTC"), {"exclude": "..2024-02-28T03:00", "timezone": "Europe/Oslo"}, [0, 1, 2]),
        (hours(), {"exclude": "..2024-02-28T03:00", "timezone": "Europe/Oslo"}, [0, 1, 2, 3]),
        (pd.Index(np.arange(100) / 2 + 900, name="depth"), {"exclude": "901.5..902.5"}, [3, 4, 5]),
        (pd.RangeIndex(100), {"exclude": "10..12,98.."}, [10, 11, 12, 98, 99]),
        (hours(), {"exclude": "2020..2021"}, []),
    ],
)
def test_an_excluded_period_holds_missing_samples_and_no_row_moves(table, index, options, rows):
    series = library.read(table(index), **options)["a"]
    assert len(series) == 100
    assert missing(series) == list(rows)


def test_a_series_own_periods_add_to_those_of_the_job(table, intake_of):
    series, intake = intake_of(
        table(pd.RangeIndex(100)), exclude="0..1", own_periods=lambda name, labels: ["5..5"] * (name == "b")
    )
    assert missing(series["a"]) == [0, 1]
    assert missing(series["b"]) == [0, 1, 5]
    assert intake.summary().endswith("Excluded 5 samples.")


@pytest.mark.parametrize("period", ["2024-03-01", "..", "9..3", "2024-03-02..2024-03-01", "noon..night"])
def test_what_is_no_period_is_refused(table, period):
    with pytest.raises(InputError, match=r"exclude must be START\.\.END"):
        library.read(table(hours()), exclude=period)


@pytest.mark.parametrize(("index", "period"), [(hours(), "10..20"), (pd.RangeIndex(100), "2024-03-01..")])
def test_a_period_in_other_units_than_the_times_is_refused(table, index, period):
    with pytest.raises(InputError, match="does not suit this series"):
        library.read(table(index), exclude=period)
