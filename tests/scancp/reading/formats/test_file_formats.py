import bz2
import gzip
import hashlib
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest

from scancp import InputError
from scancp._reading.sources import compression

TIMES = pd.date_range("2024-01-01", periods=12, freq="7h", unit="us", name="time")
VALUES = np.r_[np.random.default_rng(0).normal(size=11).round(3), np.nan]
SAMPLES = {
    "wide": pd.DataFrame({"time": TIMES, "Zürich": VALUES, "b": np.arange(12) ** 2 % 7}),
    "long": pd.DataFrame({"series": ["Zürich"] * 7 + ["007"] * 5, "time": TIMES, "value": VALUES}),
    "one column": pd.DataFrame({"value": np.roll(VALUES, 4)}),
}


def saved(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def workbook(**sheets):
    with pd.ExcelWriter(buffer := io.BytesIO()) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
    return buffer.getvalue()


def text(frame, encoding="utf-8"):
    return frame.to_csv(index=False).encode(encoding)


FORMS = {
    **{
        name: lambda frame, name=name: text(frame, name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")
    },
    "gzip": lambda frame: gzip.compress(text(frame)),
    "bzip2": lambda frame: bz2.compress(text(frame)),
    "xz": lambda frame: lzma.compress(text(frame)),
    "zip": lambda frame: zipped(table=text(frame)),
    "parquet": lambda frame: frame.to_parquet(),
    "indexed parquet": lambda frame: frame.set_axis(np.arange(12) ** 2).to_parquet(),
    "categorical parquet": lambda frame: frame.astype("category").to_parquet(),
    "excel": lambda frame: workbook(notes=pd.DataFrame({"About": ["Version", 2]}), data=frame),
    "json lines": lambda frame: frame.to_json(orient="records", lines=True, date_format="iso"),
    "json array": lambda frame: frame.to_json(orient="records", date_format="iso", indent=2),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("sample", SAMPLES)
def test_every_format_gives_the_clean_files_series(sample, form, read):
    expected, found = read(text(SAMPLES[sample])), read(FORMS[form](SAMPLES[sample]))
    assert (list(found.series), found.rejected) == (list(expected.series), {})
    for name, series in expected.series.items():
        pd.testing.assert_series_equal(found.series[name], series, check_exact=True)


def test_the_hash_is_that_of_the_stored_file(read):
    for form in ("gzip", "parquet"):
        stored = FORMS[form](SAMPLES["wide"])
        assert list(read(stored).hashes.values()) == [hashlib.sha256(stored).hexdigest()]


def test_a_guessed_code_page_is_reported_and_can_be_overridden(read):
    stored = "Температура воздуха,Давление\n1.5,2\n".encode("cp1251")
    assert list(read(stored).series) == ["Температура воздуха", "Давление"]
    assert "cp1251 (--encoding" in read(stored).summary
    assert list(read("温度\n1.5\n".encode("gbk"), encoding="gbk").series) == ["温度"]
    with pytest.raises(InputError, match="not utf-8 text"):
        read(stored, encoding="utf-8")


def test_one_stray_byte_does_not_make_a_second_series(values):
    assert values("series,value\nZürich,1\n".encode() + "Zürich,2\n".encode("cp1252")) == {"Zürich": [1, 2]}


def test_arrays_are_read_a_column_a_series(values):
    assert values(saved(lambda file: np.save(file, np.array([1.5, np.nan], ">f4")))) == {"value": [1.5, None]}
    assert values(saved(lambda file: np.save(file, [[1, 2], [3, 4]]))) == {
        "column 1": [1, 3],
        "column 2": [2, 4],
    }
    records = np.array([("2024-01-02", 1), ("2024-01-01", 2)], [("when", "M8[D]"), ("a", "f8")])
    assert values(saved(lambda file: np.save(file, records))) == {"a": [2, 1]}


def test_a_pickled_array_is_refused_and_never_run(read, tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    with pytest.raises(InputError, match="pickled"):
        read(saved(lambda file: np.save(file, np.array([Trap()]))))
    assert not (tmp_path / "ran").exists()


def test_of_two_sheets_with_tables_the_user_picks_one(read):
    stored = workbook(first=SAMPLES["wide"], second=SAMPLES["long"])
    with pytest.raises(InputError, match=r"'first', 'second'.*--sheet"):
        read(stored)
    assert list(read(stored, sheet="Second").series) == ["Zürich", "007"]
    with pytest.raises(InputError, match="no sheet 'third'"):
        read(stored, sheet="third")


def test_typed_numbers_in_a_sheet_keep_their_value_beside_text_with_decimal_commas(read):
    reading = read(workbook(data=pd.DataFrame({"a": [1.234, "2,5", 3], "b": [1, "#DIV/0!", 2]})))
    assert reading.series["a"].tolist() == [1.234, 2.5, 3]
    assert "row 5, column 'b', holds '#DIV/0!'" in reading.rejected["b"]


def test_json_may_nest_omit_keys_or_hold_bare_numbers(values):
    assert values('{"m": {"a": 1}, "b": 2}\n\n{"b": "3"}\n') == {"m.a": [1, None], "b": [2, 3]}
    assert values('```json\n# log\n{"a": 1},\n{"a": 2}\n```\n') == {"a": [1, 2]}
    assert values("[1.5, null, 2]") == {"value": [1.5, None, 2]}
    assert values('{"a": [1.5, 2], "unit": "m"}') == {"a": [1.5, 2]}


@pytest.mark.parametrize(
    ("stored", "message"),
    [
        (gzip.compress(b"1\n" * 100)[:-9], "cannot be unpacked"),
        (zipped(a="1", b="2"), "holds 2 files"),
        (zipped(**{"[Content_Types].xml": "<"}), "no readable .xlsx"),
        (SAMPLES["wide"].to_parquet()[:-40] + b"PAR1", "damaged"),
        (b"PAR1" + b"\xff" * 60 + SAMPLES["wide"].to_parquet()[64:], "damaged"),
        (b'{"a": 1}\n{"a": 2\n', "line 2 is not JSON"),
        (b'{"a": 1\n{"a": 2}\n', "line 1 is not JSON"),
        (b'[\n{"a": 1},\n{"a": two}\n]', "line 3 is not JSON"),
        (b'```json\n[\n{"a": 1},\n{"a": 2}\n]\n```\n', "line 1 is a Markdown fence"),
        (b"[1, 2, 3]\n```\n", "line 2 is a Markdown fence"),
        (b'# exported\n[{"a": 1}, {"a": 2}]\n', "line 1 has a comment"),
        (b'/* exported\n today */\n{"a": [1, 2]}\n', "line 1 has a comment"),
        (b'[{"a": 1},\n// checked\n{"a": 2}]\n', "line 2 has a comment"),
        (b'{\n"a": [1, 2] // metres\n}\n', "line 2 has a comment"),
        (b"[" * 100_000, "nested too deeply"),
        (saved(lambda file: np.save(file, np.zeros((2, 2, 2)))), "shape"),
        (saved(lambda file: np.save(file, np.zeros(9, complex))), "complex"),
        (saved(lambda file: np.save(file, np.zeros(9)))[:-8], "cannot be read"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_file_is_refused_with_the_cause(stored, message, read):
    with pytest.raises(InputError, match=message):
        read(stored)


@pytest.mark.parametrize("form", ["gzip", "zip", "parquet", "excel", "json lines"])
@pytest.mark.parametrize(
    ("limit", "value"), [("max_file_mb", 1e-4), ("max_unpacked_mb", 1e-4), ("max_columns", 2)]
)
def test_each_limit_refuses_with_its_flag(form, limit, value, read):
    with pytest.raises(InputError, match=f"Raise --{limit.replace('_', '-')}"):
        read(FORMS[form](SAMPLES["wide"]), **{limit: value})


def test_a_file_that_is_measured_before_it_is_unpacked_is_read_whole(values, monkeypatch):
    monkeypatch.setattr(compression, "TRUSTED_BYTES", 10)
    assert values(gzip.compress(b"1.5\n" * 50)) == {"value": [1.5] * 50}
