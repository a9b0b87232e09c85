import pandas as pd

from scancp._direction import regressions_first, verdicts

CHANGES = pd.DataFrame(
    [(-1, "level", "lower"), (1, "level", None), (1, "spread", "lower"), (-1, "level", "higher")],
    columns=["shift", "kind", "better"],
)


def test_a_shift_against_the_better_way_is_a_regression():
    assert verdicts(CHANGES).fillna("").tolist() == ["improvement", "", "", "regression"]
    assert verdicts(CHANGES.drop(columns="better")).isna().all()


def test_regressions_come_first_and_improvements_last():
    assert regressions_first(CHANGES).index.tolist() == [3, 1, 2, 0]
