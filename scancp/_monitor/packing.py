"""Many series' states as a few plain arrays, which need no pickle."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scancp._arrays import FloatArray, IntArray
from scancp._errors import InputError
from scancp._monitor.changes import NO_RECORDS, RECORD
from scancp._monitor.covariates import Explained
from scancp._monitor.history import History
from scancp._monitor.screen import Profile
from scancp._monitor.state import SeriesState
from scancp._scan.explain.model import CovariateModel

Header = dict[str, Any]

LAYOUT = 1
_SCALARS = ("name", "version", "judged", "since_scan", "due", "youngest_flag", "detectable_shift")
_FIELDS = RECORD.names or ()


def pack_states(states: Iterable[SeriesState]) -> dict[str, NDArray[Any]]:
    """Vectors of numbers. `header` is JSON, and says how much of the others each series has."""
    writer = _Writer()
    headers = [writer.state(state) for state in states]
    records = np.concatenate(writer.changes)
    return {
        "header": text_array(json.dumps({"layout": LAYOUT, "series": headers})),
        "floats": np.concatenate(writer.floats),
        "strides": np.concatenate(writer.strides),
        **{f"change_{name}": records[name].copy() for name in _FIELDS},
    }


def unpack_states(arrays: Mapping[str, NDArray[Any]]) -> list[SeriesState]:
    """The states that `pack_states` was given."""
    contents = json.loads(arrays["header"].tobytes())
    if contents["layout"] > LAYOUT:
        raise InputError("This state was saved by a newer scancp. Upgrade scancp to read it.")
    reader = _Reader(arrays)
    return [reader.state(header) for header in contents["series"]]


def text_array(text: str) -> NDArray[np.uint8]:
    return np.frombuffer(text.encode(), np.uint8)


def _run_lengths(times: IntArray) -> IntArray:
    """The differences of the times, then how often each repeats. A regular clock takes four numbers."""
    strides = np.concatenate([times[:1], times[1:] - times[:-1]])
    starts = np.flatnonzero(np.concatenate([[True], strides[1:] != strides[:-1]])[: len(times)])
    return np.concatenate([strides[starts], np.diff(starts, append=len(times))])


class _Writer:
    """Gathers the numbers of states, and gives the header by which `_Reader` finds each again."""

    def __init__(self) -> None:
        self.floats = [np.empty(0)]
        self.strides = [np.empty(0, np.int64)]
        self.changes = [NO_RECORDS]

    def state(self, state: SeriesState) -> Header:
        self.changes.append(state.changes)
        return {name: getattr(state, name) for name in _SCALARS} | {
            "periods": state.periods,
            "changes": len(state.changes),
            "history": self._history(state.history),
            "profile": [self._floats(array) for array in state.profile or ()],
            "explained": self._explained(state.explained) if state.explained else None,
        }

    def _history(self, history: History) -> Header:
        header: Header = {"first": history.first, "is_clock": history.is_clock, "zone": history.zone}
        header["values"] = self._floats(history.values)
        if history.labels is not None and history.labels.dtype.kind == "U":
            header["labels"] = history.labels.tolist()
        elif history.labels is not None:
            self.strides.append(_run_lengths(history.labels.view(np.int64)))
            header |= {"label_type": history.labels.dtype.str, "strides": len(self.strides[-1])}
        return header

    def _explained(self, explained: Explained) -> Header:
        model = explained.model.to_arrays() if explained.model else {}
        return {
            "covariates": {name: self._history(each) for name, each in explained.covariates.items()},
            "net": self._floats(explained.net),
            "model": {name: array.tolist() for name, array in model.items()},
            "doubtful": explained.doubtful.tolist(),
        }

    def _floats(self, array: FloatArray) -> tuple[int, ...]:
        self.floats.append(array.ravel())
        return array.shape


class _Reader:
    """Takes the numbers of each state, in the order in which `_Writer` gathered them."""

    def __init__(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        records = np.empty(len(arrays["change_index"]), RECORD)
        for name in _FIELDS:
            records[name] = arrays[f"change_{name}"]
        self._rest = {"floats": arrays["floats"], "strides": arrays["strides"], "changes": records}

    def state(self, header: Header) -> SeriesState:
        history = self._history(header["history"])
        profile = [self._take("floats", *shape) for shape in header["profile"]]
        return SeriesState(
            history=history,
            changes=self._take("changes", header["changes"]),
            profile=Profile(*profile) if profile else None,
            periods=tuple(header["periods"]),
            explained=self._explained(header["explained"]) if header["explained"] else None,
            **{name: header[name] for name in _SCALARS},
        )

    def _history(self, header: Header) -> History:
        labels = np.array(header["labels"], np.str_) if "labels" in header else None
        if "strides" in header:
            stride, count = self._take("strides", 2, header["strides"] // 2)
            labels = np.repeat(stride, count).cumsum().view(header["label_type"])
        values = self._take("floats", *header["values"])
        return History(values, labels, header["is_clock"], header["zone"], header["first"])

    def _explained(self, header: Header) -> Explained:
        model = {name: np.array(numbers) for name, numbers in header["model"].items()}
        return Explained(
            covariates={name: self._history(each) for name, each in header["covariates"].items()},
            net=self._take("floats", *header["net"]),
            model=CovariateModel.from_arrays(model) if model else None,
            doubtful=np.array(header["doubtful"], np.int64),
        )

    def _take(self, name: str, *shape: int) -> NDArray[Any]:
        size = math.prod(shape)
        piece = self._rest[name][:size]
        self._rest[name] = self._rest[name][size:]
        return piece.reshape(shape)
