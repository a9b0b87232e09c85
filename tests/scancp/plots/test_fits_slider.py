import numpy as np
import pytest

import scancp

Y = np.random.default_rng(0).normal(size=500) + 5 * (np.arange(500) >= 250)


@pytest.fixture(scope="module")
def fits():
    return scancp.fit_mlp(Y, w=40, solver="lstsq")


def stops(figure):
    return [int(step.label) for step in figure.layout.sliders[0].steps]


def test_each_stop_shows_a_large_window_and_its_two_halves(fits):
    figure = scancp.plot_mlp_fits_interactive(Y, fits, step=100, start=20, w=40)
    assert stops(figure) == [20, 120, 220, 320, 420]
    data = figure.layout.sliders[0].steps[2].args[0]
    for place, fit in enumerate([fits.large[220], fits.small[220], fits.small[260]]):
        np.testing.assert_allclose([data["x"][place], data["y"][place]], [fit[:, 2], fit[:, 1]])


@pytest.mark.parametrize(
    ("given", "drawn"), [(None, set()), (np.nan, set()), (250, {250}), ([9, 250], {9, 250})]
)
def test_changepoints_are_drawn_if_given(fits, given, drawn):
    figure = scancp.plot_mlp_fits_interactive(Y, fits, given)
    assert {x for trace in figure.data if trace.name == "change" for x in trace.x} - {None} == drawn


def test_a_start_beyond_the_series_shows_the_last_window(fits):
    assert stops(scancp.plot_mlp_fits_interactive(Y, fits, start=1_000)) == [420]


def test_too_fine_a_step_is_widened_and_the_figure_says_so(fits):
    figure = scancp.plot_mlp_fits_interactive(Y, fits, step=1, start=0)
    assert stops(figure) == list(range(0, 421, 3))
    assert "steps of 3 and not 1" in figure.layout.annotations[0].text


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"w": 100}, "fitted with w=40"),
        ({"y": Y[:400]}, "400 samples, but the fits are of 500"),
        ({"fit_mlp_res": [1, 2]}, "what fit_mlp returned"),
        ({"step": 0}, "step must be"),
        ({"t_chp_ind": [900]}, "t_chp_ind must be"),
    ],
)
def test_a_mistake_is_named(fits, mistake, message):
    with pytest.raises(scancp.InputError, match=message):
        scancp.plot_mlp_fits_interactive(**{"y": Y, "fit_mlp_res": fits, **mistake})
