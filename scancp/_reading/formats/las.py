"""Read a well log in LAS, whose columns are named in a section of their own, one a line."""

import re
from dataclasses import replace

from scancp._errors import InputError
from scancp._reading.formats.text import declared_missing, read_text
from scancp._reading.options import ReadOptions
from scancp._reading.table import Table, column_names, counted

_START = re.compile(rb"(?:[ \t]*(?:#.*)?\n)*[ \t]*~[Vv]")
_DATA = re.compile(rb"(?im)^[ \t]*~A.*")
_CURVES = re.compile(r"(?ims)^[ \t]*~C[^\n]*(.*?)^[ \t]*~")
_MNEMONIC = re.compile(r"(?m)^[ \t]*([^#\s][^.\n]*)\.")
_WRAPPED = re.compile(r"(?im)^[ \t]*WRAP *\. *YES")


def is_las(content: bytes) -> bool:
    """Whether UTF-8 text has the sections of a LAS file."""
    return bool(_START.match(content) and _DATA.search(content))


def read_las(content: bytes, options: ReadOptions) -> Table:
    """The table of the data section, under the names of the curves."""
    above = content[: next(_DATA.finditer(content)).end()].decode()
    if _WRAPPED.search(above):
        raise InputError("it is a LAS file that wraps each depth over several lines. Save it with WRAP NO.")
    table = read_text(
        content, options.model_copy(update={"skip_rows": above.count("\n") + 1, "header": "no"})
    )
    names = column_names(_MNEMONIC.findall("".join(_CURVES.findall(above))))
    if len(names) != len(table.columns):
        raise InputError(
            f"it defines {counted(len(names), 'curve')} for {counted(len(table.columns), 'column')}. "
            "Correct its ~Curve section."
        )
    columns = dict(zip(names, table.columns.values(), strict=True))
    return replace(table, columns=columns).lacking(declared_missing(above))
