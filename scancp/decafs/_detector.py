"""DeCAFS as a function and as an estimator."""

from collections.abc import Mapping
from typing import Any

from scancp._errors import check_number
from scancp._estimator import Detector
from scancp._signal import Signal, as_signal
from scancp.decafs._estimate import complete_parameters, warn_of_estimation
from scancp.decafs._observations import Observations
from scancp.decafs._parameters import Parameters, given_parameters
from scancp.decafs._result import DeCAFSResult
from scancp.decafs._solver import solve


class DeCAFS(Detector[DeCAFSResult]):
    """Find shifts in a random walk seen through AR(1) noise, by exact penalised likelihood.

    `fit` estimates each parameter that is None, given the others.

    Args:
        sd_eta: The standard deviation of the walk's steps. 0 makes the signal piecewise constant.
        sd_nu: The standard deviation of the noise's innovations.
        phi: The noise's autocorrelation at lag 1, between -1 and 1.
        beta: The penalty for a change. By default 2 log n, for the n samples being searched.

    Attributes:
        sd_eta_, sd_nu_, phi_: The parameters in use, whether estimated or given.
    """

    def __init__(
        self,
        *,
        sd_eta: float | None = None,
        sd_nu: float | None = None,
        phi: float | None = None,
        beta: float | None = None,
    ) -> None:
        self.sd_eta = sd_eta
        self.sd_nu = sd_nu
        self.phi = phi
        self.beta = beta

    def _fit(self, signal: Signal) -> None:
        self._checked_beta()
        given = given_parameters({"sd_eta": self.sd_eta, "sd_nu": self.sd_nu, "phi": self.phi}, None)
        found = complete_parameters(Observations.of(signal), given)
        self.sd_eta_ = found.sd_eta
        self.sd_nu_ = found.sd_nu
        self.phi_ = found.phi

    def _detect(self, signal: Signal) -> DeCAFSResult:
        parameters = Parameters(self.sd_eta_, self.sd_nu_, self.phi_)
        return solve(signal, Observations.of(signal), parameters, self._checked_beta())

    def _outputs(self, result: DeCAFSResult) -> dict[str, Any]:
        return {"signal": result.signal}

    def _check_settings(self) -> None:
        self._checked_beta()
        given_parameters({"sd_eta": self.sd_eta, "sd_nu": self.sd_nu, "phi": self.phi}, None)

    def _checked_beta(self) -> float | None:
        return None if self.beta is None else check_number("beta", self.beta, low=0)


def decafs(
    data: object,
    beta: float | None = None,
    model_param: Parameters | Mapping[str, float] | None = None,
    penalties: Mapping[str, float] | None = None,
    warning_message: bool = False,
) -> DeCAFSResult:
    """Find shifts in a random walk seen through AR(1) noise (Romano, Rigaill, Runge and Fearnhead, 2021).

    Args:
        data: One series. NaN and gaps in a time index are missing samples.
        beta: The penalty for a change. By default 2 log n.
        model_param: The result of `estimate_parameters`, or a dict with any of "sd_eta", "sd_nu" and
            "phi". What it leaves out is estimated.
        penalties: Instead of `model_param`: "lambda" (1 / sd_eta²), "gamma" (1 / sd_nu²) and "phi".
        warning_message: Warn if a parameter is estimated.
    """
    signal = as_signal(data, "data")
    detector = DeCAFS(beta=beta, **given_parameters(model_param, penalties))
    if warning_message and None in (detector.sd_eta, detector.sd_nu, detector.phi):
        warn_of_estimation()
    return detector.fit(signal).predict_result(signal)
