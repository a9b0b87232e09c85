"""The networks of many windows as one LightningModule."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pytorch_lightning as pl
import torch

from scancp._scan.fit import autograd, fused
from scancp._scan.fit.batch import WindowBatch
from scancp._scan.fit.descent import Descent
from scancp._scan.fit.fused import Evaluation


class WindowOptimizer(torch.optim.Optimizer):
    """Steps each batch's weights by its `Descent`. That is cheap, so it runs on the host for any device."""

    def __init__(self, weights: Iterable[torch.Tensor], descents: Sequence[Descent]) -> None:
        super().__init__(weights, {})
        self.descents = descents

    def step(  # type: ignore[override]
        self, closure: Callable[[], Any] | None = None, *, found: Mapping[int, Evaluation]
    ) -> None:
        """Step the batches that `found` has an evaluation for."""
        if closure is not None:
            closure()
        for k, evaluation in found.items():
            weights = self.param_groups[0]["params"][k].detach()
            on_host = weights.cpu()
            self.descents[k].step(on_host.numpy(), evaluation)
            if on_host is not weights:
                weights.copy_(on_host)


class WindowNetworks(pl.LightningModule):
    """A network for each window of each batch. No weight is shared, so they train independently.

    Attributes:
        weights: A matrix for each batch, with a row for each window.
        descents: For each batch, the best weights that training found, and their loss.
    """

    def __init__(self, batches: Sequence[WindowBatch]) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.batches = batches
        self.weights = torch.nn.ParameterList(torch.from_numpy(batch.start.copy()) for batch in batches)
        self.descents = [Descent(batch) for batch in batches]
        self._epoch = 0  # The Trainer's own count runs on from the modules that it fitted before.

    @property
    def fuses(self) -> bool:
        """Whether the hand-written kernel can reach the weights."""
        return self.device.type == "cpu"

    def forward(self, k: int, *, with_gradient: bool = True) -> Evaluation:
        """Evaluate the networks of batch `k`."""
        if self.fuses:
            weights = self.weights[k].detach().numpy()
            return fused.evaluate(self.batches[k], weights, with_gradient=with_gradient)
        return autograd.evaluate(self.batches[k], self.weights[k])

    def configure_optimizers(self) -> WindowOptimizer:
        return WindowOptimizer(self.weights, self.descents)

    def train_dataloader(self) -> range:
        # One step an epoch, over all batches: a Lightning step costs as much as a few hundred windows.
        return range(1)

    def training_step(self, _step: int) -> None:
        self._epoch += 1
        found = {k: self(k) for k, batch in enumerate(self.batches) if self._epoch <= batch.network.epochs}
        optimizer: Any = self.optimizers()
        optimizer.step(found=found)

    def on_train_end(self) -> None:
        """Judge the last step too, and end on each window's best weights."""
        for k, descent in enumerate(self.descents):
            descent.keep_best(self.weights[k].detach().cpu().numpy(), self(k, with_gradient=False))
            self.weights[k].data = torch.from_numpy(descent.weights).to(self.device)
