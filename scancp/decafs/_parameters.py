"""The model's three parameters, and the two ways to give them."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass

from scancp._errors import InputError, check_number


@dataclass(frozen=True)
class Parameters:
    """A random walk seen through AR(1) noise.

    Attributes:
        sd_eta: The standard deviation of the walk's steps. 0 makes the signal piecewise constant.
        sd_nu: The standard deviation of the noise's innovations.
        phi: The noise's autocorrelation at lag 1.
    """

    sd_eta: float
    sd_nu: float
    phi: float

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            object.__setattr__(self, name, check_parameter(name, value))


def check_parameter(name: str, value: object) -> float:
    """Return `value` if the parameter called `name` can take it."""
    if name == "phi":
        return check_number(name, value, low=-1, high=1)
    return check_number(name, value, low=0, ends="[)")


def given_parameters(model_param: object, penalties: object) -> dict[str, float]:
    """Those of sd_eta, sd_nu and phi that either argument of `decafs` fixes."""
    if model_param is not None and penalties is not None:
        raise InputError("Give model_param or penalties, not both: they describe the same model.")
    if isinstance(model_param, Parameters):
        return asdict(model_param)
    given = _entries("model_param", model_param, ("sd_eta", "sd_nu", "phi"))
    for key, value in _entries("penalties", penalties, ("lambda", "gamma", "phi")).items():
        if key == "phi":
            given[key] = value
        else:
            name = "sd_eta" if key == "lambda" else "sd_nu"
            weight = check_number(f"{key}, which is 1 / {name}²,", value, low=0, high=math.inf, ends="(]")
            given[name] = weight**-0.5
    return {name: check_parameter(name, value) for name, value in given.items()}


def _entries(name: str, mapping: object, keys: tuple[str, ...]) -> dict[str, object]:
    if mapping is None:
        return {}
    if not isinstance(mapping, Mapping) or not set(mapping) <= set(keys):
        raise InputError(f"{name} must be a dict with keys among {', '.join(keys)}, not {mapping!r}.")
    return {key: value for key, value in mapping.items() if value is not None}
