"""The stored state of a shard: the kept history of each of its series, and what the Monitor knows of them.

The history is most of it, and hardly changes from run to run. So a state is two files. The base holds the
histories as they once were, and serves many runs. The head holds the rows since then, and all the rest.
"""

import io
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scancp._arrays import FloatArray
from scancp._monitor.history import History
from scancp._monitor.packing import pack_states, unpack_states
from scancp._monitor.state import SeriesState
from scancp._runs.manifest import ShardFiles
from scancp._runs.state_store import StateStore

NET_OF_PEERS = " (net of peers)"  # ends the name of a series' second state, with peer controls

# A new base is written once the head's rows, with those of the base that are no longer kept, pass this share
# of the kept rows. Heads and bases then cost about the same, where a run adds a thousandth of the history.
COMPACTION_SHARE = 1 / 8


@dataclass(frozen=True, eq=False)
class Base:
    """The histories that a shard's heads build on. `name` is None until the shard has been stored."""

    name: str | None
    histories: Mapping[str, History]

    @classmethod
    def read(cls, store: StateStore, files: ShardFiles | None) -> "Base":
        """The base of a stored shard, or an empty one."""
        if files is None:
            return cls(None, {})
        states = unpack_states(_arrays(store.get(files.base)))
        return cls(files.base, {state.name: state.history for state in states})

    def to_head(self, states: Iterable[SeriesState]) -> bytes:
        """The states, without the rows that the base has."""
        states = list(states)
        tails = [replace(state, history=self._tail(state)) for state in states]
        firsts = np.array([state.history.first for state in states], np.int64)
        return _file({**pack_states(tails), "firsts": firsts})

    def from_head(self, head: bytes) -> dict[str, SeriesState]:
        """The inverse of `to_head`."""
        arrays = _arrays(head)
        tails = zip(unpack_states(arrays), arrays["firsts"].tolist(), strict=True)
        return {tail.name: replace(tail, history=self._whole(tail, first)) for tail, first in tails}

    def store(self, store: StateStore, states: Iterable[SeriesState]) -> ShardFiles:
        """Write the states as a head on this base, or on a new one if this has fallen too far behind."""
        states = list(states)
        kept = sum(len(state.history.values) for state in states)
        shared = sum(self._shared_rows(state) for state in states)
        stored = sum(len(history.values) for history in self.histories.values())
        name, base = self.name, self
        if name is None or (kept - shared) + (stored - shared) > COMPACTION_SHARE * kept:
            name = store.put(_file(pack_states(SeriesState(state.name, state.history) for state in states)))
            base = Base(name, {state.name: state.history for state in states})
        return ShardFiles(base=name, head=store.put(base.to_head(states)))

    def _shared_rows(self, state: SeriesState) -> int:
        """How many of the history's first rows the base has. The last row always stays in the head."""
        history = state.history
        old = self.histories.get(state.name)
        if old is None or old.first > history.first or _label_type(old) != _label_type(history):
            return 0
        start = history.first - old.first
        count = max(min(len(old.values) - start, len(history.values) - 1), 0)
        same = old.values[start : start + count].view(np.int64) == history.values[:count].view(np.int64)
        if old.labels is not None and history.labels is not None:
            same &= old.labels[start : start + count] == history.labels[:count]
        return count if same.all() else int(same.argmin())

    def _tail(self, state: SeriesState) -> History:
        return state.history.trimmed(len(state.history.values) - self._shared_rows(state))

    def _whole(self, state: SeriesState, first: int) -> History:
        tail = state.history
        if tail.first == first:
            return tail
        old = self.histories[state.name]
        rows = slice(first - old.first, tail.first - old.first)
        labels = None
        if old.labels is not None and tail.labels is not None:
            labels = np.concatenate([old.labels[rows], tail.labels])
        return replace(
            tail, values=np.concatenate([old.values[rows], tail.values]), labels=labels, first=first
        )


def read_states(store: StateStore, files: ShardFiles) -> dict[str, SeriesState]:
    """The state of each series of a stored shard."""
    return Base.read(store, files).from_head(store.get(files.head))


def net_values(states: Mapping[str, SeriesState], name: str) -> FloatArray | None:
    """What is left of a series' kept rows without its covariates and its peers, if it has either."""
    if of_peers := states.get(name + NET_OF_PEERS):
        return of_peers.history.values
    return states[name].net.values if states[name].explained else None


def _label_type(history: History) -> str | None:
    return None if history.labels is None else history.labels.dtype.str


def _file(arrays: Mapping[str, Any]) -> bytes:
    """An .npz file. It is not compressed, since measured values hardly shrink and every run reads them."""
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def _arrays(content: bytes) -> dict[str, Any]:
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        return dict(arrays)
