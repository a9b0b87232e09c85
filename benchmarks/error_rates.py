"""Whether `alpha`, the intervals and the joint test keep their word."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

import scancp
from benchmarks.drift_suite import SCENARIOS, f1, wander
from benchmarks.hard_suite import autoregressive
from benchmarks.timing import Table, main, on_all_cores
from training.kinds import SHARES, Kind
from training.parts import span
from training.series import draw

KIND_SERIES, SHIFTED_SERIES = {(12, 100): 400, (100, 1000): 400, (1000, 10_000): 200}, 100
QUIET_SERIES = {100: 1000, 1000: 500, 20_000: 100}  # length -> how many
PHIS = (0, 0.5, 0.9)
ALPHAS = (0.01, 0.1)
SEEDS = 20
FLEETS, FLEET_LENGTH = 40, 1000


def alarmed(results: Iterable[scancp.Result]) -> list[float]:
    """The share with a change at each of `ALPHAS`, of results at the last."""
    least = np.array([each.to_frame()["p_value"].to_numpy().min(initial=1) for each in results])
    return [float(np.mean(least <= alpha)) for alpha in ALPHAS]


def alarms(n: int, phi: float) -> str:
    rng = np.random.default_rng([n, int(100 * phi)])
    Y = np.column_stack([autoregressive(phi)(rng, n) for _ in range(QUIET_SERIES[n])])
    results = scancp.scan_cp_multi_async(Y, alpha=ALPHAS[-1]).values()
    return "/".join(f"{share:.1%}" for share in alarmed(results))


def false_alarms() -> Table:
    cells = iter(on_all_cores(alarms, [(n, phi) for n in QUIET_SERIES for phi in PHIS]))
    rows = [[f"{n:,}", count, *(next(cells) for _ in PHIS)] for n, count in QUIET_SERIES.items()]
    method = "The same shares in Gaussian AR(1) noise, with the default solver."
    return Table("False alarms", method, ["Samples", "Series", *(f"φ = {phi}" for phi in PHIS)], rows)


def kind_outcomes(kind: Kind) -> list[object]:
    """For quiet series of each length: their alarms and suspects. Then how well shifts are measured."""
    rng, cells, suspects, covered = np.random.default_rng(list(kind.__name__.encode())), [], [], []
    for (low, high), count in KIND_SERIES.items():
        drawn = (draw(rng, kind, int(span(rng, low, high)), shifts=False).y for _ in range(count))
        results = [scancp.scan_cp(y, alpha=ALPHAS[-1], solver="lstsq") for y in drawn]
        cells += alarmed(results)
        suspects += [len(each.suspected) > 0 for each in results]
    for _ in range(SHIFTED_SERIES):
        y, truth, *_ = draw(rng, kind, int(span(rng, 30, 3000)), shifts=True)
        for row in scancp.scan_cp(y, solver="lstsq").to_frame().head(3).itertuples() if truth.added else ():
            k = np.abs(truth.places - row.index).argmin()
            sized = abs(row.shift - truth.sizes[k]) <= 1.96 * row.shift_se
            covered.append((row.index_low <= truth.places[k] <= row.index_high, sized))
    return [*cells, np.mean(suspects), *np.mean(covered, axis=0)]


def every_kind() -> Table:
    table = np.array(on_all_cores(kind_outcomes, [(kind,) for kind in SHARES]))
    names = [*(kind.__name__ for kind in SHARES), "**Mean**"]
    rows = [
        [
            name,
            *(f"{one:.1%}/{other:.0%}" for one, other in row[:-3].reshape(-1, 2)),
            f"{row[-3]:.1%}",
            f"{row[-2]:.0%}/{row[-1]:.0%}",
        ]
        for name, row in zip(names, [*table, table.mean(axis=0)], strict=True)
    ]
    method = (
        "Fresh series of each kind in `training/kinds.py`, with `lstsq`. First the share of quiet ones "
        "with any alarm, at `alpha=0.01` / at `alpha=0.1`, of "
        f"{', '.join(map(str, KIND_SERIES.values()))} series, and "
        f"the share of all these with a suspect. Then, in {SHIFTED_SERIES} series with shifts, how often the "
        "95% intervals hold the nearest true position / its size."
    )
    lengths = (f"{low:,} to {high:,} samples" for low, high in KIND_SERIES)
    return Table("Every kind of series", method, ["Kind", *lengths, "Suspects", "Covered"], rows)


def coverage(name: str) -> list[tuple[bool, int, float]]:
    scenario, found = SCENARIOS[name], []
    for seed in range(2 * SEEDS):
        y, truth = scenario.draw(seed)
        sizes = np.diff(y - replace(scenario, sizes=(0, 0)).draw(seed)[0], prepend=0)
        for row in scancp.scan_cp(y).to_frame().itertuples():
            at = min(truth, key=lambda position: abs(position - row.index))
            error = (row.shift - sizes[at]) / row.shift_se
            found.append((row.index_low <= at <= row.index_high, row.index_high - row.index_low + 1, error))
    return found


def intervals() -> Table:
    covered, width, error = np.vstack(on_all_cores(coverage, [(name,) for name in SCENARIOS])).T
    method = (
        f"Every change reported on {2 * SEEDS} seeds of the drift suite, against the nearest true one. The "
        "last column is the deviation of the shifts' errors in units of `shift_se`: 1 is exact."
    )
    header = ["Changes", "Position covered", "Mean width", "Shift covered", "Error"]
    figures = f"{covered.mean():.0%}", f"{width.mean():.1f}", f"{np.mean(np.abs(error) < 1.96):.0%}"
    return Table("Intervals", method, header, [[f"{len(error):,}", *figures, f"{error.std():.2f}"]])


def fleet(seed: int, width: int, correlation: float = 0) -> np.ndarray:
    rng = np.random.default_rng(seed)
    own, shared = rng.normal(size=(FLEET_LENGTH, width)), rng.normal(size=(FLEET_LENGTH, 1))
    trends = np.column_stack([wander(rng, FLEET_LENGTH) for _ in range(width)])
    return trends + np.sqrt(1 - correlation) * own + np.sqrt(correlation) * shared


def fleet_outcomes(norm: str | None, seed: int) -> list[bool]:
    """Whether each of two shifts is found, and whether each of two quiet fleets raises an alarm."""

    def changes(Y: np.ndarray) -> tuple[np.ndarray, int]:
        if norm:
            result = scancp.scan_cp_multi_sync(Y, method=norm, solver="lstsq")
            return result.changepoints, result.cp_contributions.sum(axis=0).argmax()
        found = [
            each.changepoints
            for each in scancp.scan_cp_multi_async(Y, fleet_alpha=True, solver="lstsq").values()
        ]
        return np.concatenate(found), np.argmax([len(each) for each in found])

    middle = FLEET_LENGTH // 2
    after = np.arange(FLEET_LENGTH)[:, None] >= middle
    shared, _ = changes(fleet(seed, 20) + after)
    lone, mover = changes(fleet(seed, 50) + 4 * after * (np.arange(50) == seed))
    quiet = [changes(fleet(seed, 20, correlation))[0] for correlation in (0, 0.5)]
    return [
        f1(shared, [middle]) > 0,
        f1(lone, [middle]) > 0 and mover == seed,
        *(len(each) > 0 for each in quiet),
    ]


def fleets() -> Table:
    modes = {f"Sync, {norm}": norm for norm in ("L1", "L2", "max")} | {"Async, `fleet_alpha`": None}
    outcomes = on_all_cores(
        fleet_outcomes, [(norm, seed) for norm in modes.values() for seed in range(FLEETS)]
    )
    shares = np.reshape(outcomes, (len(modes), FLEETS, -1)).mean(axis=1)
    method = (
        f"{FLEETS} fleets of drifting series of {FLEET_LENGTH:,} samples, with `lstsq`. The lone shift "
        "counts only if its series has the largest share. The quiet fleets have 20 series."
    )
    header = ["Mode", "1σ in all of 20", "4σ in one of 50", "Alarms", "Alarms, noises correlated at 0.5"]
    rows = [[mode, *(f"{share:.0%}" for share in row)] for mode, row in zip(modes, shares, strict=True)]
    return Table("Many series", method, header, rows)


def measure() -> list[Table]:
    return [every_kind(), false_alarms(), intervals(), fleets()]


if __name__ == "__main__":
    main(measure)
