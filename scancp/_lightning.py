"""Run Lightning's Trainer as a library should: in silence, and leaving the process as it was."""

import logging
import os
import threading
import warnings
from typing import Any

import pytorch_lightning as pl
from lightning_fabric.plugins.environments.lightning import LightningEnvironment
from lightning_fabric.utilities.exceptions import MisconfigurationException

from scancp._errors import InputError


class QuietTrainer(pl.Trainer):
    """Lightning reads defaults from variables named after the class, so PL_TRAINER_* misses this one."""


def new_trainer(accelerator: str) -> QuietTrainer:
    """A Trainer that writes nothing. Make it and run it within `SILENCE`, off the main thread."""
    try:
        return QuietTrainer(
            accelerator=accelerator,
            devices=1,
            barebones=True,  # no logger, checkpoint, progress bar or summary
            enable_autolog_hparams=False,
            plugins=[LightningEnvironment()],  # This is no rank of a SLURM or MPI job, even inside one.
            default_root_dir=os.devnull,  # Under SLURM it would resume from any checkpoint in this folder.
        )
    except (MisconfigurationException, ModuleNotFoundError) as error:
        raise InputError(
            f"accelerator={accelerator!r} is not available on this machine. Use 'cpu' or 'auto'."
        ) from error


class _Silence:
    """Hides Lightning's tips and warnings while any thread trains.

    `warnings.catch_warnings` cannot: threads that overlap would restore each other's filters.
    """

    _LOGGERS = ("pytorch_lightning.utilities.rank_zero", "lightning_fabric.utilities.rank_zero")

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._threads: set[int] = set()
        self._filters: Any = []
        self._added: Any = None

    def filter(self, record: logging.LogRecord) -> bool:
        """Let the records of the user's own Trainers through."""
        return threading.get_ident() not in self._threads

    def __enter__(self) -> None:
        with self._lock:
            if not self._threads:
                warnings.filterwarnings("ignore", module=r"(pytorch_lightning|lightning_fabric)\.")
                self._filters, self._added = warnings.filters, warnings.filters[0]
                for name in self._LOGGERS:
                    logging.getLogger(name).addFilter(self)
            self._threads.add(threading.get_ident())

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._threads.remove(threading.get_ident())
            if not self._threads:
                if self._added in self._filters:
                    self._filters.remove(self._added)
                for name in self._LOGGERS:
                    logging.getLogger(name).removeFilter(self)


SILENCE = _Silence()
