"""What a message and a table say of floods, regressions and their culprits."""

import pandas as pd
import pytest

from scancp_pipeline.cli.printing import print_table

OLD, LIKELIEST, NEW = "a" * 40, "b" * 40, "c" * 40
DIFF = f"https://github.com/example/project/compare/{OLD}...{NEW}"
RANGE = {"label_before": "d" * 40, "label": LIKELIEST, "label_low": OLD, "label_high": NEW, "label_count": 4}


@pytest.mark.parametrize("first_run", [True, False])
def test_every_part_of_a_flood_gives_the_true_total(job, hook, first_run):
    hosts = {f"{'x' * 100}{number}": {} for number in range(2000)}
    if not first_run:
        job.run({}, 60, {"x": {}})
    job.run({"x": {30: 10}}, 60, hosts)
    assert len(hook.rows()) == (500 if first_run else 2000)
    assert first_run or len(hook.posts) > 2
    assert max(hook.sizes) < 500_000
    for post in hook.posts:
        title = post["text"].partition("\n")[0]
        assert "2,000 changes" in title
        assert post["parts"] == 1 or title.endswith(f"(part {post['part']} of {post['parts']})")
        assert "One incident: 2,000 series" in post["text"]


def test_regressions_come_first_and_are_marked(job_with, hook, capsys):
    job = job_with(rules=[{"series": "db-*", "better": "higher"}])
    job.run({"web-a0": {100: -50}, "db-a0": {300: -5}, "cart-a0": {500: 20}}, columns={"better": "lower"})
    verdicts = [("cart-a0", "regression"), ("db-a0", "regression"), ("web-a0", "improvement")]
    assert [(row["series"], row["verdict"]) for row in hook.rows()] == verdicts
    text = hook.posts[0]["text"]
    assert "3 changes (2 regressions)" in text
    assert text.index("Regression: db-a0 fell 5%") < text.index("Improvement: web-a0 fell 50%")
    assert job.overview().incidents()[["series", "severity"]].to_records(index=False).tolist() == verdicts

    print_table(job.ledger()[::-1], as_json=False)
    lines = capsys.readouterr().out.splitlines()[1:]
    assert ["regression" in line for line in lines] == [True, True, False]


def test_the_whole_range_of_commits_is_named_with_its_diff(job, hook, capsys):
    job.run({"cart-a0": {500: 20}}, columns=RANGE | {"diff_url": DIFF})
    assert (
        f"between {OLD[:10]} and {NEW[:10]} (one of 4, likeliest {LIKELIEST[:10]})" in hook.posts[0]["text"]
    )
    assert DIFF in hook.posts[0]["text"]
    print_table(job.ledger(), as_json=False)
    printed = capsys.readouterr().out
    assert f"{OLD[:10]}..{NEW[:10]}" in printed
    assert printed.rstrip().endswith(DIFF)


def test_a_table_without_better_keeps_its_order_and_columns(capsys):
    print_table(pd.DataFrame({"series": ["a", "b"], "shift": [-1.0, 2.0], "kind": "level"}), as_json=False)
    assert capsys.readouterr().out.split() == [
        "series",
        "shift",
        "a",
        "-1",
        "b",
        "2",
    ]
