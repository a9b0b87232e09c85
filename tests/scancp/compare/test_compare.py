import numpy as np
import pandas as pd
import polars as pl
import pytest

from benchmarks import watch_suite
from benchmarks.generated_suites import suite
from scancp import InputError, compare
from scancp._compare.levels import PENALTY, _partition

NAMES = [f"b{at}" for at in range(12)]


def runs(count=61, runner=0.08, noise=0.01, seed=0):
    """A history and its next run, on runners that differ far more than a benchmark's own noise."""
    rng = np.random.default_rng(seed)
    logs = runner * rng.normal(size=(count, 1)) + noise * rng.normal(size=(count, len(NAMES)))
    table = pd.DataFrame(100 * np.exp(logs), columns=NAMES)
    return table.iloc[:-1].copy(), table.iloc[-1:].copy()


def moved(history, candidate, **settings):
    table = compare(history, candidate, **settings)
    return dict(table.loc[table["verdict"] != "unchanged", ["series", "verdict"]].to_numpy())


def test_a_slowdown_within_the_runners_spread_is_found_and_sized():
    history, run = runs()
    assert moved(history, run) == {}
    table = compare(history, run.assign(b3=run["b3"] * 1.2, b1=run["b1"] * 0.7))
    assert list(table)[:6] == ["series", "before", "after", "percent", "p_value", "verdict"]
    assert table["verdict"].tolist() == ["regression", "improvement"] + ["unchanged"] * 10
    assert table["series"][:2].tolist() == ["b3", "b1"]
    assert table["percent"][:2].tolist() == pytest.approx([20, -30], abs=3)
    assert table["after"][0] == run["b3"].iloc[0] * 1.2


def test_a_slow_runner_is_no_regression_but_a_slower_suite_than_any_runner_made_is():
    history, _ = runs()
    slowest = history.loc[[history.sum(axis="columns").idxmax()]]
    assert moved(history, slowest) == {}
    table = compare(history, history.median() * 1.8)
    assert (table["verdict"] == "regression").all()
    assert table["percent"].to_numpy() == pytest.approx(80, abs=10)


@pytest.mark.parametrize("count", [4, 6, 8, 11])
@pytest.mark.parametrize(("factor", "verdict"), [(2, "regression"), (0.5, "improvement")])
def test_benchmarks_that_move_together_neither_hide_each_other_nor_accuse_the_rest(count, factor, verdict):
    history, run = runs(runner=0.03)
    run[NAMES[:count]] *= factor
    found = moved(history, run)
    if count == len(NAMES) - 1:  # The last one cannot be told from one that moved alone on an odd runner.
        found.pop(NAMES[-1], None)
    assert found == dict.fromkeys(NAMES[:count], verdict)


def test_kinds_of_machine_that_suit_some_benchmarks_are_learnt():
    history, run = runs(runner=0.01)
    history.loc[history.index % 3 == 0, NAMES[:4]] *= 1.4
    run[NAMES[:4]] *= 1.4
    assert moved(history, run) == {}
    assert moved(history, run.assign(b0=run["b0"] * 1.2, b9=run["b9"] * 1.2)).keys() == {"b0", "b9"}


@pytest.mark.parametrize("age", [1, 2, 5, 30])
@pytest.mark.parametrize("names", [["b0"], NAMES])
def test_a_regression_on_main_is_not_the_candidates(age, names):
    history, run = runs(runner=0.03)
    history.loc[history.index[-age:], names] *= 1.5
    run[names] *= 1.5
    assert moved(history, run) == {}
    assert moved(history, run.assign(b0=run["b0"] * 1.5)) == {"b0": "regression"}


def test_undoing_an_improvement_is_a_regression():
    history, run = runs()
    history.loc[55:, "b0"] *= 0.7
    assert moved(history, run) == {"b0": "regression"}


def test_new_removed_failed_and_noisy_benchmarks_are_unknown_with_their_reasons():
    history, run = runs()
    history["noisy"] = np.random.default_rng(1).lognormal(0, 0.8, len(history))
    history.loc[57:, "young"] = 1.0
    history.loc[:20, "long gone"] = 1.0
    run = run.drop(columns="b0").assign(b1=np.nan, noisy=1.0, young=5.0, fresh=1.0)
    unknown = compare(history, run).query("verdict != 'unchanged'").set_index("series")
    assert (unknown["verdict"] == "unknown").all()
    reasons = unknown["reason"].str.partition(":")[0].to_dict()
    assert reasons == {"b0": "removed", "b1": "failed", "noisy": "too noisy", "young": "new", "fresh": "new"}
    assert set(moved(history.iloc[:0], run).values()) == {"unknown"}


@pytest.mark.filterwarnings("error")
def test_gaps_counts_and_rounded_results_are_judged_each_in_its_way():
    history, run = runs()
    history = history.mask(np.random.default_rng(2).random(history.shape) < 0.2)
    history = history.assign(allocations=0, instructions=1e6, rounded=np.where(history.index % 9, 12, 13))
    assert moved(history, run.assign(allocations=0, instructions=1e6, rounded=13)) == {}
    worse = run.assign(b2=run["b2"] * 1.3, allocations=1, instructions=1.03e6, rounded=20)
    assert moved(history, worse) == dict.fromkeys(
        ["b2", "allocations", "instructions", "rounded"], "regression"
    )


def test_a_rate_gets_the_answer_of_its_time():
    history, run = runs()
    run["b3"] *= 1.2
    as_times = compare(history, run).set_index("series")
    as_rates = compare(1 / history, 1 / run, better="higher").set_index("series")
    pd.testing.assert_series_equal(as_times["p_value"], as_rates["p_value"])
    mixed = [table.assign(b3=1 / table["b3"]) for table in (history, run)]
    assert moved(*mixed, better={"b3": "higher"}) == {"b3": "regression"}


def test_min_shift_and_alpha_limit_what_counts():
    history, run = runs()
    run["b3"] *= 1.2
    assert [len(moved(history, run, min_shift=least)) for least in ("10%", "30%", 10, 30)] == [1, 0, 1, 0]
    p_value = compare(history, run)["p_value"][0]
    assert [len(moved(history, run, alpha=p_value * factor)) for factor in (2, 0.5)] == [1, 0]


def test_repetitions_that_disagree_prove_nothing():
    history, run = runs()
    repeated = pd.concat([run] * 3)
    assert moved(history, repeated.assign(b0=repeated["b0"] * [1.3, 1.31, 1.29])) == {"b0": "regression"}
    assert moved(history, repeated.assign(b0=repeated["b0"] * [0.9, 1.3, 2.5])) == {"b0": "unknown"}


def test_reruns_of_a_commit_count_once():
    history, run = runs()
    assert set(moved(history.assign(commit=["a", "b", "c"] * 20), run).values()) == {"unknown"}
    once = history.assign(commit=history.index.astype(str))
    pd.testing.assert_frame_equal(
        compare(pd.concat([once, *[once.tail(1)] * 20]), run), compare(history, run)
    )


def test_any_kind_of_table_will_do():
    history, run = runs(runner=0)
    run["b0"] *= 2
    for pair in [
        (history, run.iloc[0]),
        (dict(history), dict(run.iloc[0])),
        map(pl.from_pandas, (history, run)),
    ]:
        assert moved(*pair) == {"b0": "regression"}
    assert moved(history["b0"], [200, 201]) == moved(history[["b0"]], run["b0"]) == {"b0": "regression"}
    assert moved(history.to_numpy(), run.to_numpy()) == {0: "regression"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"better": "faster"}, "better must be one of"),
        ({"better": {"b99": "higher"}}, "neither table has"),
        ({"alpha": 5}, "alpha must be"),
        ({"min_shift": "big"}, "min_shift must be"),
        ({"candidate": pd.DataFrame({"b0": ["slow"]})}, "candidate"),
        ({"candidate": pd.DataFrame()}, "candidate is empty"),
    ],
)
def test_a_mistake_is_named(settings, message):
    history, run = runs()
    with pytest.raises(InputError, match=message):
        compare(**{"history": history, "candidate": run} | settings)


def test_the_partition_has_the_least_cost_of_all():
    values = np.random.default_rng(3).normal(size=(9, 20)) * 4
    sums = np.vstack([np.zeros(20), values.cumsum(axis=0)])
    starts = _partition(np.arange(10.0)[:, None] * np.ones(20), sums)

    def cost(column, cuts):
        return sum(part.var() * len(part) + PENALTY for part in np.split(column, cuts))

    every = [[at + 1 for at in range(8) if mask >> at & 1] for mask in range(2**8)]
    for column, own in zip(values.T, starts.T, strict=True):
        assert cost(column, np.unique(own)[1:]) == pytest.approx(min(cost(column, cuts) for cuts in every))


@pytest.mark.slow
def test_alpha_holds_for_the_whole_suite_and_a_doubling_is_caught():
    failed = []
    caught = []
    for seed in range(1000, 1120):
        history, run = suite(seed, candidates=1)
        failed.append("regression" in moved(history, run, alpha=0.1).values())
        run[0, 0] *= 2
        caught.append(moved(history, run).get(0) == "regression")
    assert np.mean(failed) < 0.17  # The 99th percentile of 120 trials at 0.1.
    assert np.mean(caught) > 0.95


@pytest.mark.slow
def test_real_runs_mostly_pass_and_planted_slowdowns_fail(real_data):
    def slower(history, run):
        return [name for name, verdict in moved(history, run).items() if verdict == "regression"]

    scores = watch_suite.pull_requests(slower, watch_suite.load(real_data)["suites"], each=12, percents=(25,))
    assert scores["untouched runs failed"] < 0.1
    assert scores["25% caught"] > 0.6
