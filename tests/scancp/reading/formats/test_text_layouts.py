import re

import pytest

from scancp import InputError

ROWS = "2024-01-01,1.5,10.25\n2024-01-02,2.5,20.25\n2024-01-03,3.5,30.25\n"
CLEAN = f"date,a,b\n{ROWS}"
ANSWER = {"a": [1.5, 2.5, 3.5], "b": [10.25, 20.25, 30.25]}
FRACTIONS = "".join(f"{row}.5,{9 - row}.25,1.75\n" for row in (3, 1, 4, 1, 5, 9, 2, 6))

SAME_TABLE = {
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned": "  " + CLEAN.replace(",", "   "),
    "tabs and spaces": CLEAN.replace(",", " \t", 3).replace(",", "  "),
    "aligned with tabs": CLEAN.replace(",", "\t\t"),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "padded quotes": re.sub(r"[^,\n]+", r' "\g<0>" ', CLEAN),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "trailing delimiter on rows": "date,a,b\n" + ROWS.replace("\n", ",\n"),
    "trailing delimiter on header": f"date,a,b,\n{ROWS}",
    "empty margins": ",,,,\n" + re.sub(r".+", r",\g<0>,", CLEAN) + ",,,,\n",
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "title": f"Report, 2024\n\n{CLEAN}",
    "padded title": f"Report,,\n,,\n{CLEAN}",
    "details": f"Station,1234\nExported,2024-05-01\n2024\n{CLEAN}",
    "padded details": f"Station,1234,\nHeight,12.5,\n{CLEAN}",
    "comments": "# a, b, c, d\n" + CLEAN.replace("\n2024-01-02", "\n# checked, by, Ann\n#ok\n2024-01-02"),
    "commented header": f"# Source: here\n# {CLEAN}",
    "commented header with spaces": f"# {CLEAN.replace(',', ' ')}",
    "hint for excel": f"sep=,\n{CLEAN}",
    "code fence": f"```csv\n{CLEAN}```\n",
    "units": f"date,a,b\nUTC,°C,hPa\n{ROWS}",
    "dashes for units": f"date,a,b\n,-,-\n{ROWS}",
    "logger header": f"TOA5,mast,CR1000,12\ndate,a,b\nTS,mV,degC\n,Avg,Smp\n{ROWS}",
    "group names": f"When,Readings,\n{CLEAN}",
    "total": f"{CLEAN}Total,7.5,60.75\n",
    "footnote": f"{CLEAN}\nSource: the mast\n(3 rows)\n",
    "joined files": CLEAN.replace("\n2024-01-03", "\ndate,a,b\n2024-01-03"),
    "row names of r": '"date" "a" "b"\n' + re.sub(r"(.*0(\d)),(.*),", r'"\2" \1 \3 ', ROWS),
    "index of pandas": ",date,a,b\n" + re.sub(r".*0(\d),", r"\g<1>0,\g<0>", ROWS),
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_a_table_saved_another_way_gives_the_same_series(form, read, values):
    assert values(SAME_TABLE[form]) == ANSWER
    assert read(SAME_TABLE[form]).series["a"].index.day.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1\n2\n\n4\n\n\n", [1, 2, None, 4]),
        ("\n\nvalue\n\n1\n2\nNA\n", [1, 2, None]),
        ('value\n""\n1\n2\n', [None, 1, 2]),
        ("NA\n-\n1\n2\n", [None, None, 1, 2]),
        ("#N/A\n1\n# checked\n#N/A\n2\n", [None, 1, None, 2]),
        ("A title\n\nvalue\n  1\n  2\n", [1, 2]),
        ("value\n12,5\n13,25\n9,0\n", [12.5, 13.25, 9]),
        ('value\n3,92\n""\n""\n10,16\n', [3.92, None, None, 10.16]),
        ("12,5\n13\n9,75\n", [12.5, 13, 9.75]),
        ("12,5\n13,05\n9,75\n", [12.5, 13.05, 9.75]),
        ("1 234,5\n987,25\n", [1234.5, 987.25]),
        ("value\n1,234.5\n987.25\n", [1234.5, 987.25]),
        ("1,\n2,\n,\n3,\n", [1, 2, None, 3]),
        ("1\n2\n3\n4\n5\n6\n", [1, 2, 3, 4, 5, 6]),
        ("7\n", [7]),
    ],
)
def test_one_column_keeps_every_sample_in_its_place(text, expected, values):
    assert values(text) == {"value": expected}


def test_empty_cells_without_a_time_are_missing_samples_but_a_blank_line_is_not(values):
    assert values("a,b\n1,2\n,\n\n3,4\n5\n") == {"a": [1, None, 3, 5], "b": [2, None, 4, None]}


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("0,1,2", ["0", "1", "2"]),
        ("a,a,a (2)", ["a", "a (3)", "a (2)"]),
        ("a,,PM 2.5", ["a", "column 2", "PM 2.5"]),
        ('../x,"=cmd(),",<script>', ["../x", "=cmd(),", "<script>"]),
        ("Zu\u0308rich, b ,C", ["Zürich", "b", "C"]),
        ("m,s,V", ["m", "s", "V"]),
    ],
)
def test_each_column_gets_a_name_of_its_own(header, names, values):
    found = values(f"{header}\n{FRACTIONS}")
    assert list(found) == names
    assert len(found[names[0]]) == 8


@pytest.mark.parametrize("corner", ["date", "", "when"])
def test_numbers_can_name_the_series_beside_a_time(corner, values):
    rows = "".join(f"2024-01-0{day},{day},{2 * day}\n" for day in (1, 3, 4, 6, 7, 9))
    assert list(values(f"{corner},101,102\n{rows}")) == ["101", "102"]


@pytest.mark.parametrize(
    ("text", "asked", "answer", "lengths"),
    [
        (f"101,102,103\n{FRACTIONS}", "--header yes", {"header": "yes"}, [8, 8, 8]),
        (f"101,102,103\n{FRACTIONS}", "--header no", {"header": "no"}, [9, 9, 9]),
        ("0\n" + "1.5\n" * 8, "--header yes", {"header": "yes"}, [8]),
        ("12,5\n17,2\n9,7\n", "--delimiter none", {"delimiter": "none"}, [3]),
        ("12,5\n17,2\n9,7\n", "--delimiter comma", {"delimiter": "comma"}, [3, 3]),
        ('Flow report\n""\n1\n2\n', "--skip-rows 2", {"skip_rows": 2}, [2]),
        ('flow rate\n""\n1\n2\n', "--header yes", {"header": "yes"}, [3]),
    ],
)
def test_an_ambiguous_layout_names_the_option_that_settles_it(text, asked, answer, lengths, values):
    with pytest.raises(InputError, match=asked):
        values(text)
    assert [len(one) for one in values(text, **answer).values()] == lengths


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("about 1.5\n2.5\n3.5\n", "line 1"),
        ("#DIV/0!\n2.5\n3.5\n", "line 1"),
        ("value\noops\n2.5\n3.5\n", "line 2"),
        ("level\noops\n2.5\n3.5\n", "line 2"),
        ("a,b\nERR,ERR\n2.5,1\n3.5,2\n", "line 2"),
        ("a,b\noops,1\n2.5,1\n3.5,2\n", "line 2"),
        ("oops,1.5\n2.5,1\n3.5,2\n", "line 1"),
        ("2.5\n3.5\noops\n", "line 3"),
        ("value\n2,5\n3,5\noops\n", "line 4"),
    ],
)
def test_a_damaged_first_or_last_row_is_not_taken_for_a_header_or_a_footnote(text, place, read):
    assert place in next(iter(read(text).rejected.values()))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        ("date,a\n", "no rows of data"),
        ("name\nAnn\nBob\n", "no column of numbers: line 2, column 'name', holds 'Ann'"),
        (f"{CLEAN}2024-01-04,1,234.5,2\n", "line 5 has 4 cells where the table has 3"),
        ("a b\n1 2\n3 4\n5\n6 7\n", "line 4 has 1 cell where the table has 2"),
        ('a,note\n1,ok\n2,"12 inch\n3,ok\n4,ok\n', "quote in line 3"),
        ("name,2024-01,2024-02,2024-03\nx,1.5,2,3\ny,4,5,6\n", "Transpose"),
        (",".join(["0.5"] * 50), "1 row and 50 columns.*Transpose"),
        (b"ARROW1\x00\x00\xff\xff\xff\xff\x10\x01", "no text"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x01\x02", "no text"),
    ],
)
def test_a_file_that_is_no_table_is_refused_with_the_cause(text, message, read):
    with pytest.raises(InputError, match=f"table.csv: .*{message}"):
        read(text)


@pytest.mark.parametrize("gap", ["", "\n", "# a comment\n"])
def test_lines_are_counted_as_an_editor_does_in_a_long_file(gap, read):
    rows = "0.5,1\n" * 1500
    reading = read(f"Title\na,b\n{rows}{gap}{rows}x,1\n{rows}")
    assert f"line {3003 + bool(gap)}, column 'a', holds 'x'" in reading.rejected["a"]
    assert len(reading.series["b"]) == 4501


def test_a_long_column_keeps_its_empty_lines(values):
    assert values("0.5\n\n1.5\n" * 600) == {"value": [0.5, None, 1.5] * 600}


def test_names_with_spaces_and_digits_do_not_make_space_the_delimiter(values):
    for delimiter in "\t,":
        rows = [("series", "value"), *[("pump 2001 a", "5"), ("pump 2002 b", "6")] * 2]
        assert list(values("\n".join(map(delimiter.join, rows)))) == ["pump 2001 a", "pump 2002 b"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("series,value\n" + "pump 2001,5\npump 2002,6\n" * 2, {"pump 2001": [5, 5], "pump 2002": [6, 6]}),
        ("series value\n" + "a,b 1,5\nc,d 2,5\n" * 2, {"a,b": [1.5, 1.5], "c,d": [2.5, 2.5]}),
        ("time flow\n2021-03-09T01:30:00 26,5\n2021-03-09T02:30:00 27,5\n", {"flow": [26.5, 27.5]}),
    ],
)
def test_the_header_decides_between_spaces_and_commas(text, expected, values):
    assert values(text) == expected


def test_the_summary_says_in_one_line_what_was_used_and_skipped(read):
    text = "Report\nid,date,a,note\n7,2024-01-02,1.5,ok\n8,2024-01-01,2.5,ok\nTotal,,4,\n"
    assert read(text).summary.split("table.csv: ")[1] == (
        "2 rows, 1 series from 'a'; time from 'date'; ignored 'id', 'note'; skipped 1 line above the data; "
        "skipped 1 line of comments or totals; sorted by time."
    )


def test_the_summary_says_that_an_empty_line_was_counted_as_a_sample(read):
    assert read("value\n1\n\n2\n").summary.endswith("no time column; 1 missing sample.")


def test_the_well_log_is_one_series(well_log_path, read):
    (series,) = read(well_log_path).series.values()
    assert series.tolist() == [float(line) for line in well_log_path.read_text().split()]
