"""Covariates and peer controls: the cases, the generated suites, and the real ones."""

import time
import warnings
from functools import partial

import numpy as np

import scancp
from benchmarks import watch_suite
from benchmarks.field_suite import MARGIN
from benchmarks.mixed_runners import changing_suite
from benchmarks.more_cases import COVARIATES, given_covariates
from benchmarks.skipping import real_data
from benchmarks.timing import Table, main
from benchmarks.user_cases import right

SEEDS = 20
SHARED_SHIFTS = (1.1, 1.2)


def covariates() -> Table:
    rows = []
    for case in COVARIATES:
        cells = [f"`{case.__name__}`"]
        for solver in ("lstsq", "lightning"):
            detect = partial(given_covariates, solver=solver)
            right(detect, case, [SEEDS])  # This loads the solver.
            start = time.process_time()
            share = right(detect, case, range(SEEDS))
            cells.append(f"{share:.0%}, {(time.process_time() - start) / SEEDS:.2f} s")
        rows.append(cells)
    method = (
        f"The cases of `benchmarks/more_cases.py`. The share of {SEEDS} seeds with every true change and no "
        "other, and the CPU time of one scan."
    )
    return Table("Covariates", method, ["Case", "`lstsq`", "`lightning`"], rows)


def generated_suites() -> Table:
    rows = []
    for factor in SHARED_SHIFTS:
        falsely_own, own_found, shared_found = [], [], []
        for seed in range(SEEDS):
            table, own, shared = changing_suite(np.random.default_rng(seed), shared_by=factor)
            changes = scancp.scan_cp_multi_async(table, controls="peers", solver="lstsq").to_frame()
            mine, ours = (changes[changes["scope"] == scope] for scope in ("own", "shared"))
            falsely_own += [name in set(mine["series"]) for name in table if name not in own]
            own_found += [
                (abs(mine["index"][mine["series"] == name] - at) <= MARGIN).any() for name, at in own.items()
            ]
            shared_found.append((abs(ours["index"] - shared) <= MARGIN).any())
        rows.append(
            [
                f"{factor - 1:.0%}",
                *(f"{np.mean(each):.1%}" for each in (shared_found, own_found, falsely_own)),
            ]
        )
    method = (
        f"{SEEDS} suites of `benchmarks/mixed_runners.py`, with `lstsq`. Each has 21 benchmarks "
        "and 300 runs, on runners whose speeds differ by about 8%. A third have a step of their own."
    )
    header = ["Shared shift", "Found as `shared`", "Own steps found", "Untouched series with an `own` change"]
    return Table("Peers on generated suites", method, header, rows)


def real_suites() -> Table:
    figures = watch_suite.regressions(watch_suite.with_peers, watch_suite.load(real_data())["suites"])
    method = (
        "`regressions` of `benchmarks/watch_suite.py`, with `lstsq`: one benchmark of a real suite is made "
        "slower, 180 times. A leak is a new change at that place in another benchmark."
    )
    return Table("Peers on real suites", method, list(figures), [list(figures.values())])


def measure() -> list[Table]:
    real_data()
    warnings.filterwarnings("ignore", "The covariate")
    return [covariates(), generated_suites(), real_suites()]


if __name__ == "__main__":
    main(measure)
