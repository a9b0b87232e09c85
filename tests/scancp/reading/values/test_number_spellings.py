import pytest

from scancp import InputError


def column(*cells, header="value"):
    return f"{header};note\n" + "".join(f"{cell};ok\n" for cell in cells)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "12,345,678", "-0.25"], [1234.5, 12345678, -0.25]),
        (["1.234,5", "1.234", "7"], [1234.5, 1234, 7]),
        (["1\u00a0234,5", "2 000", "3\u202f000,25"], [1234.5, 2000, 3000.25]),
        (["1'234.5", "1\u2019000"], [1234.5, 1000]),
        (["12,34,567.5", "1,000"], [1234567.5, 1000]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1.234", "2.345"], [1.234, 2.345]),
        (["1,5e3", "2,5", "1.5E-2"], [1500, 2.5, 0.015]),
        (["1.5D+02", "+2", ".5", "3."], [150, 2, 0.5, 3]),
        (["\u22121.5", "(2.5)", "3.5-", "１２．５"], [-1.5, -2.5, -3.5, 12.5]),  # noqa: RUF001
        (["$1,200.50", "-$3.25", "($4.00)", "5.5 €", "6%"], [1200.5, -3.25, -4, 5.5, 6]),
        (["0.1", "0.30000000000000004", "1e-320"], [0.1, 0.1 + 0.2, 1e-320]),
        (["1.5", "NA", "null", "#N/A", "-", "", " n/a ", "NaN", "2"], [1.5, *[None] * 7, 2]),
        (["1,5", "NA", "NULL", "#N/A", "-", "", "nan", "2"], [1.5, *[None] * 6, 2]),
    ],
)
def test_numbers_are_read_as_they_were_meant(cells, expected, values):
    assert values(column(*cells)) == {"value": expected}


@pytest.mark.parametrize(("other", "meant"), [("0,5", 1.234), ("0.5", 1234)])
def test_a_column_that_leaves_the_decimal_mark_open_takes_that_of_the_others(other, meant, values):
    assert values(f"a;b\n1,234;{other}\n1,234;{other}\n")["a"] == [meant, meant]


@pytest.mark.parametrize(
    ("cells", "with_point", "with_comma"),
    [(["1,234", "954"], 1234, 1.234), (["1.234", "954", "987"], 1.234, 1234)],
)
def test_a_mark_that_nothing_settles_is_asked_for(cells, with_point, with_comma, values):
    with pytest.raises(InputError, match=rf"line 2, column 'value', holds '{cells[0]}'.*--decimal"):
        values(column(*cells))
    assert values(column(*cells), decimal=".")["value"][0] == with_point
    assert values(column(*cells), decimal=",")["value"][0] == with_comma


@pytest.mark.parametrize(
    "cell", ["oops", "1.2.3", "12,5", "#DIV/0!", "inf", "1e999", "10²", "<0.5", "0x1F", "1_0"]
)
def test_a_cell_that_is_no_number_sets_aside_its_series_alone(cell, read):
    reading = read(f"a;b\n1.5;1\n2.5;2\n{cell};3\n4.5;4\n")
    assert f"line 4, column 'a', holds '{cell}'" in reading.rejected["a"]
    assert list(reading.series) == ["b"]


@pytest.mark.parametrize(
    "cells",
    [
        ["1.5", "ERR", "ERR", "ERR", "ERR"],
        ["950 ms", "1.2 kB", "1.3 kB"],
        ["950", "1.2k", "1.3k"],
        ["I/O Timeout"] * 3,
    ],
)
def test_a_column_that_is_mostly_damaged_is_not_taken_for_text(cells, read):
    assert list(read("a;b\n" + "".join(f"{cell};0.5\n" for cell in cells)).rejected) == ["a"]


@pytest.mark.parametrize("unit", [" kg", "kW", " °C", " m/s"])
def test_a_unit_that_every_number_has_is_dropped(unit, values):
    assert values(f"a;b\n1,5{unit};1\nundefined;1\n-3{unit};1\n")["a"] == [1.5, None, -3]


def test_true_and_false_are_a_series_where_there_is_no_other(values):
    assert values("date,on\n2024-01-01,False\n2024-01-02,TRUE\n") == {"on": [0, 1]}


def test_a_bad_cell_in_a_long_table_spares_the_other_series(read):
    reading = read("series,value\na,1\nb,2\na,x\nb,4\n")
    assert "line 4" in reading.rejected["a"]
    assert reading.series["b"].tolist() == [2, 4]


def test_the_user_can_name_more_marks_of_a_missing_sample(values):
    assert values(column("ERR", "1.5", "-999.0", "inf"), missing="ERR,-999,inf") == {
        "value": [None, 1.5, None, None]
    }
