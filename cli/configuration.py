"""Make a job from a configuration file and the flags that override it."""

import tomllib
from argparse import Namespace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from scancp._errors import InputError
from scancp._reading.options import ReadOptions
from scancp._storage.addresses import SQLITE
from scancp_pipeline.schemas.alert_rules import Rule
from scancp_pipeline.schemas.job import Analysis, Job
from scancp_pipeline.schemas.settings_check import ALIASES

_Model = TypeVar("_Model", bound=Analysis)

TABLES = ("settings", "read")
READ_KEYS_AT_THE_TOP = {"exclude", "follow"}  # They may also stand under [read].
_MISSING = {
    "inputs": "Name at least one input, on the command line or as inputs in the configuration file.",
    "out": "Say where the results go, with --out or as out in the configuration file.",
}


def configure(model: type[_Model], arguments: Namespace) -> _Model:
    """The checked settings. A job's file also serves `scancp detect`, which stores nothing."""
    given = _read_file(Path(arguments.config)) if arguments.config else {}
    for name in Job.model_fields.keys() - model.model_fields.keys():
        given.pop(name, None)
    flags = [*vars(arguments).items(), *map(_assignment, getattr(arguments, "set", []))]
    given |= {key: value for key, value in flags if key in model.model_fields}
    for table in TABLES:
        given[table] = _overridden(given.get(table, {}), _entries(flags, table))
    try:
        return model.model_validate(given)
    except ValidationError as error:
        raise InputError("\n".join(map(_explain, error.errors()))) from None


def anchored(address: str, folder: Path) -> str:
    """An address whose meaning no longer depends on the working directory."""
    if address.startswith(SQLITE):
        return f"{SQLITE}{folder / Path(address.removeprefix(SQLITE)).expanduser()}"
    return address if "://" in address or address == "-" else str(folder / Path(address).expanduser())


def _read_file(path: Path) -> dict[str, Any]:
    try:
        given = tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read the configuration file {path}: {error.strerror}.") from error
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from error
    for table in TABLES:
        if not isinstance(given.get(table, {}), dict):
            raise InputError(f"{table} in {path} must be a table: write [{table}] above its keys.")
    for key in READ_KEYS_AT_THE_TOP & given.keys():
        if given.setdefault("read", {}).setdefault(key, given[key]) != given.pop(key):
            raise InputError(f"{key} is set twice in {path}: at the top, and under [read]. Leave one out.")
    if isinstance(given.get("inputs"), str):
        given["inputs"] = [given["inputs"]]
    if isinstance(given.get("inputs"), list):
        given["inputs"] = [anchored(str(each), path.parent) for each in given["inputs"]]
    for key in ("out", "events"):
        if isinstance(given.get(key), str):
            given[key] = anchored(given[key], path.parent)
    return given


def _entries(flags: list[tuple[str, Any]], table: str) -> dict[str, Any]:
    """What the flags set in one table of the configuration."""
    entries: dict[str, Any] = {}
    for key, value in flags:
        name = key.removeprefix(f"{table}.")
        if name != key and entries.setdefault(name, value) != value:
            raise InputError(
                f"{name} is set twice. Set it once, to a list such as [24, 168] if it takes several."
            )
    return entries


def _overridden(in_file: dict[str, Any], by_flags: dict[str, Any]) -> dict[str, Any]:
    """A flag replaces the file's key, however each of the two spells it."""
    replaced = {ALIASES.get(name, name) for name in by_flags}
    return {
        name: value for name, value in in_file.items() if ALIASES.get(name, name) not in replaced
    } | by_flags


def _assignment(text: str) -> tuple[str, Any]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not name or not equals:
        raise InputError(f"--set takes NAME=VALUE, such as period=24, not {text!r}.")
    try:
        return f"settings.{name}", tomllib.loads(f"value = {value}")["value"]
    except ValueError:  # A word needs no quotes.
        return f"settings.{name}", value


def _explain(error: ErrorDetails) -> str:
    name = ".".join(part for part in error["loc"] if isinstance(part, str))
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return str(cause)
    if error["type"] in ("missing", "too_short") and name in _MISSING:
        return _MISSING[name]
    if name.split(".")[0] == "rules" and not cause and error["type"] != "literal_error":
        keys = ", ".join(key for key in Rule.model_fields if key != "series")
        return f"{name}: {error['msg']}. Write [[rules]] above each rule, then series, then any of {keys}."
    if error["type"] == "extra_forbidden":
        known = [*Job.model_fields, *(f"read.{each}" for each in ReadOptions.model_fields)]
        hint = "".join(f" Did you mean {each}?" for each in get_close_matches(name, known, n=1, cutoff=0.7))
        return (
            f"The configuration has no key {name!r}.{hint or ' Settings of the method go under [settings].'}"
        )
    return f"{name} {cause}." if cause else f"{name}: {error['msg']}."
