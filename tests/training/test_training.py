"""The training command, on a few hundred series, and what the shipped weights make of fresh ones."""

import numpy as np
import pytest
import torch

import scancp
from scancp._scan.calibrated import features, review
from scancp._scan.calibrated.network import Network, trained
from training.__main__ import FILES, Training
from training.examples import examples
from training.kinds import SHARES
from training.learning import WIDE, Classifier, Schedule
from training.series import any_length, draw

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("part", FILES)
def test_a_seed_gives_the_same_weights_in_the_shipped_form(part):
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    one, other = (getattr(Training(seed=1, share=0.002, jobs=1), part)() for _ in range(2))
    torch.set_num_threads(threads)
    np.testing.assert_equal(one, other)
    with np.load(FILES[part], allow_pickle=False) as shipped:
        assert {name: each.shape for name, each in one.items()} == {
            name: shipped[name].shape for name in shipped
        }
    assert all(np.isfinite(each).all() for each in one.values())


def test_the_weights_are_under_a_megabyte():
    assert sum(file.stat().st_size for file in FILES.values()) < 1e6


def test_every_input_of_the_networks_has_a_name_of_its_own():
    first, second = (
        [(group, name) for group in each.NAMES for name in each.NAMES[group]] for each in (features, review)
    )
    inputs = [network.weights["first.weight"].shape[1] for network in trained()]
    assert inputs == [len(set(first)), len({*first, *second})]


def test_numpy_runs_the_network_that_lightning_trained():
    classifier: Network = trained().classifier
    _, (shown,) = examples([99], 20, trained().proposal)
    rows, views = shown.rows[shown.placed].astype(np.float32), shown.views.astype(np.float32)
    module = Classifier(rows.shape[1], views.shape[2], shown.misses.shape[1], WIDE, Schedule(1, 1)).eval()
    module.load_state_dict({name: torch.from_numpy(each) for name, each in classifier.weights.items()})
    with torch.no_grad():
        hidden = module(torch.from_numpy(rows))
        theirs = (
            module.odds(hidden)[:, 0],
            module.position(hidden, torch.from_numpy(views)),
            module.errors(hidden),
        )
    hidden = classifier.read(rows)
    for own, other in zip(
        (classifier.odds(hidden), classifier.position(hidden, views), classifier.errors(hidden)),
        theirs,
        strict=True,
    ):
        np.testing.assert_allclose(own, other, rtol=1e-3, atol=1e-3)


@pytest.mark.filterwarnings("error", "ignore:.*register_random")
def test_fresh_quiet_series_of_every_kind_raise_few_alarms_and_suspects():
    rng, alpha = np.random.default_rng(99), 0.05
    series = [draw(rng, kind, any_length(rng), shifts=False).y for kind in SHARES for _ in range(50)]
    results = [scancp.scan_cp(y, alpha=alpha, solver="lstsq") for y in series]
    assert alpha / 4 <= np.mean([len(each.changepoints) > 0 for each in results]) <= 1.5 * alpha
    assert np.mean([len(each.suspected) > 0 for each in results]) <= 0.02
