"""Compare the models over a range of penalties, and pick one."""

import os
from collections.abc import Callable, Mapping
from typing import TypeVar

import pandas as pd

from scancp._errors import InputError, check_choice, check_number
from scancp._signal import as_signal
from scancp.decafs._detector import DeCAFS
from scancp.decafs._estimate import MODELS
from scancp.decafs._observations import Observations
from scancp.decafs._result import DeCAFSResult
from scancp.decafs._solver import default_beta

BETA_FACTORS = (0.25, 0.5, 0.75, 1, 1.5, 2, 3, 5, 10, 20)  # of the default penalty

Fits = Mapping[str, list[DeCAFSResult]]
_Answer = TypeVar("_Answer")


def guided_model_selection(
    data: object,
    *,
    model: str | None = None,
    beta: float | None = None,
    figure: str | os.PathLike[str] | None = None,
) -> DeCAFS:
    """Show what each model finds at ten penalties, take a choice, and print the call that repeats it.

    Args:
        data: One series.
        model: "RWAR", "AR" or "RW". If None, it is asked for, and so is `beta` if that is None too.
        beta: The penalty for a change. By default 2 log n.
        figure: An HTML file to draw the fits in. Without one they are drawn only if there is a question
            to answer: in the notebook, or else in a temporary file.

    Returns:
        The chosen detector, fitted to `data`.
    """
    if model is not None:
        check_choice("model", model, MODELS)
    if beta is not None:
        beta = check_number("beta", beta, low=0)
    signal = as_signal(data, "data")
    usual = default_beta(Observations.of(signal))
    fits = {}
    for name, fixed in MODELS.items():
        detector = DeCAFS(**fixed).fit(signal)
        fits[name] = [detector.set_params(beta=usual * by).predict_result(signal) for by in BETA_FACTORS]
    print(_summarise(fits))
    if figure is not None or model is None:
        from scancp._plots.penalties import draw_penalties, show

        show(draw_penalties(fits, BETA_FACTORS), figure)
    if model is None:
        model = _ask(f"Model ({', '.join(MODELS)}) [RWAR]: ", _read_model)
        if beta is None:
            beta = _ask(f"beta [{usual:.3g}]: ", _read_beta)
    settings = MODELS[model] | ({} if beta is None else {"beta": beta})
    arguments = ", ".join(f"{name}={value!r}" for name, value in settings.items())
    print(f"scancp.DeCAFS({arguments}).fit(data).predict_result(data)")
    return DeCAFS(**settings).fit(signal)


def _summarise(fits: Fits) -> str:
    parameters = pd.DataFrame({name: vars(row[0].estimated_parameters) for name, row in fits.items()})
    counts = pd.DataFrame(
        {name: {f"beta={fit.beta:.3g}": len(fit.changepoints) for fit in row} for name, row in fits.items()}
    )
    return f"Estimates\n{parameters.to_string(float_format='{:.3g}'.format)}\n\nChanges\n{counts}\n"


def _ask(question: str, read: Callable[[str], _Answer]) -> _Answer:
    while True:
        try:
            return read(input(question).strip())
        except InputError as error:
            print(error)
        except (EOFError, OSError, NotImplementedError):
            raise InputError("There is no terminal to ask. Choose with model= and beta= instead.") from None


def _read_model(answer: str) -> str:
    return check_choice("The model", answer.upper() or "RWAR", MODELS)


def _read_beta(answer: str) -> float | None:
    try:
        return check_number("beta", float(answer), low=0) if answer else None
    except ValueError:
        raise InputError(f"beta must be a positive number, not {answer!r}.") from None
