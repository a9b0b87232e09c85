"""What Lightning's training buys over the least-squares fit that it starts from."""

import numpy as np

import scancp
from benchmarks.drift_suite import f1, wander
from benchmarks.timing import SOLVERS, Table, main, on_all_cores

SEEDS, LENGTH, SHIFTS = 40, 2000, [500, 1000, 1500]
RULES = {"The default rule": {}, "The detector alone": {"w": 50, "threshold": 0.5, "max_changepoints": 3}}
TROUBLES = ("None", "Spikes", "Bursts", "Gaps")


def faint(trouble: str, seed: int) -> np.ndarray:
    """Shifts of 2.5σ, so that there is room to do better."""
    rng = np.random.default_rng(seed)
    y = wander(rng, LENGTH) + rng.normal(size=LENGTH)
    for at in SHIFTS:
        y[at:] += rng.choice([-2.5, 2.5])
    if trouble == "Spikes":
        y += (rng.random(LENGTH) < 0.005) * rng.choice([-20, 20], LENGTH)
    for start in rng.integers(LENGTH, size={"Bursts": 25, "Gaps": 180}.get(trouble, 0)):
        y[start : start + 4] += rng.uniform(6, 20) if trouble == "Bursts" else np.nan
    return y


def score(rule: str, trouble: str, solver: str) -> float:
    found = (scancp.scan_cp(faint(trouble, seed), solver=solver, **RULES[rule]) for seed in range(SEEDS))
    return float(np.mean([f1(each.changepoints, SHIFTS) for each in found]))


def measure() -> list[Table]:
    cells = on_all_cores(score, [(rule, each, how) for rule in RULES for each in TROUBLES for how in SOLVERS])
    rows = [
        [rule, *("/".join(f"{each:.2f}" for each in pair) for pair in row)]
        for rule, row in zip(RULES, np.reshape(cells, (len(RULES), len(TROUBLES), -1)), strict=True)
    ]
    method = (
        f"F1 with Lightning / with `lstsq`, on {SEEDS} drifting series with three shifts of 2.5σ, and 0.5% "
        "of samples in spikes, 5% in bursts or 30% in gaps. Alone, the detector gives its three highest "
        "peaks at `w=50`."
    )
    return [Table("What training buys", method, ["", *TROUBLES], rows)]


if __name__ == "__main__":
    main(measure)
