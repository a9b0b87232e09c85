"""Random tables, written in random dialects by code that shares nothing with the reader."""

import csv
import gzip
import io

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from scancp._reading.one_source import read_source
from scancp._reading.options import ReadOptions
from scancp._reading.sources.source import Source

NAMES = ["flow", "Température", "pump 2", "a,b", "x;y", 'the "best"', "../up", "=cmd()", "p|q", "<script>"]
TIME_STYLES = ["%FT%T", "%F %R", "%d/%m/%Y %R", "%m/%d/%Y %I:%M %p", "%d.%m.%y %T", "%d %b %Y %R", "epoch"]

dialects = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from(",;\t| "),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "marks": st.sampled_from([".", ",", ".,", ",.", ",\u00a0", ".'"]),
        "missing": st.sampled_from(["", "NA", "null", "#N/A", "-"]),
        "time_style": st.sampled_from(TIME_STYLES),
        "case": st.sampled_from([str.lower, str.upper, str.title]),
        "preamble": st.sampled_from(
            [[], ["Monthly report", ""], ["# Exported: 2020-04-23", "# by me, again"]]
        ),
        "shuffled": st.booleans(),
        "packed": st.booleans(),
    }
)


def spell_number(value, dialect):
    if np.isnan(value):
        return dialect["missing"] or "NA" * (dialect["delimiter"] == " ")
    decimal, thousands = dialect["marks"][0], dialect["marks"][1:]
    return f"{value:,.2f}".translate({ord("."): decimal, ord(","): thousands})


def spell_time(time, dialect):
    return (
        str(int(time.timestamp())) if dialect["time_style"] == "epoch" else f"{time:{dialect['time_style']}}"
    )


def write(frame, shape, dialect, rng):
    cells = frame.map(spell_number, dialect=dialect)
    times = [spell_time(time, dialect) for time in frame.index]
    if shape == "wide":
        header, rows = (
            [dialect["case"]("time"), *frame],
            [[t, *row] for t, row in zip(times, cells.values, strict=True)],
        )
    elif shape == "long":
        header = list(map(dialect["case"], ["series", "time", "value"]))
        rows = [[name, t, cell] for name in frame for t, cell in zip(times, cells[name], strict=True)]
    else:
        header, rows = ["value"], cells.values[:, :1].tolist()
    if dialect["shuffled"] and shape != "one column":
        rng.shuffle(rows)
    text = io.StringIO("", newline="")
    text.writelines(line + dialect["line_end"] for line in dialect["preamble"])
    style = {
        "delimiter": dialect["delimiter"],
        "quoting": dialect["quoting"],
        "lineterminator": dialect["line_end"],
    }
    csv.writer(text, **style).writerows([header, *rows])
    content = text.getvalue().encode(dialect["encoding"])
    return gzip.compress(content) if dialect["packed"] else content


@settings(max_examples=200)
@given(
    dialect=dialects,
    shape=st.sampled_from(["wide", "long", "one column"]),
    names=st.lists(st.sampled_from(NAMES), min_size=1, max_size=4, unique=True),
    seed=st.integers(0, 2**16),
)
def test_a_random_table_in_a_random_dialect_reads_back(dialect, shape, names, seed):
    rng = np.random.default_rng(seed)
    length = rng.integers(20, 50)
    values = rng.normal(0, 10 ** rng.uniform(0, 6), (length, len(names))).round(2)
    values[:-1][rng.random((length - 1, len(names))) < 0.1] = np.nan
    times = pd.date_range("2021-03-09 01:30", periods=length, freq=f"{rng.integers(9, 60)}h")
    frame = pd.DataFrame(values, times, names)

    reading = read_source(Source("-", "table", content=write(frame, shape, dialect, rng)), ReadOptions())

    if shape == "one column":
        frame = pd.DataFrame({"value": values[:, 0]})
    assert (set(reading.series), reading.rejected) == (set(frame), {})
    for name, series in reading.series.items():
        np.testing.assert_array_equal(series, frame[name])
        assert series.index.tolist() == frame.index.tolist()
