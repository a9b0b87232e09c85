import json
import re
import shutil
import signal
from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.parse import urlencode

import httpx
import pytest

from scancp import open_run
from scancp._plots import labels
from scancp._storage.folder import Folder
from scancp_pipeline.ui import screens

RELEASED = [
    path for path in Path(__file__).parents[1].glob("data/format-1*") if (path / "latest.json").exists()
]


def series_page(name, **more):
    return f"/series?{urlencode({'name': name, **more})}"


def latest_folder(out):
    return out / json.loads((out / "latest.json").read_text())["run"]


def add_run(out, number, hours_ago):
    """Publish a copy of the latest run under another id, as if it had finished so long ago."""
    earlier = latest_folder(out)
    folder = shutil.copytree(earlier, earlier.with_name(f"20250101T00000{number}Z-00000000"))
    created = (datetime.now(UTC) - timedelta(hours=hours_ago)).isoformat()
    manifest = json.loads((folder / "manifest.json").read_text())
    manifest |= {"id": folder.name, "previous": earlier.name if number else None, "created": created}
    (folder / "manifest.json").write_text(json.dumps(manifest))
    (out / "latest.json").write_text(json.dumps({"format": 1, "run": f"runs/{folder.name}"}))
    return folder


def test_the_first_screen_has_the_open_incidents_with_regressions_first(client, shop):
    cards = client.cards()
    assert (cards[0], cards[-1]) == (shop.cart, shop.search)
    assert set(cards) == {shop.cart, shop.checkout, shop.marked, shop.search}
    assert client.cards("/?state=ended") == [shop.cache]
    assert client.cards("/?order=newest") == [shop.cart, shop.checkout, shop.marked, shop.search]
    assert client.cards("/?severity=improvement") == [shop.search]


def test_a_search_finds_labels_names_and_ids_in_any_state(client, shop, out):
    change = open_run(out).changepoints.query("series.str.contains('checkout')")["id"].item()
    assert client.cards("/?q=service%3Dcart") == [shop.cart]
    assert client.cards("/?q=cache") == [shop.cache]
    assert client.cards("/?q=cache&state=open") == []
    assert client.cards(f"/?q={change}") == client.cards(f"/incidents/{change}") == [shop.checkout]
    assert "5 series match" in client.words("/series?q=service%3Dsearch")


def test_a_list_comes_in_pages_and_a_page_past_its_end_is_its_last(client, monkeypatch):
    whole = client.cards()
    monkeypatch.setattr(screens, "CARDS", 3)
    assert client.cards() + client.cards("/?page=2") == whole
    assert client.cards("/?page=9") == whole[3:]
    assert client.cards("/?page=-1") == whole[:3]


def test_a_card_says_what_moved_by_how_much_and_after_which_deploy(client, shop, out):
    changes = open_run(out).changepoints.query("series.str.contains('cart')")
    worst = changes.loc[changes["percent"].idxmax()]
    words = client.words(f"/incidents/{shop.cart}")
    assert f"{labels.percent(worst['percent'])} {labels.levels(worst['before'], worst['after'])}" in words
    assert "3 of 3 with service=cart and zone=b" in words
    assert re.search(r"Deploy cart v1.5 \S+ 9 min before Deploy checkout", words)
    assert all(change in words for change in changes["id"])
    assert "Back to where it was after 12.5 h" in client.words(f"/incidents/{shop.cache}")


def test_a_series_has_its_decomposition_and_its_history(client, shop, out):
    name = open_run(out).changepoints.query("series.str.contains('cache')")["series"].iloc[0]
    words = client.words(series_page(name))
    assert re.search("Samples 672 .* Steps .* Trend .* Residual .* Score .* History of alerts", words)
    assert client.get(series_page(name)).text.count(f'incidents/{shop.cache}"') == 2

    def marks(**zoom):
        return client.get(series_page(name, **zoom)).raise_for_status().text.count('<line class="change')

    middle = datetime(2025, 3, 6, 6, tzinfo=UTC).timestamp()  # between the rise and the recovery
    assert [marks(), marks(to=middle), marks(**{"from": 1e18}), marks(**{"from": 5, "to": 1})] == [2, 1, 0, 0]


def test_health_names_the_rejected_series_and_the_undelivered_message(client, out):
    ((name, reason),) = open_run(out).manifest.rejected.items()
    assert "Check the job: 1 message not delivered. 1 series rejected." in client.words("/")
    words = client.words("/health")
    assert f"{name} {reason}" in words
    assert "404" in words
    assert "made-up-path" not in words
    assert f"This series is rejected. {reason}" in client.words(series_page(name))


@pytest.mark.parametrize(
    ("hours_ago", "overdue"), [([68, 44, 20], False), ([108, 84, 60], True), ([9, 8], False)]
)
def test_a_run_is_overdue_by_the_spacing_of_those_before(client, out, hours_ago, overdue):
    assert "Last run" in client.words("/")
    for number, hours in enumerate(hours_ago):
        add_run(out, number, hours)
    assert ("The next run is overdue." in client.words("/")) == overdue


def test_a_change_that_the_latest_run_lacks_is_drawn_from_the_run_that_found_it(
    serve, out, shop, earlier_run
):
    first = latest_folder(out)
    earlier_run(out)  # It has other series.
    assert "as first seen" in serve(out).words(f"/incidents/{shop.cart}")
    shutil.rmtree(first)
    assert "no samples of this series" in serve(out).words(f"/incidents/{shop.cart}")


def test_triage_goes_on_when_the_run_is_damaged(client, out, shop, states):
    for part in (latest_folder(out) / "decomposition").iterdir():
        part.write_bytes(b"damaged")
    assert "does not match its hash" in client.words("/")
    (out / "latest.json").write_text("damaged")
    assert "latest.json is damaged" in client.words("/health")
    assert client.act("acknowledge", id=shop.cart).status_code == 200
    assert states(shop.cart) == ["acknowledged"] * 3


@pytest.mark.parametrize(
    ("path", "status", "says"),
    [
        ("/incidents/i000", 404, "no incident or change with the id 'i000'"),
        ("/series?name=%FF", 404, "no series named"),
        ("/series?name=a&from=nan", 400, "wrong from"),
        ("/?state=lost", 400, "wrong state"),
        ("/docs", 404, "no such screen"),
        ("/static/..%2Fapp.py", 404, "no such screen"),
    ],
)
def test_a_wrong_address_is_explained(client, path, status, says):
    assert client.get(path).status_code == status
    assert says in client.words(path)


@pytest.mark.parametrize("released", RELEASED, ids=lambda path: path.name)
def test_every_screen_opens_on_an_output_of_a_release_and_writes_nothing(serve, released, tmp_path):
    out = shutil.copytree(released, tmp_path / "released")
    files = Folder.at(str(out)).files()
    client = serve(out)
    cards = client.cards("/?state=all")
    name = open_run(out).changepoints["series"].iloc[0]
    assert cards
    for path in (f"/incidents/{cards[0]}", series_page(name)):
        assert '<path class="samples' in client.get(path).text
    for path in ("/series", "/mutes", "/health", "/metrics", "/api/annotations"):
        client.get(path).raise_for_status()
    assert Folder.at(str(out)).files() == files


def test_an_output_on_s3_is_shown_and_triaged(serve, out, bucket, shop, scancp):
    for name in Folder.at(str(out)).files():
        Folder.at(bucket).write(f"shop/{name}", (out / name).read_bytes())
    client = serve(f"{bucket}/shop")
    assert client.get("/").text.count('<path class="fit moved"') == 4
    client.act("acknowledge", id=shop.cart)
    listed = scancp("alerts", f"{bucket}/shop", "--json").rows
    assert [row["state"] for row in listed if row["incident_id"] == shop.cart] == ["acknowledged"] * 3


def test_the_command_says_where_it_serves_and_ends_on_ctrl_c(start, out, scancp):
    process = start("scancp", "ui", out, "--port", 0)
    address, port = re.search(r"http://127\.0\.0\.1:(\d+)/", process.stdout.readline()).group(0, 1)
    assert "4 open incidents" in httpx.get(address, trust_env=False, timeout=60).text
    taken = scancp("ui", out, "--port", port)
    assert (taken.status, "Try another --port" in taken.err) == (1, True)
    process.send_signal(signal.SIGINT)
    assert (process.wait(60), process.stderr.read()) == (0, "")
