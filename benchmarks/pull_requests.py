"""How well `compare` checks pull requests on real runners, beside the two checks that are in common use."""

import numpy as np
from scipy import stats

from benchmarks import watch_suite
from benchmarks.skipping import real_data

RATIO = 1.5
T_TEST_RUNS = 30
T_TEST_LEVEL = 0.9999
HEADINGS = {
    "untouched runs failed": "Untouched runs that fail",
    "others named": "Other benchmarks named, a run",
    "10% caught": "10% slower: caught",
    "25% caught": "25% slower: caught",
    "100% caught": "100% slower: caught",
}


def by_ratio(history, run):
    return history.columns[run.iloc[0] > RATIO * history.iloc[-1]].tolist()


def by_t_test(history, run):
    recent = history.tail(T_TEST_RUNS)
    limit = recent.mean() + stats.t.ppf(T_TEST_LEVEL, len(recent) - 1) * recent.std()
    return history.columns[np.asarray(run.iloc[0] > limit)].tolist()


def main():
    suites = watch_suite.load(real_data())["suites"]
    checks = {
        f"{RATIO} times the run before": by_ratio,
        f"A t-test on {T_TEST_RUNS} runs, at {T_TEST_LEVEL}": by_t_test,
        "`compare`": watch_suite.compared,
    }
    scores = [watch_suite.pull_requests(check, suites) for check in checks.values()]
    print(f"| | {' | '.join(checks)} |\n|---|{'--:|' * len(checks)}")
    for key, heading in HEADINGS.items():
        cells = (format(own[key], ".2f" if key == "others named" else ".1%") for own in scores)
        print(f"| {heading} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
