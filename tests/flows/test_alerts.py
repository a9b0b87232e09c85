"""Whatever befalls a run, each change is told once: to a webhook, by mail, and to Prefect's automations."""

import os
import shutil
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import pytest

from benchmarks import field_suite
from benchmarks.replay import Replay, is_sound
from benchmarks.webhook import SECRET
from scancp import scan_cp
from scancp._storage.folder import Folder

LSTSQ = ("--solver", "lstsq")


@pytest.fixture
def events(prefect, wait_until):
    """Wait for an output's events of one name, and give their payloads."""

    def ask(out, name):
        resource = {"labels": {"prefect.resource.name": Folder.at(str(out)).url}}
        query = {"filter": {"event": {"name": [name]}, "resource": resource, "order": "ASC"}}
        return prefect.request("POST", "/events/filter", json=query).json()["events"]

    return lambda out, name="scancp.changes.new": wait_until(lambda: ask(out, name))


@pytest.fixture
def proxy(prefect_server):
    """A proxy of the Prefect server that refuses websockets, and answers 500 for the paths in `broken`."""
    upstream = httpx.Client(base_url=prefect_server["PREFECT_API_URL"].removesuffix("/api"), timeout=60)

    class Handler(BaseHTTPRequestHandler):
        def relay(self):
            content = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if "Upgrade" in self.headers or self.path.startswith(server.broken):
                answer = httpx.Response(403 if "Upgrade" in self.headers else 500)
            else:
                answer = upstream.request(
                    self.command, self.path, content=content, headers=self.headers.items()
                )
            self.send_response(answer.status_code)
            self.send_header("Content-Length", str(len(answer.content)))
            self.end_headers()
            self.wfile.write(answer.content)

        do_GET = do_POST = do_PATCH = do_PUT = do_DELETE = relay

        def log_message(self, *words):
            pass

    with upstream, ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.broken, server.url = (), f"http://127.0.0.1:{server.server_port}/api"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_a_flow_killed_after_latest_json_moved_leaves_its_message_to_the_next(
    run, start, series_file, dask_address, hook, mailbox, monkeypatch, latest, events, prefect, last_flow_run
):
    monkeypatch.setenv("SCANCP_NOTIFY", f"{hook.url} {mailbox.url}")
    flow = start("scancp", "run", series_file, *LSTSQ, "--out", "out", "--dask-address", dask_address)
    hook.gate = lambda payload: flow.kill()  # It has sent the message, and has not marked it.
    flow.wait()
    assert latest().changepoints()["new"].tolist() == [True]
    hook.gate = lambda payload: None

    outcome = run(series_file, *LSTSQ, "--fail-on-change", status=4)
    (row,) = outcome.rows
    assert "No new alerts" in run(series_file, *LSTSQ, "--fail-on-change").err
    assert not row["new"]
    assert [each["id"] for each in hook.rows()] == [row["id"]] * 2
    assert len({post["id"] for post in hook.posts if post["changes"]}) == 1
    (event,) = events("out")
    assert sum(row["id"] in mail.get_body(["plain"]).get_content() for mail in mailbox) == 1
    assert (event["payload"]["count"], event["payload"]["changes"][0]["id"]) == (1, row["id"])
    assert {"run", "report"} < set(event["payload"])
    assert "flow-run" in [each["prefect.resource.role"] for each in event["related"]]

    logs = prefect.request("POST", "/logs/filter", json={"sort": "TIMESTAMP_DESC"}).json()
    files = [Folder.at("out").read(name) for name in Folder.at("out").files()]
    assert SECRET not in str([outcome, last_flow_run(), event, logs, files])


def test_behind_a_proxy_an_event_that_fails_is_sent_later_and_an_artifact_stops_nothing(
    start, series_file, dask_address, hook, proxy, events, latest, tmp_path
):
    def run():
        command = ("scancp", "run", series_file, *LSTSQ, "--out", "out", "--dask-address", dask_address)
        flow = start(*command, env=os.environ | {"PREFECT_API_URL": proxy.url})
        return (*flow.communicate(), flow.returncode)

    proxy.broken = ("/api/events", "/api/artifacts")
    printed, said, status = run()
    assert status == 1, said
    assert "Could not notify the Prefect server: it answered with status 500" in said
    assert "Traceback" not in said
    assert latest(tmp_path / "out").changepoints()["id"][0] in printed

    proxy.broken = ("/api/artifacts",)
    _, said, status = run()
    assert status == 0, said
    assert "will lack the run's table" in said
    (event,) = events(tmp_path / "out")
    assert [row["index"] for row in event["payload"]["changes"] + hook.rows()] == [500, 500]


def test_serve_says_that_it_needs_the_websocket_that_a_proxy_refuses(start, series_file, proxy, tmp_path):
    command = ("scancp", "serve", series_file, "--out", "out", "--cron", "0 0 29 2 *", "--name", "refused")
    with (tmp_path / "serve.log").open("w") as log:
        assert start(*command, env=os.environ | {"PREFECT_API_URL": proxy.url}, stderr=log).wait(120) == 1
    said = (tmp_path / "serve.log").read_text()
    assert "Let websockets through" in said
    assert "Traceback" not in said


def test_serve_tells_that_it_lost_its_server_and_goes_on_once_that_is_back(
    start, series_file, hook, relay, prefect_server, prefect, wait_until, tmp_path
):
    link = relay(httpx.URL(prefect_server["PREFECT_API_URL"]).port)
    settings = {"PREFECT_API_URL": f"http://127.0.0.1:{link.port}/api", "PREFECT_RUNNER_POLL_FREQUENCY": "1"}
    command = ("scancp", "serve", series_file, "--out", "out", "--cron", "0 0 29 2 *", "--name", "lasting")
    with (tmp_path / "serve.log").open("w") as log:
        env = os.environ | settings | {"SCANCP_DEADLINE_SCALE": "0.2"}
        server = start(*command, env=env, stdout=log, stderr=log)

    def last_poll():
        assert server.poll() is None, (tmp_path / "serve.log").read_text()
        query = {"deployments": {"name": {"any_": ["lasting"]}}}
        found = prefect.request("POST", "/deployments/filter", json=query).json()
        return found and not found[0]["paused"] and found[0]["last_polled"]

    wait_until(last_poll)
    link.cut.set()
    wait_until(lambda: last_poll() and hook.posts)
    before = last_poll()
    link.cut.clear()
    wait_until(lambda: last_poll() not in (before, False))
    assert ["lost the Prefect server" in post["failure"] for post in hook.posts] == [True]


def test_a_series_that_is_set_aside_absent_renamed_stale_or_frozen_is_news_and_its_changes_are_not(
    run, fleet, hook, events, scancp, latest
):
    def night(table, *flags, status=0):
        table.to_parquet("in.parquet")
        hook.posts.clear()
        assert not any(row["new"] for row in run("in.parquet", *LSTSQ, *flags, status=status).rows)
        assert not hook.rows()
        silent = {row["series"]: row["trouble"] for row in hook.rows("silent")}
        return silent, sorted(row["series"] for row in hook.rows("recovered"))

    fleet = fleet.assign(d=fleet["a"] + 1)
    fleet.to_parquet("in.parquet")
    ids = [row["id"] for row in run("in.parquet", *LSTSQ).rows]
    scancp("ack", "out", ids[0])
    bad = fleet.drop(columns="b").rename(columns={"d": "e"}).replace(fleet["a"].iloc[7], np.inf)
    assert night(bad, status=3) == ({"a": "set aside", "b": "vanished"}, [])

    still = fleet.assign(c=fleet["c"].mask(np.arange(1200) >= 1160, fleet["c"].iloc[1160]))
    Path("job.toml").write_text('[[rules]]\nseries = "d"\nstale_after = "2d"')
    assert night(still, "--config", "job.toml") == ({"c": "frozen", "d": "stale"}, ["a", "b"])
    assert night(fleet) == ({}, ["c", "d"])
    assert latest().changepoints()["id"].tolist() == ids
    assert f"acknowledged <code>{ids[0]}" in latest().folder.read("report.html").decode()
    assert "b has vanished" in events("out", "scancp.notices.new")[0]["payload"]["text"]


def test_a_shift_that_hovers_at_the_limit_is_told_once_and_withdrawn_only_when_it_is_gone(run, scancp, hook):
    noise, step = np.random.default_rng(0).normal(size=400), np.arange(400) >= 200
    for size in np.arange(0.5, 6, 0.05):
        table = scan_cp(noise + size * step, alpha=0.05, solver="lstsq").to_frame()
        if len(table):
            break
    (p_value,) = table["p_value"]
    seen = []
    for shift, alpha in [(size, 1.5 * p_value), (size, p_value / 1.5), (size, 1.5 * p_value), (0, p_value)]:
        np.savetxt("in.txt", noise + shift * step)
        count = len(run("in.txt", *LSTSQ, "--alpha", alpha).rows)
        seen.append((count, *(row["state"] for row in scancp("alerts", "out", "--json").rows)))
    assert seen == [(1, "open"), (0, "open"), (1, "open"), (0, "withdrawn")]
    assert len(hook.posts) == 1


def test_labels_reach_the_ledger_the_message_and_the_gate(run, scancp, fleet, hook):
    fleet.loc[fleet.index[-4:], "c"] += 40
    fleet.assign(commit=[f"v{number}" for number in range(len(fleet))]).to_csv("in.csv")
    words = ("in.csv", *LSTSQ, "--label-column", "commit", "--early")
    outcome = run(*words, "--fail-on-change", status=4)
    assert "New changes that pass the alert rules: 4." in outcome.err
    listed = scancp("alerts", "out", "--json").rows
    assert [row["label"] for row in outcome.rows] == ["v500", "v500", "v900"]
    assert sorted(row["label_before"] for row in listed) == ["v1195", "v499", "v499", "v899"]
    for text in (hook.posts[0]["text"], scancp("detect", *words).err):
        assert "between v899 and v900" in text
        assert "between v1195 and v1196" in text


def test_an_output_without_a_ledger_starts_one_from_all_its_stored_runs(run, fleet, hook, scancp):
    for table in (fleet[:800], fleet[["a", "c"]][:800]):
        table.to_parquet("in.parquet")
        run("in.parquet", *LSTSQ)
    before = scancp("alerts", "out", "--json").rows
    shutil.rmtree("out/ledger")
    hook.posts.clear()
    fleet.to_parquet("in.parquet")
    assert [row["new"] for row in run("in.parquet", *LSTSQ).rows] == [False, False, True]
    assert [(row["series"], row["index"]) for row in hook.rows()] == [("b", 900)]
    scancp("prune", "out", "--keep", 1)
    after = scancp("alerts", "out", "--json").rows
    assert [(row["id"], row["first_run"]) for row in after[:2]] == [
        (row["id"], row["first_run"]) for row in before
    ]


@pytest.mark.parametrize("was_down", [True, False])
def test_the_repair_of_a_lost_entry_loses_no_alert_and_repeats_none(run, fleet, hook, scancp, was_down):
    fleet[:800].to_parquet("in.parquet")
    run("in.parquet", *LSTSQ)
    entry = Path(f"out/ledger/{len(list(Path('out/ledger').glob('0*'))) + 1:010}")
    fleet.to_parquet("in.parquet")
    hook.gate = lambda payload: 400 if was_down else None
    run("in.parquet", *LSTSQ, status=int(was_down))
    entry.unlink()
    hook.gate = lambda payload: None
    assert "--repair" in run("in.parquet", *LSTSQ, status=1).err
    scancp("alerts", "out", "--repair")
    ids = [row["id"] for row in run("in.parquet", *LSTSQ).rows]
    assert sorted(row["id"] for row in hook.rows()) == sorted(ids)


def test_labels_events_and_the_page_s_address_reach_the_webhook(run, hook):
    times = pd.date_range("2024-03-01", periods=400, freq="h")
    rng = np.random.default_rng(0)
    tables = [
        pd.DataFrame({"time": times, "zone": zone, "host": f"{zone}{number}"}).assign(
            value=rng.normal(size=400) + 100 + 20 * (zone == "b") * (np.arange(400) >= 300 + 4 * number)
        )
        for zone in "abc"
        for number in range(2)
    ]
    pd.concat(tables).to_csv("in.csv", index=False)
    Path("deploys.csv").write_text(f"time,text,zone\n{times[298]},ours,b\n{times[299]},theirs,c")
    names = ("--series-column", "zone,host")
    run("in.csv", *LSTSQ, *names, "--events", "deploys.csv", "--ui-url", "http://review.example.org")
    (incident,) = hook.rows("incidents")
    assert (incident["labels"], len(incident["series"])) == ({"zone": "b"}, 2)
    assert [event["text"] for event in incident["events"]] == ["ours", "theirs"]
    assert incident["url"] == f"http://review.example.org/incidents/{incident['id']}"


def test_an_output_of_the_first_release_has_nothing_told_again(run, scancp, earlier_run, hook):
    old = earlier_run()
    table = pd.concat(old.parts(["series", "time", "value"]))
    table.pivot_table("value", "time", "series").assign(c=np.nan).to_parquet("in.parquet")
    rows = run("in.parquet", *LSTSQ, "--mode", "sync", "--fail-on-change", status=3).rows
    assert [(row["series"], row["new"]) for row in rows] == [("a", False), ("b", False)]
    assert not hook.posts
    assert all(row["after"] for row in scancp("alerts", "out", "--json").rows)


def test_real_series_that_grow_are_told_of_once_and_only_for_recent_changes(run, hook, well_log_path):
    quiet = field_suite.load(well_log_path.parent)["quiet"]
    series = [field_suite.planted(y, 0)[0].reset_index(drop=True) for y, _ in quiet if len(y) >= 3000][:6]
    for stop in (1500, 2000, 2500, 3000):
        table = pd.concat([y[:stop] for y in series], axis="columns")
        table.to_parquet("in.parquet")
        earlier = len(hook.rows())
        run("in.parquet", *LSTSQ, "--alert-within", 600)
        assert all(table[row["series"]][row["index"] :].count() <= 600 for row in hook.rows()[earlier:])
    places = [(row["series"], row["shift"] > 0, row["index"]) for row in hook.rows()]
    assert places
    assert not any(
        a[:2] == b[:2] and abs(a[2] - b[2]) <= 10 for n, a in enumerate(places) for b in places[:n]
    )


def test_a_short_replay_of_kills_overlaps_and_outages_loses_and_repeats_nothing(
    prefect, dask_address, hook, tmp_path
):
    figures = Replay(tmp_path, dict(os.environ), hook, ["--dask-address", dask_address]).play(5, 16, seed=0)
    assert is_sound(figures), figures
    assert all(figures[name] for name in ("runs killed", "overlaps", "passing the rules"))
