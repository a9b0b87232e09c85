"""DeCAFS: shifts in a random walk seen through AR(1) noise, by exact penalised likelihood.

Romano, Rigaill, Runge and Fearnhead (2021), "Detecting Abrupt Changes in the Presence of Local
Fluctuations and Autocorrelated Noise", https://doi.org/10.1080/01621459.2021.1909598.
"""

from scancp.decafs._detector import DeCAFS, decafs
from scancp.decafs._estimate import estimate_parameters
from scancp.decafs._guide import guided_model_selection
from scancp.decafs._moments import best_parameters, cost, estim_var, eval_eta_nu
from scancp.decafs._oil_well import fetch_oil_well
from scancp.decafs._parameters import Parameters
from scancp.decafs._result import DeCAFSResult
from scancp.decafs._simulate import Simulation, data_rwar, data_sinusoidal, scenario_generator

__all__ = [
    "DeCAFS",
    "DeCAFSResult",
    "Parameters",
    "Simulation",
    "best_parameters",
    "cost",
    "data_rwar",
    "data_sinusoidal",
    "decafs",
    "estim_var",
    "estimate_parameters",
    "eval_eta_nu",
    "fetch_oil_well",
    "guided_model_selection",
    "scenario_generator",
]
