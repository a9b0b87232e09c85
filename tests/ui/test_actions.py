from concurrent.futures import ThreadPoolExecutor

from scancp import open_run
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.ledger.history import open_journal
from scancp_pipeline.alerts.ledger.survey import Survey
from scancp_pipeline.alerts.recording import record
from scancp_pipeline.alerts.review import Review


def overview(out):
    return Review(Folder.at(str(out))).overview()


def test_the_commands_and_the_page_share_one_ledger(client, scancp, out, shop):
    client.act("dismiss", id=shop.cart, note="Planned")
    rows = [row for row in scancp("alerts", out, "--json").rows if row["incident_id"] == shop.cart]
    assert [(row["state"], row["note"]) for row in rows] == [("dismissed", "Planned")] * 3
    assert scancp("ack", out, shop.checkout, "--note", "Looking").status == 0
    assert client.cards("/?state=acknowledged") == [shop.checkout]
    assert "Looking" in client.words("/?state=acknowledged")


def test_an_undo_spares_what_someone_else_had_done(client, scancp, out, shop, states):
    scancp("ack", out, overview(out).members(shop.cart)[0]["id"])
    done = client.act("acknowledge", id=shop.cart)
    assert states(shop.cart) == ["acknowledged"] * 3
    client.undo(done)
    assert states(shop.cart) == ["acknowledged", "open", "open"]
    again = client.undo(done)
    assert (again.status_code, "undone already" in again.text) == (400, True)


def test_a_dismissal_of_others_like_it_is_visible_and_can_be_undone(client, out, shop, states):
    client.act("dismiss", id=shop.checkout, alike="on", note="Known")
    (learnt,) = overview(out).suppressions()
    assert f"{learnt['series']} Level up by up to" in client.words("/mutes")
    client.act("reopen", id=learnt["id"], state="dismissed")
    assert (overview(out).suppressions(), states(shop.checkout)) == ([], ["open"])


def test_undoing_a_mute_restores_the_one_that_it_replaced(client, out, shop):
    assert "Muted 3 series for 7 days." in client.act("mute", pattern="service=cart,zone=b", span="7d").text
    assert client.cards("/?state=muted") == [shop.cart]
    week = overview(out).mutes()
    client.undo(client.act("mute", pattern="service=cart,zone=b", span=""))
    assert overview(out).mutes() == week
    ended = client.act("unmute", pattern="service=cart,zone=b")
    assert overview(out).mutes() == []
    client.undo(ended)
    assert overview(out).mutes() == week


def test_a_wrong_form_is_explained_and_writes_nothing(client, out, shop):
    entries = sorted((out / "ledger").iterdir())
    for action, fields, says in [
        ("acknowledge", {}, "has no id"),
        ("dismiss", {"id": "i000"}, "no change"),
        ("dismiss", {"id": shop.cart, "note": "x" * 3000}, "Shorten it"),
        ("mute", {"pattern": "cart", "span": "1d"}, "matches no series"),
        ("mute", {"pattern": "*", "span": "soon"}, "A mute lasts for"),
        ("unmute", {"pattern": "*"}, "is not muted"),
    ]:
        refused = client.act(action, **fields)
        assert (refused.status_code, says in refused.text) == (400, True)
    assert sorted((out / "ledger").iterdir()) == entries


def test_two_people_and_a_run_write_at_once_and_nothing_is_lost(serve, out, nights, found):
    ids = open_run(out).changepoints["id"].tolist()[:6]
    people = [serve(out), serve(out)]
    job = nights()
    job.out = Folder.at(str(out))
    journal = open_journal(job.out)

    def triage(person, own):
        for each in own:
            person.act("acknowledge", id=each, note=f"Seen {each}").raise_for_status()

    def run():
        result = found({500: 8}, "new")
        survey = Survey.of(result.components(), result.to_frame(), result.suspected, journal.known.series)
        started = job.start()
        journal.update(lambda ledger: record(ledger, survey, job.job, started, started.started)[0])

    with ThreadPoolExecutor(3) as pool:
        work = [
            pool.submit(triage, people[0], ids[::2]),
            pool.submit(triage, people[1], ids[1::2]),
            pool.submit(run),
        ]
    for each in work:
        each.result()
    after = overview(out)
    assert [after.change(each)["note"] for each in ids] == [f"Seen {each}" for each in ids]
    assert len(after.history("new")) == 1
