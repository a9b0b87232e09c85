"""Rounding makes a stored decomposition small, and keeps what its columns mean."""

import numpy as np
import pandas as pd
import pytest

import scancp
from scancp._signal import as_signal
from scancp._storage.parquet import from_parquet, to_parquet
from scancp_pipeline.tasks.output.decomposition import lean, whole

T = np.arange(2000)
NOISE = np.random.default_rng(0).normal(size=len(T))
SHAPE = 5.0 * (T >= 900) + 4 * np.sin(T / 300) + 3 * np.sin(T * np.pi / 12)
SERIES = {
    "ordinary": SHAPE + NOISE,
    "tiny": 1e-100 * (SHAPE + NOISE),
    "far off zero": 1e9 + SHAPE + NOISE,
    "gaps": np.where(T % 300 < 40, np.nan, SHAPE + NOISE),
    "noiseless": 1.0 * (T >= 900),
}


def exact_and_stored(y):
    exact = scancp.scan_cp(y, solver="lstsq").components()
    return exact, from_parquet(to_parquet(whole(lean(exact), [as_signal(y)])))


@pytest.mark.parametrize("kind", SERIES)
def test_the_parts_add_up_and_stay_far_within_the_noise(kind):
    exact, stored = exact_and_stored(SERIES[kind])
    assert stored.dtypes.equals(exact.dtypes)
    fitted = ["trend", "season", "residual", "detector", "score"]
    pd.testing.assert_frame_equal(stored.drop(columns=fitted), exact.drop(columns=fitted), check_exact=True)
    parts = stored[["steps", "trend", "season", "residual"]].sum(axis=1, skipna=False)
    np.testing.assert_allclose(parts, exact["value"], rtol=1e-9, atol=1e-15 * exact["value"].abs().max())
    noise = exact["residual"].abs().median()
    np.testing.assert_allclose(stored[fitted[:2]], exact[fitted[:2]], rtol=0, atol=noise / 4000)
    np.testing.assert_allclose(stored[fitted[3:]], exact[fitted[3:]], rtol=1e-4)


def test_a_score_stays_on_its_side_of_the_limit():
    exact = scancp.scan_cp(SERIES["ordinary"], solver="lstsq").components()
    exact["score"] = exact["limit"] * (1 + 1e-9 * np.sign(NOISE))
    stored = lean(exact)
    np.testing.assert_array_equal(stored["score"] > stored["limit"], NOISE > 0)


def test_a_sample_takes_under_20_bytes():
    _, stored = exact_and_stored(np.tile(SHAPE, 10) + np.random.default_rng(0).normal(size=20_000))
    assert len(to_parquet(stored)) < 20 * len(stored)
