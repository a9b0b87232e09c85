"""The deploys near an incident stand beside it, the likeliest first."""

from pathlib import Path

import pandas as pd
import pytest

from scancp import InputError
from scancp_pipeline.alerts.incidents.events import read_events

NOON = 1_707_307_200  # 2024-02-07 12:00 UTC, which is sample 900
DEPLOYS = """time,text,service,zone,author
2024-01-07T11:30,a month before,cart,b,ann
2024-02-07T11:59,another service,db,,ann
2024-02-07T11:58,everywhere,,,bob
2024-02-07T10:30,"cart 1.5, <@here>",cart,b,bob
2024-02-06T12:00,a day before,cart,b,ann
2024-02-07T14:00,afterwards,cart,b,ann
"""


def test_labels_and_nearness_rank_the_events(job_with, hook, tmp_path):
    (tmp_path / "deploys.csv").write_text(DEPLOYS)
    job_with(events=str(tmp_path / "deploys.csv")).run({"cart-b": {900: 30}})
    (post,) = hook.posts
    first, *others = post["incidents"][0]["events"]
    assert (first["text"], first["author"], first["time"]) == (
        "cart 1.5, <@here>",
        "bob",
        "2024-02-07T10:30:00+00:00",
    )
    assert [event["text"] for event in others] == [
        "everywhere",
        "a day before",
        "afterwards",
        "another service",
    ]
    assert "cart 1.5" in post["text"]
    assert "<@here>" not in post["text"]


@pytest.mark.parametrize(
    "content",
    [
        "\ufeffTime; Text\r\n2024-02-07 13:00+01:00;NA\r\n\r\n",
        "time\ttext\n2024-02-07 12:00:00 UTC\tNA\n",
        "text,time\nNA,2024-02-07T13:00\n",
        f'[{{"time": {NOON}000, "text": "NA", "zone": null}}]',
        f'{{"time": {NOON}, "text": "NA"}}\n',
        pd.DataFrame({"time": [pd.Timestamp(NOON, unit="s", tz="UTC")], "text": ["NA"]}),
    ],
    ids=["spreadsheet", "tabs", "local time", "json", "json lines", "parquet"],
)
def test_each_form_of_the_table_gives_the_same_event(tmp_path, content):
    path = tmp_path / "events"
    path.write_bytes(content.encode() if isinstance(content, str) else content.to_parquet())
    events = read_events(str(path), "Europe/Berlin")
    assert (events.at.tolist(), events.rows[0]["text"]) == ([NOON], "NA")


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("when,what\n1,x", "needs one column time and one column text"),
        ("time,text\n07/02/2024,x", "has the time '07/02/2024'"),
        ("time,text\n,x", "has the time ''"),
        ("time,text\n2024-02-07,a, b", "more cells than the header"),
        ("[1, 2]", "Cannot read --events"),
    ],
)
def test_a_table_that_cannot_be_understood_is_refused(tmp_path, content, said):
    (tmp_path / "events").write_text(content)
    with pytest.raises(InputError, match=said):
        read_events(str(tmp_path / "events"))


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (("--events", "none.csv"), "Cannot read --events none.csv"),
        (("--ui-url", "javascript:x"), "ui_url must be"),
    ],
)
def test_a_wrong_flag_stops_the_run_before_any_work(scancp, series_file, flags, said):
    outcome = scancp("run", series_file, "--out", "out", *flags)
    assert (outcome.status, said in outcome.err) == (2, True)
    assert not Path("out/runs").exists()
