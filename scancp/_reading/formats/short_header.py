"""Complete a header that has one name fewer than the rows have cells."""

import re
from collections.abc import Sequence

import pandas as pd

from scancp._errors import InputError
from scancp._reading import vocabulary
from scancp._reading.columns.traits import wanders
from scancp._reading.options import ReadOptions
from scancp._reading.table import quote
from scancp._reading.values.cells import Kind, kind_of


def unnamed_place(names: Sequence[str], rows: Sequence[Sequence[str]], options: ReadOptions) -> int:
    """Which column has no name: the first, as R writes its row names, or the last, as an added flag is."""
    columns = list(zip(*rows, strict=True))
    first, second = (kind_of(cells[-1], options) for cells in columns[:2])
    timed = vocabulary.is_time(names[0]) or (
        " " in vocabulary.words(names[0]) and vocabulary.may_be_time(names[0])
    )
    if second is Kind.TIME and (timed or first is not Kind.TEXT):
        return 0
    if first is Kind.TIME:
        row_names = not timed or vocabulary.is_distance(names[0])
    else:
        row_names = len(set(columns[0])) == len(rows) and (first is Kind.TEXT or _are_whole(columns[0]))
        if (
            row_names
            and timed
            and wanders(pd.to_numeric(pd.Series(columns[1]), errors="coerce").to_numpy(float))
        ):
            raise InputError(_explain(names, rows[-1], "Add the name that is missing"))
    if not row_names and _are_whole(columns[-2]) and _are_whole(columns[-1]):
        raise InputError(
            _explain(names, rows[-1], "Quote numbers that have a comma, or add the missing name")
        )
    return 0 if row_names else len(names)


def _are_whole(cells: Sequence[str]) -> bool:
    return all(re.fullmatch(r"-?\d+", cell) for cell in cells)


def _explain(names: Sequence[str], row: Sequence[str], cure: str) -> str:
    return (
        f"its header, {quote(', '.join(names))}, has one name too few for rows such as "
        f"{quote(', '.join(row))}. {cure}, or pass over the header with --skip-rows and --header no."
    )
