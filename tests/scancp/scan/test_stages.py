"""The stages that the pipeline caches."""

import numpy as np
import pandas as pd
import pytest

import scancp
from scancp._scan import stages
from scancp._scan.settings import ScanSettings
from scancp._signal import as_series

T = np.arange(2400)
NOISE = np.random.default_rng(0).normal(size=len(T))
SEASONAL = NOISE + 3 * np.sin(T * np.pi / 12) + 6 * (T >= 700) + 1.0 * (T >= 1700) + 30 * (T == 99)


@pytest.mark.parametrize("y", [SEASONAL, NOISE], ids=["seasonal", "quiet"])
def test_one_stored_search_serves_every_alpha(y):
    plain = ScanSettings(solver="lstsq")
    prepared = stages.prepare(as_series(y), plain)
    detector = stages.build_detector(scancp.fit_mlp(y, w=prepared.fit.w, solver="lstsq"))
    stored = stages.search(prepared, detector, plain).to_arrays()
    for options in ({"alpha": 0.5}, {"alpha": 1e-9}, {"kinds": ("level", "slope")}):
        settings = ScanSettings(solver="lstsq", **options)
        assert settings.for_search() == plain
        result = stages.decompose(prepared, detector, settings, found=stages.Search.from_arrays(stored))
        direct = scancp.scan_cp(y, solver="lstsq", **options)
        pd.testing.assert_frame_equal(result.to_frame(), direct.to_frame())
        pd.testing.assert_frame_equal(result.components(), direct.components())
