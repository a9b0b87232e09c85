from functools import partial

import pytest

import scancp


@pytest.fixture(params=["lstsq", "lightning"])
def scan(request):
    """`scan_cp` with each solver."""
    return partial(scancp.scan_cp, solver=request.param)
