"""A shard's state comes back as it was, though most runs write only its newest rows."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scancp._monitor.history import History, merge
from scancp._monitor.state import SeriesState
from scancp._runs.shard_state import Base, read_states
from scancp._runs.state_store import StateStore
from scancp._signal import as_signal
from scancp._storage.folder import Folder

KEPT = 300


def rows(start, stop, seed, *, timed=True):
    values = np.random.default_rng(seed).normal(size=stop - start)
    values[values > 2] = np.nan
    times = pd.Timestamp("2024", tz="Europe/Oslo") + pd.to_timedelta(np.arange(start, stop), "h")
    return History.of(as_signal(pd.Series(values, times if timed else None)))


@pytest.mark.parametrize("timed", [True, False])
@given(updates=st.lists(st.tuples(st.integers(-20, 5), st.integers(1, 60)), max_size=8))
def test_any_run_of_new_late_and_revised_rows_is_read_back(tmp_path_factory, timed, updates):
    store = StateStore(Folder.at(str(tmp_path_factory.mktemp("state"))))
    history = rows(0, KEPT, 0, timed=timed)
    files = Base.read(store, None).store(store, [SeriesState("a", history)])
    end = KEPT
    for seed, (back, count) in enumerate(updates, start=1):
        new = rows(end + back, end + back + count, seed, timed=timed)
        history = merge(history, new, "a").history.trimmed(KEPT)
        end = max(end, end + back + count)
        files = Base.read(store, files).store(store, [SeriesState("a", history)])
        pd.testing.assert_series_equal(
            read_states(store, files)["a"].history.series("a"), history.series("a")
        )
        assert read_states(store, files)["a"].history.first == history.first


def test_a_few_new_rows_cost_a_small_head_and_many_a_new_base(tmp_path):
    store = StateStore(Folder.at(str(tmp_path)))

    def stored(files, length):
        states = [SeriesState(f"s{seed}", rows(0, length, seed)) for seed in range(20)]
        return Base.read(store, files).store(store, states)

    first = stored(None, 4000)
    second = stored(first, 4010)
    assert second.base == first.base
    assert len(store.get(second.head)) < len(store.get(second.base)) / 20
    assert stored(second, 5000).base != first.base
