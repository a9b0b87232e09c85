"""Read JSON Lines, or a JSON array, of objects, arrays or numbers."""

import json
import re
from typing import Any

import numpy as np

from scancp._errors import InputError
from scancp._reading.formats.header import is_comment
from scancp._reading.formats.saved_answers import read_answer
from scancp._reading.options import ReadOptions
from scancp._reading.table import Table, check_unpacked, check_width, column_names, column_of

_START = re.compile(
    rb"(?:\s*(?:(?:#|//|```).*\n|/\*(?:[^*]|\*(?!/))*\*/))*"
    rb'\s*(?:\{\s*["}]|\[\s*(?:[\[{]|(?:-?\d[-+.\deE]*|null|NaN)\s*[,\]]))'
)
_MARK = re.compile(r"\s*(?:(?P<fence>```)|#|//|/\*)")


def is_json(content: bytes) -> bool:
    """Whether UTF-8 text starts as JSON does."""
    return bool(_START.match(content[:10_000]))


def read_records(content: bytes, options: ReadOptions) -> Table:
    """A row for each record. Nested objects give columns such as 'reading.value'."""
    try:
        text = content.decode()
        try:
            whole = json.loads(text)
        except ValueError as error:
            if isinstance(error, json.JSONDecodeError) and _is_one_document(text, options.skip_rows or 0):
                raise InputError(_explain(text, error)) from error
            records = _parse_lines(text, options.skip_rows or 0)
            unit = "line"
        else:
            if (answer := read_answer(whole, options)) is not None:
                return answer
            records = _records(whole)
            unit = "record"
        rows = [_flatten(record) for record in records.values()]
    except RecursionError as error:
        raise InputError("its JSON is nested too deeply. Save a flat record on each line.") from error
    keys = list(dict.fromkeys(key for row in rows for key in row))
    check_width(len(keys), options)
    check_unpacked(8 * len(keys) * len(rows), options)
    names = column_names([key if isinstance(key, str) else "" for key in keys])
    columns = {name: column_of([row.get(key) for row in rows]) for name, key in zip(names, keys, strict=True)}
    return Table(columns, np.array(list(records), np.int64), unit)


def _records(whole: Any) -> dict[int, Any]:
    """The records by their place."""
    if isinstance(whole, dict) and whole and all(isinstance(inner, dict) for inner in whole.values()):
        whole = _keyed_rows(whole) or whole
    if isinstance(whole, dict):
        arrays = {key: value for key, value in whole.items() if isinstance(value, list)}
        if len(set(map(len, arrays.values()))) != 1:
            raise InputError("it is one JSON object, and no table. Save a record on each line.")
        whole = [dict(zip(arrays, cells, strict=True)) for cells in zip(*arrays.values(), strict=True)]
    return dict(enumerate(whole, 1))


def _keyed_rows(objects: dict[str, dict[str, Any]]) -> list[dict[str, Any]]:
    """The records of an object of objects, in which one level's keys are times or row numbers."""
    if all(key[:1].isdigit() for inner in objects.values() for key in inner):
        keys = dict.fromkeys(key for inner in objects.values() for key in inner)
        return [{"": key} | {name: inner.get(key) for name, inner in objects.items()} for key in keys]
    return (
        [{"": key} | inner for key, inner in objects.items()]
        if all(key[:1].isdigit() for key in objects)
        else []
    )


def _is_one_document(text: str, skip: int) -> bool:
    """Whether the text is meant as one JSON value, and not as one on each line."""
    lines = (line.strip() for line in text.split("\n")[skip:])
    content = (line for line in lines if line and not is_comment([line]))
    first = next(content, "")
    if not any(content) or text.lstrip().startswith("/*"):
        return True
    try:
        json.loads(first.removesuffix(","))
    except ValueError:
        return first.endswith(("[", "{", ","))
    return False


def _explain(text: str, error: json.JSONDecodeError) -> str:
    mark = _MARK.match(text, error.pos)
    if not mark:
        return f"line {error.lineno} is not JSON ({error.msg}). Correct that line."
    if mark["fence"]:
        return f"line {error.lineno} is a Markdown fence, which is not JSON. Delete the lines of ```."
    return f"line {error.lineno} has a comment, which JSON does not allow. Delete the file's comments."


def _parse_lines(text: str, skip: int) -> dict[int, Any]:
    records = {}
    for place, line in enumerate(text.split("\n")[skip:], skip + 1):
        if line.strip() and not is_comment([line]):
            try:
                records[place] = json.loads(line.rstrip().removesuffix(","))
            except ValueError as error:
                cause = getattr(error, "msg", error)
                raise InputError(f"line {place} is not JSON ({cause}). Correct that line.") from error
    return records


def _flatten(record: Any) -> dict[str | int, Any]:
    if not isinstance(record, dict):
        return dict(enumerate(record if isinstance(record, list) else [record]))
    flat: dict[str | int, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat |= {f"{key}.{inner}": cell for inner, cell in _flatten(value).items()}
        else:
            flat[key] = value
    return flat
