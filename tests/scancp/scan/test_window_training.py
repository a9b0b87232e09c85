import logging
import os
import random
import signal
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import pytorch_lightning as pl
import torch

import scancp
from scancp._scan.detector import raw_detector
from scancp._scan.fit import autograd, blocks, fused, trainer
from scancp._scan.fit.batch import prepare
from scancp._scan.fit.module import WindowNetworks
from scancp._scan.fit.settings import FitSettings, MlpControl

pytestmark = pytest.mark.slow

CONTROLS = [{}, {"start": "cold", "ep1": 20, "ep2": 20}, {"act2": "Act_TanH", "loss": "squared", "hl2": 3}]


@pytest.fixture
def y():
    rng = np.random.default_rng(0)
    values = rng.standard_t(3, 160) + 6 * (np.arange(160) >= 80) + np.sin(np.arange(160) / 30)
    values[rng.random(160) < 0.1] = np.nan
    return values


def network(**control):
    return FitSettings(25, control=MlpControl(**control)).networks[1]


def train(batch):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(trainer.train, [batch], "cpu").result()[0]


@pytest.mark.parametrize("control", CONTROLS)
def test_a_window_in_a_batch_ends_with_the_weights_it_gets_alone(y, control):
    together = train(prepare(y, network(**control)))
    for start in (0, 57, 110):
        alone = train(prepare(y[start : start + 50], network(**control)))
        np.testing.assert_array_equal(alone.weights[0], together.weights[start])


@pytest.mark.parametrize("control", CONTROLS[:2])
def test_training_lowers_every_windows_loss_and_moves_all_weights(y, control):
    batch = prepare(y, network(**control))
    trained = train(batch)
    assert np.all(trained.loss < fused.evaluate(batch, batch.start).loss)
    np.testing.assert_array_equal(trained.loss, fused.evaluate(batch, trained.weights).loss)
    assert np.mean(trained.weights != batch.start) > 0.99


@pytest.mark.parametrize("start", ["warm", "cold"])
def test_a_wild_learning_rate_leaves_no_window_worse(y, start):
    batch = prepare(y, network(lr2=1e6, ep2=50, act2="Act_TanH", start=start))
    assert np.all(train(batch).loss <= fused.evaluate(batch, batch.start).loss)


@pytest.mark.parametrize("control", CONTROLS)
def test_hand_written_gradients_agree_with_autograd(y, control):
    batch = prepare(y, network(**control))
    weights = batch.start + np.random.default_rng(1).normal(0, 0.05, batch.start.shape).astype(np.float32)
    by_torch = autograd.evaluate(batch, torch.tensor(weights, requires_grad=True))
    for ours, theirs in zip(fused.evaluate(batch, weights), by_torch, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-3, atol=1e-4)


def test_the_path_for_other_devices_trains_to_the_same_fit(y, monkeypatch):
    expected = scancp.fit_mlp(y, 25).large_rss
    monkeypatch.setattr(WindowNetworks, "fuses", False)
    monkeypatch.delattr(fused, "evaluate")
    with torch.no_grad():  # The user's mode must not reach the training.
        np.testing.assert_allclose(scancp.fit_mlp(y, 25).large_rss, expected, rtol=1e-3)


@pytest.mark.parametrize(("field", "value"), [("hl", 2), ("act", "Act_TanH"), ("lr", 1e-4), ("ep", 1)])
def test_each_field_of_mlp_control_changes_its_own_window_only(y, field, value):
    default = scancp.fit_mlp(y, 25)
    small, large = (scancp.fit_mlp(y, 25, {field + size: value}) for size in "12")
    np.testing.assert_array_equal(small.large_rss, default.large_rss)
    np.testing.assert_array_equal(large.small_rss, default.small_rss)
    assert not np.allclose(small.small_rss, default.small_rss, rtol=1e-4)
    assert not np.allclose(large.large_rss, default.large_rss, rtol=1e-4)


def test_a_cold_start_with_the_manuals_epochs_sees_the_step(y):
    fits = scancp.fit_mlp(y, 25, {"start": "cold"})
    assert [each.epochs for each in fits.settings.networks] == [300, 600]
    assert abs(raw_detector(fits).argmax() + 25 - 80) <= 2


def test_the_robust_loss_keeps_a_spike_out_of_the_detector():
    y = np.random.default_rng(0).normal(size=600)
    y[300] += 30
    trained, closed = (raw_detector(scancp.fit_mlp(y, solver=s)).max() for s in ("lightning", "lstsq"))
    assert trained < closed / 2


def test_parallel_runs_a_lightning_trainer_on_each_core_at_once(y, monkeypatch):
    both_running, fit, modules = threading.Barrier(2, timeout=30), pl.Trainer.fit, []

    def meet_and_fit(self, module):
        modules.append(module)
        both_running.wait()
        fit(self, module)

    monkeypatch.setattr(blocks, "usable_cores", lambda: 2)
    monkeypatch.setattr(pl.Trainer, "fit", meet_and_fit)
    scancp.fit_mlp(y, 25, parallel=True)
    assert sum(len(weights) for module in modules for weights in module.parameters()) == 136 + 111


def process_state():
    return (
        random.getstate(),
        np.random.get_state()[1].tolist(),  # noqa: NPY002
        torch.get_rng_state().tolist(),
        torch.get_num_threads(),
        torch.are_deterministic_algorithms_enabled(),
        [signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM)],
        list(warnings.filters),
        list(logging.getLogger("pytorch_lightning.utilities.rank_zero").filters),
        logging.getLogger("pytorch_lightning").level,
        dict(os.environ),
    )


def test_lightning_is_silent_and_leaves_no_trace_even_in_a_cluster_job(
    y, tmp_path, monkeypatch, capfd, caplog
):
    expected = scancp.fit_mlp(y, 25).large_rss
    job = {"SLURM_NTASKS": "4", "SLURM_JOB_NAME": "job", "SLURM_PROCID": "2", "WORLD_SIZE": "4"}
    for name, value in (job | {"PL_GLOBAL_SEED": "1", "PL_TRAINER_MAX_STEPS": "1"}).items():
        monkeypatch.setenv(name, value)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "hpc_ckpt_1.ckpt").write_text("another job's checkpoint")
    monkeypatch.setattr(logging.getLogger("pytorch_lightning"), "propagate", True)
    scancp.fit_mlp(y, 25)  # Under SLURM, Lightning first imports libraries that add warning filters.
    trainer._IDLE.clear()

    with warnings.catch_warnings(action="error"):
        before = process_state()
        with ThreadPoolExecutor(3) as pool:
            results = [*pool.map(scancp.fit_mlp, [y] * 3, [25] * 3), scancp.fit_mlp(y, 25)]
        assert process_state() == before
    assert all(np.array_equal(fits.large_rss, expected) for fits in results)
    assert capfd.readouterr() == ("", "")
    assert not caplog.records
    assert [path.name for path in tmp_path.iterdir()] == ["hpc_ckpt_1.ckpt"]


@pytest.mark.skipif(torch.accelerator.is_available(), reason="needs a machine with a CPU alone")
def test_the_accelerator_reaches_lightning(y):
    np.testing.assert_array_equal(
        scancp.fit_mlp(y, 25, accelerator="auto").small_rss, scancp.fit_mlp(y, 25).small_rss
    )
    for accelerator in ("gpu", "cuda", "mps", "tpu"):
        with pytest.raises(scancp.InputError, match=f"'{accelerator}' is not available"):
            scancp.fit_mlp(y, 25, accelerator=accelerator)
