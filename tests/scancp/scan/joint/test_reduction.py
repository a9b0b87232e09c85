"""The joint test as a sum over batches."""

from functools import partial, reduce
from operator import add

import numpy as np
import pytest

import scancp
from benchmarks import choosing
from scancp._scan.joint.evidence import Question
from scancp._scan.joint.member import Member, member_settings
from scancp._scan.joint.result import InMemory
from scancp._scan.joint.search import JointSearch, search_jointly
from scancp._scan.separately import scan_each
from scancp._scan.settings import ScanSettings
from scancp._signal import as_signal

jointly = partial(scancp.scan_cp_multi_sync, solver="lstsq")


class Batched:
    def __init__(self, members, size):
        names = [str(number) for number in range(len(members))]
        starts = range(0, len(members), size)
        self.batches = [InMemory(members[at : at + size], names[at : at + size]) for at in starts]

    def gather(self, question):
        return reduce(add, (batch.gather(question) for batch in self.batches))

    def measure(self, question):
        return reduce(add, (batch.measure(question) for batch in self.batches))


@pytest.fixture(scope="module")
def members():
    table = np.random.default_rng(0).normal(size=(500, 12))
    table[150:] += 1
    table[350:, 3] += 6
    table[:, 5] = 2.0
    settings = member_settings(ScanSettings(solver="lstsq"))
    return [Member.of(each) for each in scan_each(as_signal(table), settings, parallel=False)]


@pytest.mark.parametrize("norm", ["L1", "L2", "max"])
def test_the_answer_does_not_depend_on_the_batches(members, norm):
    whole, *split = (search_jointly(Batched(members, size), None, norm, 12) for size in (12, 5, 1))
    assert whole.candidates.index.tolist() == pytest.approx([150, 350], abs=1)
    for found in split:
        stored = JointSearch.from_arrays(found.to_arrays())
        assert stored.sizes.names == whole.sizes.names
        np.testing.assert_array_equal(stored.candidates.index, whole.candidates.index)
        np.testing.assert_allclose(stored.candidates.log_p, whole.candidates.log_p, rtol=1e-4)
        np.testing.assert_allclose(stored.sizes.shift, whole.sizes.shift)


def test_the_evidence_does_not_grow_with_the_series(members):
    question = Question(np.array([150]), "L1", 12)
    few, many = (Batched(each, 12).gather(question) for each in (members[:2], members))
    assert [np.shape(each) for each in vars(few).values()] == [np.shape(each) for each in vars(many).values()]


@pytest.mark.slow
def test_faint_steps_of_either_sign_that_flat_series_share_are_found():
    f1, alarms = choosing.score(lambda table: jointly(table).changepoints, choosing.many_columns)
    assert f1 >= 0.85
    assert alarms == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "shared",
    [
        lambda rng, t: 2.0 * ((t > 300) & (t < 309)),
        lambda rng, t: np.tanh((t - 300) / 80),
        lambda rng, t: 2 * np.sin(2 * np.pi * t / 24) + 0.7 * rng.normal(size=len(t)),
    ],
    ids=["burst", "bend", "season and noise"],
)
def test_what_all_share_but_is_no_step_raises_no_alarm(shared):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        table = rng.normal(size=(600, 8)) + shared(rng, np.arange(600))[:, None]
        assert jointly(table).changepoints.tolist() == []


def test_a_long_table_is_searched_across_its_stretches():
    table = np.random.default_rng(0).normal(size=(9000, 4))
    table[4096:] += 1.5
    table[8000:] -= 1.5
    result = jointly(table)
    assert result.changepoints.tolist() == pytest.approx([4096, 8000], abs=2)
    score, limit = result.components().query("series == '0'")[["score", "limit"]].to_numpy().T
    np.testing.assert_array_equal(np.flatnonzero(score >= limit), result.changepoints)
