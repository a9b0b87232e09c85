"""The default autoencoder, and the training and running of any. Only this module of Waypoint needs torch."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import torch
from pytorch_lightning import LightningModule
from torch import Tensor, nn

from scancp._arrays import FloatArray
from scancp._errors import InputError, check_number
from scancp._lightning import SILENCE, new_trainer
from scancp._waypoint.settings import Settings

BATCH = 128  # windows; with the default epochs, enough steps to converge, and each step costs a millisecond
LEARNING_RATE = 0.03  # high for Adam, since a retraining has only some sixty steps

_SEEDED = threading.Lock()  # Torch has one generator for all threads, and a user's layers draw from it.


class Reconstructor(LightningModule):
    """Train a network to return its input."""

    def __init__(self, network: nn.Module, learning_rate: float = LEARNING_RATE) -> None:
        super().__init__()
        self.network = network
        self.learning_rate = check_number("learning_rate", learning_rate, low=0)

    def forward(self, windows: Tensor) -> Tensor:
        rebuilt: Tensor = self.network(windows)
        return rebuilt

    def training_step(self, windows: Tensor, batch_index: int) -> Tensor:
        return nn.functional.mse_loss(self(windows), windows)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(self.parameters(), lr=self.learning_rate)


class Autoencoder(Reconstructor):
    """One narrow layer. It saturates, so it cannot rebuild levels or swings beyond those that it has seen."""

    def __init__(self, input_size: int, encode_size: int, learning_rate: float = LEARNING_RATE) -> None:
        layers = nn.Linear(input_size, encode_size), nn.Tanh(), nn.Linear(encode_size, input_size)
        super().__init__(nn.Sequential(*layers), learning_rate)


class _Batches:
    """The windows in a new order each epoch. A DataLoader would collate them one by one."""

    def __init__(self, windows: Tensor) -> None:
        self.windows = windows

    def __len__(self) -> int:
        return -(-len(self.windows) // BATCH)

    def __iter__(self) -> Iterator[Tensor]:
        return iter(self.windows[torch.randperm(len(self.windows))].chunk(len(self)))


def train(windows: FloatArray, settings: Settings, epochs: int) -> nn.Module:
    """A new autoencoder, fitted to standardised windows."""
    # On the main thread, Lightning would take over SIGTERM and turn Ctrl-C into an exit.
    with ThreadPoolExecutor(1, "scancp-waypoint") as pool:
        return pool.submit(_train, windows, settings, epochs).result()


def _train(windows: FloatArray, settings: Settings, epochs: int) -> nn.Module:
    with _SEEDED, SILENCE, torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(settings.random_state % 2**64)
        module = _build(settings)
        trainer = new_trainer("cpu")
        trainer.fit_loop.max_epochs = epochs
        trainer.fit(module, _Batches(_as_tensor(windows, module)))
    return module.eval()


def reconstruct(module: nn.Module, windows: FloatArray) -> FloatArray:
    with torch.no_grad():
        rebuilt = module(_as_tensor(windows, module))
    return np.asarray(rebuilt.numpy(), dtype=np.float64)


def _build(settings: Settings) -> LightningModule:
    make = settings.encoderclass or Autoencoder
    try:
        module = make(settings.input_size, settings.encode_size, **(settings.encoder_kwargs or {}))
    except TypeError as error:
        raise InputError(
            f"encoderclass must take input_size, encode_size and the encoder_kwargs: {error}"
        ) from error
    if not isinstance(module, nn.Module) or not list(module.parameters()):
        raise InputError(f"encoderclass must make a torch module that has weights, not {module!r}.")
    trial = _as_tensor(np.zeros((2, settings.input_size)), module)
    with torch.no_grad():
        rebuilt = module.eval()(trial)
    if not isinstance(rebuilt, Tensor) or rebuilt.shape != trial.shape:
        raise InputError("encoderclass must make a module that returns one tensor, shaped like its input.")
    module.train()
    if (
        isinstance(module, LightningModule)
        and type(module).training_step is not LightningModule.training_step
    ):
        return module
    return Reconstructor(module)


def _as_tensor(windows: FloatArray, module: nn.Module) -> Tensor:
    return torch.tensor(windows, dtype=next(module.parameters()).dtype)
