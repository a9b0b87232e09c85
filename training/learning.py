"""The network of `scancp._scan.calibrated.network` as a Lightning module, and its training."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pytorch_lightning as pl
import torch
from torch import nn
from torch.nn import functional

from scancp._lightning import SILENCE
from scancp._scan.calibrated.sizes import FREEDOM
from training.examples import Examples

WIDE, MIXED = 224, 12  # hidden units: of the first layer, of which the others have half, and for a position
BATCH = 1024
PLACED = 128  # shifts of a batch whose position and size are learned too
JITTER = 0.15  # deviations by which the features are blurred, so that no answer hangs on one fine detail


class Schedule(NamedTuple):
    """The passes over the examples, the peak learning rate, and the regularisers."""

    epochs: int
    rate: float
    weight_decay: float = 0.2
    dropout: float = 0.0


class Classifier(pl.LightningModule):
    def __init__(self, columns: int, views: int, measures: int, wide: int, schedule: Schedule) -> None:
        super().__init__()
        narrow = wide // 2
        self.schedule = schedule
        self.first, self.second = nn.Linear(columns, wide), nn.Linear(wide, narrow)
        self.third, self.odds = nn.Linear(narrow, narrow), nn.Linear(narrow, 1)
        self.mix, self.context = nn.Linear(views, MIXED), nn.Linear(narrow, MIXED)
        self.trust, self.errors = nn.Linear(narrow, MIXED + views), nn.Linear(narrow, max(measures, 1))

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        first = functional.dropout(self.first(rows).relu(), self.schedule.dropout, self.training)
        second = self.second(first).relu()
        return second + self.third(second).relu()

    def position(self, hidden: torch.Tensor, views: torch.Tensor) -> torch.Tensor:
        mixed = (self.mix(views) + self.context(hidden)[:, None]).relu()
        trust = self.trust(hidden)
        trust = torch.cat([trust[:, :MIXED], functional.softplus(trust[:, MIXED:] - 2)], dim=1)
        return (torch.cat([mixed, views], dim=2) @ trust[:, :, None])[:, :, 0]

    def training_step(self, batch: list[torch.Tensor], _: int) -> torch.Tensor:
        rows, label, weight, shifts, views, offset, misses = batch
        hidden = self(rows)
        whether = functional.binary_cross_entropy_with_logits(self.odds(hidden)[:, 0].float(), label, weight)
        where = functional.cross_entropy(
            self.position(hidden[shifts], views).float(), offset, reduction="sum"
        )
        errors = self.errors(hidden[shifts]).float().clamp(-12, 12)
        misfit = errors + (FREEDOM + 1) / 2 * torch.log1p((misses.sinh() / errors.exp()) ** 2 / FREEDOM)
        return whether + (0.08 * where + 0.005 * misfit.sum()) / max(len(shifts), 1)

    def on_before_optimizer_step(self, _: torch.optim.Optimizer) -> None:
        nn.utils.clip_grad_norm_(self.parameters(), 1)

    def configure_optimizers(self) -> dict:
        optimiser = torch.optim.AdamW(self.parameters(), weight_decay=self.schedule.weight_decay, fused=True)
        rates = torch.optim.lr_scheduler.OneCycleLR(
            optimiser, self.schedule.rate, self.trainer.max_steps, pct_start=0.08
        )
        return {"optimizer": optimiser, "lr_scheduler": {"scheduler": rates, "interval": "step"}}

    def start_from(self, weights: Mapping[str, np.ndarray]) -> None:
        """Answer as a network that was shown less. What it was not shown comes last, and has no say yet."""
        for name, own in self.state_dict().items():
            given = torch.from_numpy(weights[name])
            if not name.startswith("errors"):
                own.zero_()[tuple(map(slice, given.shape))] = given

    @torch.no_grad()
    def rescale(self, mean: torch.Tensor, deviation: torch.Tensor) -> None:
        """From now on, answer to `(rows - mean) / deviation` as until now to `rows`."""
        self.first.bias += self.first.weight @ mean
        self.first.weight *= deviation


def learn(
    examples: Examples,
    schedule: Schedule,
    seed: int,
    start: Mapping[str, np.ndarray] | None = None,
    wide: int = WIDE,
) -> dict[str, np.ndarray]:
    """The weights of a network trained on `examples`."""
    torch.manual_seed(seed)
    steps = max(schedule.epochs * len(examples.label) // BATCH, 30)
    shape = examples.rows.shape[1], examples.views.shape[2], examples.misses.shape[1]
    network = Classifier(*shape, wide, schedule)
    some = torch.from_numpy(examples.rows[:: len(examples.rows) // 50_000 + 1]).float()
    mean, deviation = some.mean(dim=0), some.std(dim=0) + 0.1
    if start:
        network.start_from(start)
        network.rescale(mean, deviation)
    halves = any(has for name, has in torch.cpu.get_capabilities().items() if name.endswith("bf16"))
    with SILENCE:
        pl.Trainer(
            accelerator="cpu",
            max_steps=steps,
            precision="bf16-mixed" if halves else "32-true",
            barebones=True,
            enable_autolog_hparams=False,
        ).fit(network, _batches(examples, mean, deviation, np.random.default_rng(seed)))
    network.rescale(-mean / deviation, 1 / deviation)
    return {name: value.half().float().numpy() for name, value in network.state_dict().items()}


def _batches(
    examples: Examples, mean: torch.Tensor, deviation: torch.Tensor, rng: np.random.Generator
) -> Iterator[list[torch.Tensor]]:
    among_shifts = np.cumsum(examples.placed) - 1
    jitter = JITTER * torch.randn(16 * BATCH, len(mean))  # Drawing it anew would take most of the time.
    while True:
        order = rng.permutation(len(examples.label))
        for which in np.array_split(order, max(len(order) // BATCH, 1)):
            shifts = np.flatnonzero(examples.placed[which])[:PLACED]
            placed = among_shifts[which[shifts]]
            rows, label, weight = (torch.from_numpy(each[which]).float() for each in examples[:3])
            views, offset, misses = (torch.from_numpy(each[placed]) for each in examples[4:])
            rows = (rows - mean) / deviation + jitter[rng.integers(14 * BATCH) :][: len(rows)]
            yield [rows, label, weight, torch.from_numpy(shifts), views.float(), offset, misses.float()]
