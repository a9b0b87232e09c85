import re

import pytest


def marks(markup):
    """The place of each plot's change, in percent of its width."""
    return [float(place) for place in re.findall(r'<line class="change[^>]* x1="([\d.]+)%', markup)]


def test_an_incremental_run_whose_history_has_lost_its_start(run, fleet, serve, latest):
    flags = ("--incremental", "--history", 600, "--solver", "lstsq")
    fleet[["b"]][:850].to_csv("fleet.csv")
    run("fleet.csv", *flags)
    client = serve("out")
    fleet[["b"]].to_csv("fleet.csv")
    newest = run("fleet.csv", *flags).rows[-1]
    assert (newest["index"], latest().decomposition("b")["index"].iloc[0]) == (900, 850 - 600)

    assert marks(client.get(f"/incidents/{newest['id']}").text)
    assert "Samples 950" in client.words("/series?name=b")
    places = [100 * (index - 250) / 950 for index in (900, 500)]
    assert marks(client.get("/series?name=b").text) == pytest.approx(places, abs=0.2)
