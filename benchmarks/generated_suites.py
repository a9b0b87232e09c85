"""Generated histories of benchmark suites on shared runners, for choosing the constants of `compare`."""

import numpy as np


def suite(seed, candidates=20):
    """A history, with a row a commit, and further runs of its last commit. Each has a column a benchmark."""
    rng = np.random.default_rng(seed)
    commits = int(np.exp(rng.uniform(np.log(25), np.log(250))))
    count = int(np.exp(rng.uniform(np.log(4), np.log(50))))
    moments = np.minimum(np.arange(commits + candidates), commits - 1)
    groups = rng.integers(rng.integers(1, 5), size=count)  # such as bound by memory, or by the disk
    machines = _machines(rng, moments)
    logs = (
        rng.uniform(-9, 0, count)
        + _code(rng, commits, groups)[moments]
        + _runners(rng, machines, groups)
        + _noise(rng, machines, count)
    )
    return np.exp(logs[:commits]), np.exp(logs[commits:])


def _code(rng, commits, groups):
    """Steps in one benchmark, in a group or in all, some of which are reverted, and a slow drift."""
    count = len(groups)
    levels = np.cumsum(rng.normal(0, rng.choice([0, 0.001, 0.002]), (commits, count)), axis=0)
    for start in rng.integers(commits, size=rng.poisson(commits * rng.choice([0.005, 0.02, 0.05]))):
        chosen = rng.integers(count)
        reach = [np.arange(count) == chosen, groups == groups[chosen], np.ones(count, bool)]
        size = rng.choice([-1, 1]) * np.exp(rng.uniform(np.log(0.03), np.log(2)))
        end = start + rng.geometric(0.4) if rng.random() < 0.4 else commits
        levels[start:end] += size * reach[rng.choice(3, p=[0.6, 0.3, 0.1])] * rng.uniform(0.3, 1.3, count)
    return levels


def _machines(rng, moments):
    """The kind of machine of each run. Their mix moves over the history."""
    kinds = rng.integers(1, 6)
    first, last = rng.dirichlet(np.full(kinds, 0.6), 2)
    progress = (moments / moments[-1])[:, None]
    shares = np.cumsum(first * (1 - progress) + last * progress, axis=1)
    return (rng.random((len(moments), 1)) > shares).sum(axis=1)


def _runners(rng, machines, groups):
    """Each kind of machine has its own speed at each benchmark, and neighbours load it more or less."""
    kinds = machines.max() + 1
    count = len(groups)
    unlikeness = rng.uniform(0.03, 0.15)
    speeds = unlikeness * (
        rng.normal(size=(kinds, 1))
        + 0.5 * rng.normal(size=(kinds, 4))[:, groups]
        + 0.3 * rng.normal(size=(kinds, count))
    )
    load = np.exp(rng.uniform(np.log(0.005), np.log(0.08))) * rng.standard_t(6, (len(machines), 1))
    of_groups = rng.uniform(0, 0.02) * rng.normal(size=(len(machines), 4))[:, groups]
    return speeds[machines] + load * rng.uniform(0.6, 1.4, count) + of_groups


def _noise(rng, machines, count):
    """Heavy tails, runs and machines that are noisier throughout, and interruptions, which only slow down."""
    shape = (len(machines), count)
    usual = np.exp(rng.uniform(np.log(0.005), np.log(0.04)))
    scales = usual * rng.lognormal(0, 0.5, count)
    unrest = rng.lognormal(0, rng.uniform(0, 0.4), len(machines)) * rng.lognormal(0, 0.3, 6)[machines]
    rates = rng.choice([0, 0.003, 0.01, 0.02]) * rng.lognormal(0, 1, count)
    interrupted = rng.random(shape) < rates * unrest[:, None]
    delays = rng.exponential(np.sqrt(usual) * rng.uniform(0.3, 1.2), shape).clip(max=1)
    return scales * unrest[:, None] * rng.standard_t(rng.choice([5, 10, 100]), shape) + interrupted * delays
