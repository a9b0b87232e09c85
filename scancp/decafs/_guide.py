"""Compare the models over a range of penalties, and pick one."""

import os
import sys
import tempfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd

from scancp._errors import InputError, check_choice, check_number
from scancp._signal import as_signal
from scancp.decafs._detector import DeCAFS
from scancp.decafs._estimate import MODELS
from scancp.decafs._result import DeCAFSResult
from scancp.decafs._samples import Samples
from scancp.decafs._solver import default_beta

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

BETA_FACTORS = (0.25, 0.5, 0.75, 1, 1.5, 2, 3, 5, 10, 20)  # of the default penalty
DRAWN_POINTS = 4000  # a line, since the figure holds thirty fits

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
        beta: The price of a change. By default 2 log n.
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
    usual = default_beta(Samples.of(signal))
    fits = {}
    for name, fixed in MODELS.items():
        detector = DeCAFS(**fixed).fit(signal)
        fits[name] = [detector.set_params(beta=usual * by).predict_result(signal) for by in BETA_FACTORS]
    print(_summarise(fits))
    if figure is not None or model is None:
        _show(_draw(fits), figure)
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


def _draw(fits: Fits) -> "Figure":
    """A panel a model, and a slider over the penalties."""
    from plotly.subplots import make_subplots

    figure = make_subplots(rows=len(fits), shared_xaxes=True, subplot_titles=list(fits))
    for panel, row in enumerate(fits.values(), start=1):
        draw = partial(figure.add_scatter, row=panel, col=1, showlegend=False)
        data = row[0].data
        spaced = np.linspace(0, len(data) - 1, min(len(data), DRAWN_POINTS)).round().astype(int)
        draw(x=spaced, y=data[spaced], name="data", mode="markers", marker={"color": "darkgray", "size": 3})
        for by, fit in zip(BETA_FACTORS, row, strict=True):
            at, own = fit.changepoints, {"meta": by, "visible": by == 1}
            x = np.union1d(spaced, np.r_[at - 1, at])
            draw(x=x, y=fit.signal[x], name="signal", mode="lines", line_color="royalblue", **own)
            draw(x=at, y=fit.signal[at], name="change", mode="markers", marker_color="crimson", **own)
    steps = [
        {
            "label": f"{fit.beta:.3g}",
            "method": "restyle",
            "args": [{"visible": [trace.meta in (None, by) for trace in figure.data]}],
        }
        for by, fit in zip(BETA_FACTORS, fits["RWAR"], strict=True)
    ]
    slider = {"steps": steps, "active": BETA_FACTORS.index(1), "currentvalue": {"prefix": "beta = "}}
    return figure.update_layout(sliders=[slider], height=800, template="plotly_white")


def _show(figure: "Figure", path: str | os.PathLike[str] | None) -> None:
    if path is None and "ipykernel" in sys.modules:
        figure.show()
        return
    # Elsewhere `show` waits for a browser, which a remote terminal does not have.
    file = Path(tempfile.mkdtemp(prefix="scancp-"), "fits.html") if path is None else Path(path).resolve()
    figure.write_html(file)
    print(f"The fits are drawn in {file.as_uri()}\n")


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
