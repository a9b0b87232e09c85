"""Many series' states as a few plain arrays, which need no pickle."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scancp._arrays import IntArray
from scancp._errors import InputError
from scancp._monitor.changes import NO_RECORDS, RECORD
from scancp._monitor.history import History
from scancp._monitor.screen import Profile
from scancp._monitor.state import SeriesState

LAYOUT = 1
_SCALARS = ("name", "version", "judged", "since_scan", "due", "youngest_flag", "detectable_shift")
_FIELDS = RECORD.names or ()


def pack_states(states: Iterable[SeriesState]) -> dict[str, NDArray[Any]]:
    """Vectors of numbers. `header` is JSON, and says how much of the others each series has."""
    headers = []
    floats = [np.empty(0)]
    strides = [np.empty(0, np.int64)]
    changes = [NO_RECORDS]
    for state in states:
        history, labels = state.history, state.history.labels
        header = {name: getattr(state, name) for name in _SCALARS}
        header |= {"first": history.first, "is_clock": history.is_clock, "zone": history.zone}
        header |= {"periods": state.periods, "changes": len(state.changes)}
        arrays = [history.values, *(state.profile or ())]
        header["shapes"] = [array.shape for array in arrays]
        floats += [array.ravel() for array in arrays]
        changes.append(state.changes)
        if labels is not None and labels.dtype.kind == "U":
            header["labels"] = labels.tolist()
        elif labels is not None:
            strides.append(_run_lengths(labels.view(np.int64)))
            header |= {"label_type": labels.dtype.str, "strides": len(strides[-1])}
        headers.append(header)
    records = np.concatenate(changes)
    return {
        "header": text_array(json.dumps({"layout": LAYOUT, "series": headers})),
        "floats": np.concatenate(floats),
        "strides": np.concatenate(strides),
        **{f"change_{name}": records[name].copy() for name in _FIELDS},
    }


def unpack_states(arrays: Mapping[str, NDArray[Any]]) -> list[SeriesState]:
    """The states that `pack_states` was given."""
    contents = json.loads(arrays["header"].tobytes())
    if contents["layout"] > LAYOUT:
        raise InputError("This state was saved by a newer scancp. Upgrade scancp to read it.")
    records = np.empty(len(arrays["change_index"]), RECORD)
    for name in _FIELDS:
        records[name] = arrays[f"change_{name}"]
    floats, strides, changes = _Reader(arrays["floats"]), _Reader(arrays["strides"]), _Reader(records)
    states = []
    for header in contents["series"]:
        values, *profile = (floats.take(*shape) for shape in header["shapes"])
        labels = np.array(header["labels"]) if "labels" in header else None
        if "strides" in header:
            stride, count = strides.take(2, header["strides"] // 2)
            labels = np.repeat(stride, count).cumsum().view(header["label_type"])
        states.append(
            SeriesState(
                history=History(values, labels, header["is_clock"], header["zone"], header["first"]),
                changes=changes.take(header["changes"]),
                profile=Profile(*profile) if profile else None,
                periods=tuple(header["periods"]),
                **{name: header[name] for name in _SCALARS},
            )
        )
    return states


def text_array(text: str) -> NDArray[np.uint8]:
    return np.frombuffer(text.encode(), np.uint8)


def _run_lengths(times: IntArray) -> IntArray:
    """The differences of the times, then how often each repeats. A regular clock takes four numbers."""
    strides = np.concatenate([times[:1], times[1:] - times[:-1]])
    starts = np.flatnonzero(np.concatenate([[True], strides[1:] != strides[:-1]]))
    return np.concatenate([strides[starts], np.diff(starts, append=len(times))])


class _Reader:
    """Hands out an array piece by piece."""

    def __init__(self, array: NDArray[Any]) -> None:
        self._rest = array

    def take(self, *shape: int) -> NDArray[Any]:
        size = int(np.prod(shape))
        piece, self._rest = self._rest[:size], self._rest[size:]
        return piece.reshape(shape)
