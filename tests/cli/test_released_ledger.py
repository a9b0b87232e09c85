"""An output that was stored with the first ledger opens whole.

`tests/data/format-1-ledger` has two runs of its `input.csv`. After the first, one change was acknowledged and
one series was muted. The webhook refused the second run's message. The reports are short stand-ins.
"""

import shutil
from pathlib import Path

import scancp as library

STORED = Path(__file__).parents[1] / "data" / "format-1-ledger"


def test_its_changes_keep_their_ids_and_states(scancp):
    shutil.copytree(STORED, "out")
    outcome = scancp("alerts", "out", "--json")
    assert {row["series"]: (row["id"], row["state"]) for row in outcome.rows} == {
        "acknowledged": ("c6a7cf1cd8e5", "acknowledged"),
        "open": ("c68eb2291780", "open"),
        "muted": ("cedf24107ca5", "muted"),
        "undelivered": ("c89512fca845", "open"),
    }


def test_its_latest_run_opens():
    changes = library.open_run(str(STORED)).changepoints
    assert sorted(changes["index"]) == [60, 90, 165, 170]


def test_its_undelivered_message_is_delivered_once_and_nothing_else_is(run, scancp, hook):
    shutil.copytree(STORED, "out")
    (waiting,) = scancp("outbox", "out", "--json").rows
    for _ in range(2):
        run("out/input.csv", "--solver", "lstsq")
    (post,) = hook.posts
    assert (post["id"], [row["id"] for row in post["changes"]]) == (f"{waiting['id']}-1", ["c89512fca845"])
    assert [incident["series"] for incident in post["incidents"]] == [["undelivered"]]
    assert scancp("outbox", "out", "--json").rows == []
