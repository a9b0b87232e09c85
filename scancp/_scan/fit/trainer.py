"""Train the windows' networks with Lightning."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

from scancp._lightning import SILENCE, QuietTrainer, new_trainer
from scancp._scan.fit.batch import WindowBatch
from scancp._scan.fit.descent import Descent
from scancp._scan.fit.module import WindowNetworks

# Trainers are used again. A new one reads the entry points of every installed package, which takes longer
# than training the windows of 2,000 samples.
_IDLE: defaultdict[str, list[QuietTrainer]] = defaultdict(list)


def train(batches: Sequence[WindowBatch], accelerator: str) -> list[Descent]:
    """Train the networks of all the batches in one `Trainer.fit`.

    Call this off the main thread. There, Lightning takes over SIGTERM, and turns Ctrl-C into an exit.
    """
    networks = WindowNetworks(batches)
    with SILENCE:
        trainer = _free_trainer(accelerator)
        trainer.fit_loop.max_epochs = trainer.current_epoch + max(batch.network.epochs for batch in batches)
        trainer.fit(networks)
    _IDLE[accelerator].append(trainer)
    return networks.descents


def _free_trainer(accelerator: str) -> QuietTrainer:
    with suppress(IndexError):
        return _IDLE[accelerator].pop()
    return new_trainer(accelerator)
