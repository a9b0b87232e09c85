"""One real run of the example shop, which each test copies and serves on a free port of loopback."""

import os
import re
import shutil
import subprocess
from contextlib import ExitStack
from html import unescape
from types import SimpleNamespace

import httpx
import numpy as np
import pandas as pd
import pytest

from benchmarks.webhook import Webhook
from examples import services
from examples.review_picture import JOB, SCANCP, serving
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.review import Review

# Markup in a name, a label and an event. The name also has what a pattern or an address gives a meaning.
MARKUP = '"><img src=x onerror=alert(1)>{{7*7}}?&#%'
MARKUP_EVENT = "<script>alert(2)</script> javascript:alert(3) https://example.org/a?b=1&c=2."


def _more_series():
    """A series with markup in its name that shifts at 400, and one that has too few samples to scan."""
    latency = 50 + np.random.default_rng(0).normal(size=len(services.TIMES))
    latency[400:] += 6
    marked = pd.DataFrame({"time": services.TIMES, "service": MARKUP, "zone": "c", "host": "c1"})
    young = marked[-2:].assign(service="young", host="c2", latency_ms=[1.0, 2.0])
    return [marked.assign(latency_ms=latency), young]


@pytest.fixture(scope="session")
def shop_run(tmp_path_factory, prefect_server):
    """The output of a run whose receiver was down, so that its message is still pending."""
    folder = tmp_path_factory.mktemp("shop")
    pd.concat([services.services(), *_more_series()]).to_csv(folder / "services.csv", index=False)
    marked = pd.DataFrame({"time": [services.TIMES[399]], "text": MARKUP_EVENT, "service": MARKUP})
    pd.concat([services.deploys(), marked]).to_csv(folder / "deploys.csv", index=False)
    with Webhook() as hook:
        hook.gate = lambda payload: 404
        done = subprocess.run(
            [SCANCP, "run", *JOB, "--out", "shop", "--solver", "lstsq", "--workers", "1"],
            cwd=folder,
            env=os.environ | prefect_server | {"SCANCP_NOTIFY": hook.url},
            capture_output=True,
            text=True,
        )
    assert (folder / "shop/latest.json").exists(), done.stderr
    return folder / "shop"


@pytest.fixture
def out(shop_run, tmp_path):
    return shutil.copytree(shop_run, tmp_path / "shop", ignore=shutil.ignore_patterns("cache"))


@pytest.fixture(scope="session")
def shop(shop_run):
    """The ids of the shop's incidents, by their service, and its awkward texts."""
    overview = Review(Folder.at(str(shop_run))).overview()
    rows = overview.rows(overview.incidents())
    ids = {overview.labels(row["series"])["service"]: row["id"] for row in rows}
    assert len(ids) == len(rows)
    marked = ids.pop(MARKUP)
    name = overview.incident(marked)["series"]
    return SimpleNamespace(**ids, marked=marked, marked_name=name, markup=MARKUP, markup_event=MARKUP_EVENT)


class Client(httpx.Client):
    """A client of the page that reads a screen's cards, and posts its forms."""

    def cards(self, path="/"):
        return re.findall(
            r'<article class="incident[^"]*" id="(\w+)"', self.get(path).raise_for_status().text
        )

    def words(self, path):
        """A screen's text, without its markup."""
        return words_of(self.get(path))

    def act(self, action, **fields):
        return self.post(f"/actions/{action}", data=fields, follow_redirects=True)

    def undo(self, response):
        return self.act("undo", receipt=response.url.params["done"])


def words_of(response):
    markup = response.text.replace("<wbr>", "")
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", markup)).split())


@pytest.fixture
def serve():
    """Serve an output, and give a client of it."""
    with ExitStack() as stack:

        def start(out, **access):
            address = stack.enter_context(serving(out, **access))
            return stack.enter_context(Client(base_url=address, trust_env=False, timeout=60))

        yield start


@pytest.fixture
def client(serve, out):
    return serve(out)


@pytest.fixture
def states(out):
    """The states of an incident's changes, as another process would read them from the ledger."""
    return lambda incident: [row["state"] for row in Review(Folder.at(str(out))).overview().members(incident)]
