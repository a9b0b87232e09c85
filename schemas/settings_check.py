"""Check a method's settings against the method's own declaration of them."""

import inspect
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from pydantic import TypeAdapter

from scancp._errors import InputError
from scancp._methods import METHODS
from scancp._scan.settings import ScanSettings

SCAN = "scancp"  # the method whose stages the pipeline runs one by one
ALIASES = {"window": "w"}  # so that a file may spell a setting as its flag does
WORDS = {"none": None, "true": True, "false": False}  # in any case, so that Python's spelling serves too
_ANY_LENGTH = 2**62


def default_settings(method: str) -> dict[str, Any]:
    """Every setting that `method` has, with its default."""
    if method == SCAN:
        return asdict(ScanSettings())
    parameters = inspect.signature(METHODS[method].load()).parameters
    return {name: parameter.default for name, parameter in parameters.items()}


def checked_settings(method: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings under the method's own names, in a fixed order. One that it lacks is refused."""
    if not settings:
        return {}
    defaults, checked = default_settings(method), dict[str, Any]()
    for given, written in settings.items():
        value = WORDS.get(written.lower(), written) if isinstance(written, str) else written
        name = given if given in defaults else ALIASES.get(given, given)
        if name not in defaults:
            raise InputError(
                f"The method {method} has no setting {given!r}. Its settings are {', '.join(defaults)}."
            )
        if isinstance(defaults[name], bool) and not isinstance(value, bool):
            raise InputError(f"{given} must be true or false, not {written!r}.")
        if checked.setdefault(name, value) != value:
            raise InputError(f"{name} is set twice, under two names. Leave one out.")
    if method == SCAN:
        ScanSettings(**checked).for_fit(_ANY_LENGTH)
    else:
        METHODS[method].load()(**checked)._check_settings()
    return dict(sorted(checked.items()))


def settings_form() -> dict[str, Any]:
    """The JSON schema from which Prefect's UI draws its form."""
    scan = TypeAdapter(ScanSettings).json_schema() | {"title": "scancp"}
    return {"anyOf": [scan, {"title": "Another method", "type": "object"}]}
