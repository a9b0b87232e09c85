"""Fill Numba's cache before the tests, so that their processes do not each compile the same kernels."""

import numpy as np

import scancp
from scancp._methods import METHODS

if __name__ == "__main__":
    t = np.arange(600)
    signal = 6.0 * (t >= 300) + 2 * np.sin(2 * np.pi * t / 24)
    table = np.random.default_rng(0).normal(size=(len(t), 2)) + signal[:, None]
    for method in METHODS.values():
        method.load()().fit_predict(table[:, 0])
    scancp.scan_cp_multi_sync(table)
    scancp.Monitor().update(table[:, 0])
