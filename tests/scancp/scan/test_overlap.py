"""A detector that is spliced from an earlier one equals one made afresh, and costs only what is new."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from scancp._scan.overlap import overlap

KINDS = {
    "noise": lambda rng, n: rng.normal(size=n),
    "rare counts": lambda rng, n: rng.poisson(0.05, n).astype(float),
    "gaps": lambda rng, n: np.where(np.arange(n) % 1000 < 300, np.nan, rng.normal(size=n)),
    "flat": lambda _, n: np.zeros(n),
}


def refitted(values, earlier, w=100):
    return sum(stop - start for start, stop in overlap(values, earlier, w).fresh)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [720, 2000, 43_200])
def test_a_horizon_that_moves_on_needs_only_its_new_windows(kind, n):
    night = int(0.03 * n)
    y = KINDS[kind](np.random.default_rng(0), n + night)
    assert refitted(y[night:], y[:n]) <= night


def test_a_revised_sample_or_a_late_row_costs_the_windows_that_hold_it():
    y = np.random.default_rng(0).normal(size=5000)
    assert overlap(np.where(np.arange(5000) == 3000, 0.0, y), y, 100).fresh == [(2801, 3001)]
    assert overlap(np.insert(y, 3000, 0.0), y, 100).fresh == [(2801, 3001)]
    assert overlap(y, np.empty(0), 100) == ([], [(0, 4801)])


edits = st.tuples(st.integers(0, 300), st.integers(0, 40), st.integers(0, 40))


@given(st.sampled_from(list(KINDS)), st.integers(0, 300), st.lists(edits, max_size=4), st.integers(4, 12))
def test_every_window_is_either_fresh_or_equal_to_the_one_that_it_is_copied_from(kind, n, edits, w):
    rng = np.random.default_rng(0)
    earlier = values = KINDS[kind](rng, n + 2 * w)
    for at, dropped, added in [*edits, (400, 0, 2 * w)]:
        values = np.r_[values[:at], rng.poisson(0.5, added), values[at + dropped :]]
    now, before = (sliding_window_view(each, 2 * w) for each in (values, earlier))
    spliced, (kept, fresh) = np.full(now.shape, np.inf), overlap(values, earlier, w)
    for start, was, length in kept:
        spliced[start : start + length] = before[was : was + length]
    for start, stop in fresh:
        spliced[start:stop] = now[start:stop]
    np.testing.assert_array_equal(spliced, now)
    assert sum(stop - start + w for start, stop in fresh) <= len(now) + w
