"""`scancp.Monitor`."""

import json
import os
import zipfile
from collections.abc import Callable, Iterable, Mapping, Sequence, Sized
from dataclasses import replace
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np
import pandas as pd

from scancp._errors import InputError
from scancp._kinds import LEVELS, Kind
from scancp._monitor.changes import Records, change_table
from scancp._monitor.history import History
from scancp._monitor.packing import pack_states, text_array, unpack_states
from scancp._monitor.settings import DEFAULT_HISTORY, MonitorSettings
from scancp._monitor.stages import advance, append, fit_detectors, suspects
from scancp._monitor.state import SeriesState
from scancp._scan.fit.settings import Solver
from scancp._scan.settings import Period
from scancp._signal import Signal, as_series, as_signal


class Monitor:
    """Follows series as they grow, and reports each change once, soon after it happens.

    The other arguments are those of `scan_cp`.

    Args:
        alpha: Sets the rate of false alerts, which is about in proportion to it.
        history: The newest rows of each series that are kept. It should span three of the longest cycle.
        solver: "lstsq" by default, since a Monitor's scans are too short to repay starting Lightning.

    Raises:
        InputError: An argument cannot be used.
    """

    def __init__(
        self,
        *,
        alpha: float = 0.01,
        history: int = DEFAULT_HISTORY,
        kinds: Sequence[Kind] = LEVELS,
        period: Period = "auto",
        min_segment: int | None = None,
        min_cp_distance: int | None = None,
        w: int | None = None,
        solver: Solver = "lstsq",
        mlp_control: Mapping[str, Any] | None = None,
        accelerator: str = "cpu",
    ) -> None:
        self._settings = MonitorSettings.among(locals())
        self._states: dict[str, SeriesState] = {}

    def update(self, samples: object, covariates: object = None) -> pd.DataFrame:
        """Take in new rows, and return the changepoint table of what they confirm.

        A series' first rows are scanned whole. `index` counts from its first row ever.

        Args:
            samples: Rows of one series or of a table, or a dict of Series that each have their own index.
                With a time index, a row that is late goes where it belongs, and one whose time is
                known replaces the old value. Without one, every row is a new one.
            covariates: The new rows of series that explain these, as for `scan_cp`. Give the same ones
                with every update. A sample is judged once they are known at its time.

        Raises:
            InputError: The rows cannot be used. The Monitor is then as it was.
        """
        settings = self._settings
        series = _each_series(samples, "samples")
        explaining = None if covariates is None else _each_series(covariates, "covariates")
        if explaining and not series:
            raise InputError("There are covariates and no samples. Give them with their series' next rows.")
        states = {}
        confirmed = []
        for name, signal in series.items():
            pending = append(self._states.get(name), signal, settings, explaining)
            update = advance(pending, fit_detectors([pending])[0], settings)
            states[name] = update.state
            if len(update.confirmed):
                confirmed.append((name, update.history, update.confirmed))
        self._states |= states
        return self._table(confirmed)

    @property
    def suspected(self) -> pd.DataFrame:
        """Strong moves that are too young to confirm, with the columns of `update` and no `p_value`."""
        return self._table_of(lambda state: suspects(state, self._settings))

    @property
    def changes(self) -> pd.DataFrame:
        """The changes in the kept history, as the latest scan of each series saw them.

        One that the later samples disproved has left. One that showed too late for `update` has joined.
        """
        return self._table_of(lambda state: state.standing)

    @property
    def detectable_shift(self) -> "pd.Series[float]":
        """For each series, `scan_cp`'s `detectable_shift` as of its latest scan. NaN before the first."""
        sizes = [state.detectable_shift for state in self._states.values()]
        return pd.Series(sizes, pd.Index(list(self._states), name="series"), float, "detectable_shift")

    def forget(self, *names: object) -> None:
        """Drop all that is known of these series."""
        if unknown := [name for name in map(str, names) if name not in self._states]:
            raise InputError(f"The Monitor has no series named {unknown[0]!r}. Check the name.")
        for name in names:
            self._states.pop(str(name), None)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the settings and the state to one file of plain arrays. It is written whole or not at all."""
        target = Path(path).expanduser()
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {path}: there is no folder {target.parent}. Create it first.")
        if target.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder. Name a file.")
        arrays: dict[str, Any] = pack_states(self._states.values())
        partial = target.with_name(f".{target.name}.{uuid4().hex}")
        try:
            with partial.open("wb") as file:
                np.savez(file, settings=text_array(self._settings.to_json()), **arrays)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)

    @classmethod
    def load(cls, path: str | os.PathLike[str], **settings: Any) -> "Monitor":
        """The Monitor that `save` wrote, with any `settings` in place of its own.

        Under other settings, or another release's weights, each series is scanned once at its next update.
        Nothing is reported again.
        """
        try:
            with Path(path).expanduser().open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                states = unpack_states(arrays)
                saved = json.loads(arrays["settings"].tobytes())
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(
                f"{path} is damaged, or was not written by Monitor.save. "
                "Restore it, or start a new Monitor from the series' history."
            ) from error
        monitor = cls(**saved | settings)
        monitor._states = {state.name: state for state in states}
        return monitor

    def __repr__(self) -> str:
        rows = sum(state.history.rows for state in self._states.values())
        alpha = self._settings.scan.alpha
        return f"Monitor of {len(self._states):,} series after {rows:,} rows, at alpha={alpha:g}"

    def _table_of(self, records: Callable[[SeriesState], Records]) -> pd.DataFrame:
        return self._table((name, state.history, records(state)) for name, state in self._states.items())

    def _table(self, parts: Iterable[tuple[str, History, Records]]) -> pd.DataFrame:
        return change_table(parts, slopes="slope" in self._settings.scan.kinds)


def _each_series(samples: object, argument: str) -> dict[str, Signal]:
    """The series that have any new rows, by name."""
    if isinstance(samples, Mapping):
        return {
            str(name): replace(_checked(as_series, rows, f"Series {name!r}"), names=(name,))
            for name, rows in samples.items()
            if not _is_empty(rows)
        }
    if _is_empty(samples):
        return {}
    table = _checked(as_signal, samples, argument)
    return {str(name): table.column(column) for column, name in enumerate(table.names)}


def _checked(check: Callable[[object, str], Signal], samples: object, name: str) -> Signal:
    signal = check(_as_rows(samples), name)
    # A scan takes 0.0, 1.0, 2.0 for no index at all. Here they are the start of a clock that will go on.
    if isinstance(samples, pd.Series | pd.DataFrame) and samples.index.dtype.kind == "f":
        return replace(signal, time=samples.index)
    return signal


def _is_empty(samples: object) -> bool:
    return isinstance(rows := _as_rows(samples), Sized) and not len(rows)


def _as_rows(samples: object) -> object:
    """One number is one row."""
    return [samples] if samples is None or isinstance(samples, int | float | np.number) else samples
