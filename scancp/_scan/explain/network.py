"""A small hidden layer, trained with Lightning on what the closed form leaves.

It learns what no sum of lagged curves can be: a bend after a lag, or an interaction of three.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pytorch_lightning as pl
import torch

from scancp._arrays import FloatArray
from scancp._lightning import SILENCE, new_trainer

UNITS = 12
EPOCHS = 12
ITERATIONS = 15  # of L-BFGS in each epoch
PATIENCE = 3  # epochs without a gain on the held-out rows, after which training stops
DECAY = 1e-4  # ridge penalty on the weights, in units of the noise
BLOCKS = 20  # stretches of time, of which every fourth is held out
LEAST_GAIN = 0.03  # share of the held-out error that the layer must remove, or it is left out


class HiddenLayer(pl.LightningModule):
    """Tanh units on the covariates' lags. The loss is that of the closed form: the whitened squared error.

    Attributes:
        weights: A row for each input, then the biases, then the output weights.
        best: The weights with the least held-out error, if that is enough below that at the start.
    """

    features: torch.Tensor
    target: torch.Tensor
    gains: torch.Tensor
    held_out: torch.Tensor

    def __init__(
        self, features: FloatArray, target: FloatArray, spectrum: FloatArray, start: FloatArray
    ) -> None:
        super().__init__()
        size = len(features)
        self.weights = torch.nn.Parameter(_tensor(start))
        self.register_buffer("features", _tensor(features))
        self.register_buffer("target", _tensor(target))
        self.register_buffer("gains", _tensor(np.r_[0, spectrum**-0.5, 0]))
        self.register_buffer("held_out", torch.from_numpy(np.arange(size) * BLOCKS // size % 4 == 2))
        self.best: FloatArray | None = None
        self._least = (1 - LEAST_GAIN) * self._held_out_error()
        self._idle = 0

    def forward(self) -> torch.Tensor:
        """The whitened error at each row. Filtering the mirrored series is weighting its cosines."""
        hidden = torch.tanh(self.features @ self.weights[:-2] + self.weights[-2])
        error = self.target - hidden @ self.weights[-1]
        mirrored = torch.fft.rfft(torch.cat([error, error.flip(0)]))
        whitened: torch.Tensor = torch.fft.irfft(mirrored * self.gains)
        return whitened[: len(error)]

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.LBFGS([self.weights], max_iter=ITERATIONS, line_search_fn="strong_wolfe")

    def train_dataloader(self) -> range:
        return range(1)

    def training_step(self, _step: int) -> torch.Tensor:
        loss: torch.Tensor = self()[~self.held_out].square().mean() + DECAY * self.weights.square().sum()
        return loss

    def on_train_epoch_end(self) -> None:
        error = self._held_out_error()
        self._idle += 1
        if error < self._least:
            self.best = self.weights.detach().cpu().numpy().astype(np.float64)
            self._least = error
            self._idle = 0
        self.trainer.should_stop = self._idle >= PATIENCE

    def _held_out_error(self) -> float:
        with torch.no_grad():
            return float(self()[self.held_out].square().mean())


def train_hidden_layer(
    features: FloatArray, residual: FloatArray, spectrum: FloatArray, hidden: FloatArray, accelerator: str
) -> FloatArray | None:
    """Better weights than `hidden`, as `CovariateModel` holds them, or None if training finds none."""
    noise = float(np.sqrt(spectrum[-1]))
    start = hidden.copy() if hidden.size else _first_weights(features.shape[1])
    start[-1] /= noise
    layer = HiddenLayer(features, (residual - residual.mean()) / noise, spectrum / noise**2, start)
    # On the main thread, Lightning would take over SIGTERM, and turn Ctrl-C into an exit.
    with ThreadPoolExecutor(1, "scancp-explain") as pool:
        pool.submit(_train, layer, accelerator).result()
    if layer.best is not None:
        layer.best[-1] *= noise
    return layer.best


def _first_weights(width: int) -> FloatArray:
    weights = np.random.default_rng(0).normal(size=(width + 2, UNITS))
    weights[:width] *= 2 / np.sqrt(width)
    weights[-1] = 0  # Training begins at the closed form.
    return weights


def _train(layer: HiddenLayer, accelerator: str) -> None:
    with SILENCE:
        trainer = new_trainer(accelerator)
        trainer.fit_loop.max_epochs = EPOCHS
        trainer.fit(layer)


def _tensor(values: Any) -> torch.Tensor:
    return torch.from_numpy(np.ascontiguousarray(values, np.float32))
