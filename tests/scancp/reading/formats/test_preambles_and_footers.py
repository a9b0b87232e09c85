import numpy as np
import pandas as pd
import pytest

from scancp import InputError

A = [3.5, 1.25, 4.5, 1.5, 5.25, 9.5, 2.75, 6.5] * 3
DAYS = pd.date_range("2024-01-01", periods=len(A))
DATED = "date,a\n" + "".join(f"{day:%F},{a}\n" for day, a in zip(DAYS, A, strict=True))
LOG = "".join(f" {100 + row / 2} {a} {-999.25 if row == 1 else 2:.4f}\n" for row, a in enumerate(A))
LAS = (
    "# exported\n~Version\nVERS. 2.0 : CWLS\nWRAP. NO : x\n~Well\nNULL. -999.25 : none\n"
    "~Curve\n#MNEM.UNIT : about\nDEPT.M : depth\nGR  .API : gamma\nRHOB.G/C3 : density\n"
    "~Parameter\nBHT.DEGC 35.5 : bottom\n"
)


@pytest.mark.parametrize("line", ["~A", "~ASCII Log Data", "~A  DEPT GR RHOB"])
def test_a_las_file_has_the_names_and_the_null_that_it_defines(line, read, values):
    text = f"{LAS}{line}\n{LOG}"
    assert values(text) == {"GR": A, "RHOB": [2, None] + [2] * 22}
    assert read(text).series["GR"].index[1] == 100.5


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("WRAP. NO", "WRAP. YES", "WRAP NO"), ("GR  .", "#", "2 curves for 3 columns")],
)
def test_a_las_file_whose_rows_are_not_its_curves_is_refused(old, new, message, read):
    with pytest.raises(InputError, match=message):
        read(f"{LAS.replace(old, new)}~A\n{LOG}")


@pytest.mark.parametrize(
    ("above", "names"), [("site : north", ["column 2", "column 3"]), ("! depth a b", ["a", "b"])]
)
def test_punctuation_names_no_column(above, names, values):
    assert list(values(f"{above}\n{LOG}")) == names


def test_a_header_may_start_with_a_hash_and_hold_colons(values):
    rows = "".join(f"{row},{line}\n" for row, line in enumerate(DATED.split()[1:], 1))
    assert values(f'"Title: 1"\n"#","Date, GMT-05:00","a (S/N: 1)"\n{rows}') == {"a (S/N: 1)": A}


@pytest.mark.parametrize(
    ("above", "last"),
    [("# Missing value: -9999", None), ("NODATA_value -9999", None), ("# Site -9999", -9999)],
)
def test_a_missing_code_that_the_file_declares_is_used(above, last, values):
    assert values(f"{above}\n{DATED}2024-02-01,-9999\n") == {"a": [*A, last]}


@pytest.mark.parametrize(
    "footer", ["Min,1\nMax,9\nAvg,4\n", "Mittelwert,4\n", f",{sum(A)}\n", f",{np.mean(A):.3f}\n"]
)
def test_totals_under_times_are_skipped_and_mentioned(footer, read):
    reading = read(DATED + footer)
    assert reading.series["a"].tolist() == A
    assert "skipped" in reading.summary


def test_a_bare_sum_under_a_column_is_no_sample(values):
    assert values("\n".join(map(str, ["a", *A, sum(A)]))) == {"a": A}
    assert values("a\n" + "0\n" * 20 + "1\n1\n") == {"a": [0] * 20 + [1, 1]}


@pytest.mark.parametrize("row", [",7.5\n", "2024-0x-01,7.5\n", "#REF!,7.5\n"])
def test_a_last_sample_with_a_damaged_time_is_no_total(row, read):
    with pytest.raises(InputError, match=r"line 26.*gives no time"):
        read(DATED + row)


def test_skipping_every_row_blames_the_option(read):
    with pytest.raises(InputError, match="--skip-rows 99 leaves none"):
        read(DATED, skip_rows=99)


@pytest.mark.parametrize("extra", ["OK", "3.3"])
def test_a_cell_that_the_header_lacks_shifts_no_name(extra, read):
    header, *rows = DATED.split()
    reading = read("\n".join([header, *(f"{row},{extra}" for row in rows)]))
    assert reading.series["a"].tolist() == A
    assert "the last column's" in reading.summary


def test_decimal_commas_that_split_their_numbers_are_refused(read):
    with pytest.raises(InputError, match=r"one name too few.*Quote numbers"):
        read(DATED.replace(".", ","))


def test_dates_may_be_row_names(values):
    assert values("a,b\n" + DATED.removeprefix("date,a\n").replace("\n", ",2\n")) == {"a": A, "b": [2] * 24}
