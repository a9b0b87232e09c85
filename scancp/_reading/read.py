"""`scancp.read`."""

import logging
import os
import re
import warnings
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import pandas as pd
from pydantic import ValidationError

from scancp._errors import InputError
from scancp._reading.intake import Intake, require_distinct, sources_of
from scancp._reading.options import ReadOptions
from scancp._reading.sources.continuation import warn_of_continuation
from scancp._set_aside import reasons, require_series
from scancp._storage.addresses import check_address
from scancp._storage.faults import as_os_error

Address = str | os.PathLike[str]


def read(source: Address | Sequence[Address], **options: Any) -> dict[str, pd.Series]:
    """Read series as `scancp detect` does.

    A series that cannot be read is left out with a warning. A guess that would matter if it were wrong gets
    one too. The logger "scancp" says what was read, at the level INFO.

    Args:
        source: A file, a folder, a glob, the address of a bucket, a Prometheus or a database, or a list.
        **options: The command's flags for reading, such as `time_column="logged"` for `--time-column`.

    Returns:
        Each series by its name: floats in time order, with NaN where a sample is missing. The index holds
        the times or depths, if the table has any.

    Raises:
        InputError: If no series can be read, or an option is wrong.
        OSError: If the storage or the server cannot be reached or read.
    """
    inputs = [
        check_address("source", each) for each in (source if isinstance(source, list | tuple) else [source])
    ]
    if not inputs:
        raise InputError("source is an empty list. Name at least one file, folder or s3:// address.")
    checked = _checked(options)
    intake = Intake()
    try:
        with as_os_error():
            named = list(intake.read(sources_of(inputs, checked), checked))
        require_distinct(name for name, _ in named)
        require_series(len(named), intake.rejected, strict=False)
    except InputError as error:
        raise InputError(_with_keywords(str(error))) from None
    logging.getLogger("scancp").info("%s", intake.summary())
    for caution in _cautions(intake):
        warnings.warn(_with_keywords(caution), stacklevel=2)
    return dict(named)


def _checked(options: Mapping[str, Any]) -> ReadOptions:
    known = list(ReadOptions.model_fields)
    for name in options:
        if name not in known:
            hint = "".join(
                f"Did you mean {each}?" for each in get_close_matches(name, known, n=1, cutoff=0.7)
            )
            listed = f"Its options are {', '.join(known)}."
            raise InputError(f"read has no option {name!r}. {hint or listed}")
    try:
        return ReadOptions.model_validate(options)
    except ValidationError as error:
        fault = error.errors()[0]
        name = str(fault["loc"][0])
        cause = str(fault.get("ctx", {}).get("error") or fault["msg"].removeprefix("Input "))
        raise InputError(f"{name} {cause}, not {options[name]!r}.") from None


def _cautions(intake: Intake) -> list[str]:
    cautions = list(intake.doubts)
    if intake.rejected:
        cautions.append("\n".join([f"Set aside {len(intake.rejected):,} series:", *reasons(intake.rejected)]))
    return list(filter(None, [*cautions, warn_of_continuation(intake.spans)]))


def _with_keywords(message: str) -> str:
    """The reader's cures name flags. Add how Python spells them."""
    names = dict.fromkeys(flag.replace("-", "_") for flag in re.findall(r"--([a-z][a-z-]*)", message))
    keywords = ", ".join(f"{name}=" for name in names if name in ReadOptions.model_fields)
    return f"{message} (In Python: {keywords})" if keywords else message
