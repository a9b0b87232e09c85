"""The quick moving statistics equal their definitions, worked out window by window."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from scancp._scan.calibrated.contrasts import JUMPS
from scancp._scan.calibrated.jumps import PIECE, jumps
from scancp._scan.calibrated.running import running_least, running_median, running_ranks

TIED = st.lists(st.integers(-4, 4), min_size=1, max_size=40).map(lambda each: np.array(each, float))


@given(TIED, st.integers(1, 40))
def test_every_rank_of_every_window(values, width):
    width = min(width, len(values))
    ordered = np.sort(sliding_window_view(values, width))
    assert running_ranks(values, width, range(width)).tolist() == ordered.T.tolist()
    assert running_least(values, width).tolist() == ordered[:, 0].tolist()


@given(TIED, st.integers(0, 4))
def test_a_running_median_stops_at_the_ends(values, reach):
    width = min(2 * reach + 1, len(values))
    starts = (np.arange(len(values)) - reach).clip(0, len(values) - width)
    assert running_median(values, reach).tolist() == [
        sorted(values[k : k + width])[width // 2] for k in starts
    ]


@pytest.mark.parametrize("spike", [0, 1e12])
@pytest.mark.parametrize("n", [12, 13, 513, PIECE, PIECE + 1, 2 * PIECE + 700])
def test_a_jump_is_the_z_score_of_a_step_beside_a_polynomial(n, spike):
    rng = np.random.default_rng(n)
    y = rng.normal(size=n).cumsum()
    y[0] += spike
    for (half, degree), row in zip(JUMPS, jumps(y, JUMPS), strict=True):
        length = min(2 * half, n)
        trend = np.vander(np.linspace(-1, 1, length), degree + 1)
        assert len(row) == n
        for at in [1, n - 1, *rng.integers(1, n, 12)]:
            start = int(np.clip(at - half, 0, n - length))
            step = 1.0 * (np.arange(start, start + length) >= at)
            step -= trend @ np.linalg.lstsq(trend, step)[0]
            expected = step @ y[start : start + length] / np.linalg.norm(step)
            assert row[at] == pytest.approx(expected, abs=1e-6 + 1e-10 * spike * (start == 0))
