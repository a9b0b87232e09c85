"""Waypoint's settings, checked once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from scancp._errors import InputError, check_choice, check_integer, check_number

Calibrated = Literal["calibrated"] | float


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The arguments of `Waypoint`, whose docstring explains them."""

    input_size: int
    encode_size: int
    warmup: int
    retrain_size: int
    buffer_size: int
    k_factor: Calibrated
    h_low: float
    h_high: Calibrated
    prob_tau: float
    epochs_init: int
    epochs_retrain: int
    encoderclass: Callable[..., Any] | None
    encoder_kwargs: Mapping[str, Any] | None
    random_state: int

    def __post_init__(self) -> None:
        least = {"input_size": 2, "buffer_size": 2, "random_state": 0}
        for name in (*least, "encode_size", "warmup", "retrain_size", "epochs_init", "epochs_retrain"):
            value = check_integer(name, getattr(self, name), least=least.get(name, 1))
            object.__setattr__(self, name, value)
        if self.encode_size >= self.input_size:
            raise InputError(
                f"encode_size must be less than input_size ({self.input_size}), not {self.encode_size}: "
                "an autoencoder that can copy its window sees no change."
            )
        for name in ("warmup", "retrain_size"):
            if getattr(self, name) < 2 * self.input_size:
                raise InputError(
                    f"{name} must be at least twice input_size ({self.input_size}), "
                    f"not {getattr(self, name)}. Raise it, or lower input_size."
                )
        for name in ("k_factor", "h_high"):
            if isinstance(value := getattr(self, name), str):
                check_choice(f"{name}, unless it is a number,", value, ("calibrated",))
            else:
                check_number(name, value, low=0)
        check_number("h_low", self.h_low, low=0)
        check_number("prob_tau", self.prob_tau, low=0, high=1, ends="(]")
        if not (self.encoderclass is None or callable(self.encoderclass)):
            raise InputError(f"encoderclass must be a class of autoencoders, not {self.encoderclass!r}.")
        if not isinstance(self.encoder_kwargs, Mapping | None):
            raise InputError(f"encoder_kwargs must be a dict or None, not {self.encoder_kwargs!r}.")

    def windows_in(self, samples: int) -> int:
        return samples - self.input_size + 1
