"""The network of `scancp._scan.calibrated.network` as a Lightning module, and its training."""

from collections.abc import Iterator, Mapping

import numpy as np
import pytorch_lightning as pl
import torch
from torch import nn
from torch.nn import functional

from scancp._lightning import SILENCE
from training.examples import Examples

WIDE, NARROW, MIXED = 256, 128, 12  # hidden units: of the first layer, the others, and for a position
BATCH = 1024
PLACED = 96  # shifts of a batch whose position is learned too
DROPOUT = 0.1


class Verdict(pl.LightningModule):
    def __init__(self, columns: int, views: int, rate: float, steps: int) -> None:
        super().__init__()
        self.rate, self.steps = rate, steps
        self.first, self.second = nn.Linear(columns, WIDE), nn.Linear(WIDE, NARROW)
        self.third, self.odds = nn.Linear(NARROW, NARROW), nn.Linear(NARROW, 1)
        self.mix, self.context = nn.Linear(views, MIXED), nn.Linear(NARROW, MIXED)
        self.trust = nn.Linear(NARROW, views + MIXED)

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        first = functional.dropout(self.first(rows).relu(), DROPOUT, self.training)
        second = self.second(first).relu()
        return second + self.third(second).relu()

    def position(self, hidden: torch.Tensor, views: torch.Tensor) -> torch.Tensor:
        mixed = (self.mix(views) + self.context(hidden)[:, None]).relu()
        return (torch.cat([mixed, views], dim=2) @ self.trust(hidden)[:, :, None])[:, :, 0]

    def training_step(self, batch: list[torch.Tensor], _: int) -> torch.Tensor:
        rows, label, weight, shifts, views, offset = batch
        hidden = self(rows)
        whether = functional.binary_cross_entropy_with_logits(self.odds(hidden)[:, 0].float(), label, weight)
        where = functional.cross_entropy(self.position(hidden[shifts], views).float(), offset)
        return whether + 0.08 * where

    def on_before_optimizer_step(self, _: torch.optim.Optimizer) -> None:
        nn.utils.clip_grad_norm_(self.parameters(), 1)

    def configure_optimizers(self) -> dict:
        optimiser = torch.optim.AdamW(self.parameters(), weight_decay=0.1, fused=True)
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, self.rate, self.steps, pct_start=0.08)
        return {"optimizer": optimiser, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}

    def start_from(self, weights: Mapping[str, np.ndarray]) -> None:
        """Answer as a network that was shown less. What it was not shown comes last, and has no say yet."""
        for name, own in self.state_dict().items():
            given = torch.from_numpy(weights[name])
            own.zero_()[tuple(map(slice, given.shape))] = given


def learn(
    examples: Examples, epochs: int, rate: float, seed: int, start: Mapping[str, np.ndarray] | None = None
) -> dict[str, np.ndarray]:
    """The weights of a network trained on `examples`."""
    torch.manual_seed(seed)
    steps = max(epochs * len(examples.label) // BATCH, 30)
    network = Verdict(examples.rows.shape[1], examples.views.shape[2], rate, steps)
    if start:
        network.start_from(start)
    halves = any(has for name, has in torch.cpu.get_capabilities().items() if name.endswith("bf16"))
    with SILENCE:
        pl.Trainer(
            accelerator="cpu",
            max_steps=steps,
            precision="bf16-mixed" if halves else "32-true",
            barebones=True,
            enable_autolog_hparams=False,
        ).fit(network, _batches(examples, np.random.default_rng(seed)))
    return {name: value.half().float().numpy() for name, value in network.state_dict().items()}


def _batches(examples: Examples, rng: np.random.Generator) -> Iterator[list[torch.Tensor]]:
    among_shifts = np.cumsum(examples.label) - 1
    while True:
        order = rng.permutation(len(examples.label))
        for which in np.array_split(order, max(len(order) // BATCH, 1)):
            shifts = np.flatnonzero(examples.label[which])[:PLACED]
            placed = among_shifts[which[shifts]]
            rows, label, weight = (torch.from_numpy(each[which]).float() for each in examples[:3])
            views, offset = (torch.from_numpy(each[placed]) for each in examples[3:])
            yield [rows, label, weight, torch.from_numpy(shifts), views.float(), offset]
