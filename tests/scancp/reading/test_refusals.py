"""Files that are not understood are refused, and no advice in the refusal leads to a wrong reading."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scancp as library
from scancp import InputError

EXPORTS = Path(__file__).parents[2] / "data" / "exports"
OVERRIDES = [{}, {"delimiter": "space"}, {"delimiter": ",", "header": "no"}, {"time_column": "none"}]


@pytest.mark.parametrize("options", OVERRIDES)
@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("influx_line_protocol.lp", "InfluxDB's line protocol.*annotated CSV"),
        ("nem12_meter.csv", "NEM12 file"),
        ("eurostat_weeks.tsv", "Eurostat's TSV.*week 2024W99 or flags in cells such as '1134 p'"),
    ],
)
def test_a_foreign_format_is_named_whatever_the_options(name, cause, options):
    with pytest.raises(InputError, match=cause) as caught:
        library.read(EXPORTS / name, **options)
    assert "--" not in str(caught.value)


def test_columns_of_flags_between_the_periods_are_named():
    with pytest.raises(InputError, match=r"columns without a name, such as 'column \d+'") as caught:
        library.read(EXPORTS / "eurostat_flag_columns.xlsx")
    assert "--" not in str(caught.value)


@pytest.mark.parametrize(
    ("name", "lines", "last"),
    [
        ("analytics_snapshot.csv", [213, 418, 425, 630, 835], ["Engagement"]),
        ("analytics_wide_table_last.csv", [213, 418, 425], ["30 days", "7 days", "1 day"]),
    ],
)
def test_following_the_advice_leads_past_each_stacked_table_to_the_last(name, lines, last):
    options = {}
    for line in lines:
        with pytest.raises(InputError, match=f"a second table starts at line {line}\\.") as caught:
            library.read(EXPORTS / name, **options)
        options = {"skip_rows": int(re.search(r"--skip-rows (\d+)", str(caught.value))[1])}
    assert list(library.read(EXPORTS / name, **options)) == last


@pytest.mark.parametrize("second", ["b", "bc", "bcd"])
def test_a_second_table_far_down_is_found_without_a_known_name_for_its_times(read, second):
    def table(names):
        values = np.random.default_rng(0).normal(size=(1500, len(names)))
        return pd.DataFrame(values, columns=list(names)).to_csv(index_label="Nth day")

    with pytest.raises(InputError, match="a second table starts at line 1503"):
        read(f"{table('az')}\n{table(second)}")
