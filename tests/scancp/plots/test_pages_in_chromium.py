"""Every test here also fails on a console error, a dialog or a request beyond the page's own file."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import scancp
from examples.chromium import EXECUTABLE, chromium
from scancp._plots.report import render_report

pytestmark = pytest.mark.skipif(not EXECUTABLE, reason="Chromium is not on PATH")
expect.set_options(timeout=60_000)

AWKWARD_NAMES = ["<script>alert(1)</script>", '"><img src=x onerror=alert(1)>', "<b>$x$ &amp; %{y}{{1}}"]
DRAWN = ".plot[data-drawn]"


# Not for the session: Playwright keeps an event loop running, which Prefect would take for its own.
@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser, tmp_path):
    path, faults = tmp_path / "page.html", []
    page = browser.new_page(timezone_id="America/Denver")
    page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))
    page.route("http*://**", lambda route: route.abort())

    def show(html):
        path.write_text(html, encoding="utf-8")
        assert path.stat().st_size < 15_000_000
        page.goto(path.as_uri())
        return page

    yield show
    page.close()
    assert faults == []


def listed(page, where):
    return page.locator(f"{where} .name").filter(visible=True)


def test_the_report_leads_with_what_is_new_then_with_what_is_large_for_its_noise(visit, known, report):
    time = pd.date_range("2025-01-01", periods=600, freq="h")
    results = [
        known({}, name="quiet", time=time),
        known({100: 5}, name="large units", unit=1_000, time=time),
        known({200: -9}, name="clear", time=time),
        known({500: 4}, name="recent", time=time),
    ]
    settings = {"scan": {"alpha": 0.01}}
    more = {"rejected": {"broken": "It is empty."}, "periods": {"quiet": [24, 168]}, "readings": ["Read it."]}
    page = visit(report(results, new=[500], settings=settings, **more))
    expect(page.locator("h1")).to_have_text("3 changes in 3 of 4 series 1 new")
    expect(page.locator("h2")).to_have_text(
        ["At a glance", "What changed", "Plots", "Rejected", "Input", "Settings"]
    )
    expect(listed(page, "#cards h3")).to_have_text(["recent", "clear", "large units"])
    expect(page.locator("#cards .fit.moved")).to_have_count(3)
    expect(page.locator("#series-4 .facts")).to_have_text("season of 24 and 168 samples removed · no change")
    expect(listed(page, "#plots")).to_have_text(["recent", "clear", "large units", "quiet"])
    expect(page.locator("#change-list tr").first.locator("td")).to_contain_text(
        ["recent new", "2025-01-21 20:00", "+4", "0.25", "500", "498–503"]
    )
    expect(page.locator("#rejected td")).to_have_text(["broken", "It is empty."])
    expect(page.locator("#settings dl")).to_have_text("scan.alpha0.01")
    expect(page.locator("#series-1 .legend")).to_contain_text("new change")
    page.locator("#series-1 .point").scroll_into_view_if_needed()
    page.locator("#series-1 .point").hover(force=True)
    expect(page.locator("#series-1 .hovertext")).to_contain_text("shift +4 ± 0.25")


def test_regressions_come_first_and_look_unlike_improvements(visit, known, report):
    shifts = {"faster": -20, "unknown": 9, "slower": 4, "fewer": -5}
    results = [known({300: shift}, name=name) for name, shift in shifts.items()]
    page = visit(report(results, better={"faster": "lower", "slower": "lower", "fewer": "higher"}))
    expect(page.locator("h1 .badge")).to_have_text("2 regressions")
    for where in ("#cards", "#changes", "#plots"):
        expect(listed(page, where)).to_have_text(["fewer", "slower", "unknown", "faster"])
    expect(page.locator("#changes .badge")).to_contain_text(["Regression", "Regression", "Improvement"])
    colours = page.locator("#changes .shift").evaluate_all("all => all.map(e => getComputedStyle(e).color)")
    assert colours[0] == colours[1]
    assert len(set(colours)) == 3


def test_names_stay_text_in_the_report(visit, known, report):
    shares = pd.DataFrame({"series": AWKWARD_NAMES, "index": 300, "time": None, "share": [0.5, 0.3, 0.2]})
    script = AWKWARD_NAMES[0]
    results = [known({300: 5}, name=name) for name in AWKWARD_NAMES]
    texts = {
        "rejected": {script: script},
        "settings": {script: script},
        "readings": [script],
        "title": script,
    }
    page = visit(report(results, joint=True, shares=shares, **texts))
    expect(page.locator("h1")).to_have_text("1 joint change in 3 of 3 series")
    expect(page).to_have_title(script)
    for where in ("#changes", "#plots"):
        expect(listed(page, where)).to_have_text(AWKWARD_NAMES)
    expect(page.locator("#rejected td, li, dt, dd")).to_have_text([script] * 5)
    expect(page.locator("#series-1 .annotation-text")).to_contain_text(["Score of all series"])
    expect(page.locator("#shares .ytick")).to_contain_text(["<script>", '"><img', AWKWARD_NAMES[2]])
    expect(page.locator("#shares .heatmap-label")).to_have_text(["50%", "30%", "20%"])


def test_joint_changes_are_listed_each_with_its_series(visit, known, report):
    results = [known({100: 4 + number}, name=f"a{number}") for number in range(8)]
    results += [known({400: 3 + number}, name=f"b{number}") for number in range(6)]
    page = visit(report(results, joint=True, new=[400]))
    expect(page.locator("#cards h3")).to_contain_text(["6 series moved", "8 series moved"])
    expect(page.locator("#changes h3")).to_contain_text(
        ["Sample 400 new 6 series moved", "Sample 100 8 series moved"]
    )
    # One row too many for a page is shown, and three are not.
    expect(listed(page, "#changes")).to_have_text(
        ["b5", "b4", "b3", "b2", "b1", "b0", "a7", "a6", "a5", "a4", "a3"]
    )
    expect(page.locator("#changes .more").filter(visible=True)).to_contain_text(["Showing 5 of 8."])
    page.locator("#search").fill("a0")
    expect(listed(page, "#changes")).to_have_text(["a0"])
    expect(page.locator("#changes h3").filter(visible=True)).to_have_count(1)


def test_names_stay_text_in_a_figure(visit):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 3)), columns=AWKWARD_NAMES)
    page = visit(scancp.MovingWindow().fit(data).predict_result(data).plot().to_html())
    expect(page.locator(".annotation-text")).to_contain_text(AWKWARD_NAMES)


def test_a_fleet_draws_only_what_is_asked_for_and_any_series_can_be_found(visit, fleet):
    page = visit(fleet(1_000, changed=900))
    expect(page.locator("details")).to_have_count(1_000)
    expect(page.locator(f"#series-1 {DRAWN}")).to_be_visible()
    assert page.locator(DRAWN).count() <= 3
    expect(listed(page, "#changes")).to_have_count(10)
    page.locator("#changes button").click()
    expect(listed(page, "#changes")).to_have_count(40)
    listed(page, "#changes").last.click()
    expect(page.locator(f"#series-40 {DRAWN}")).to_be_in_viewport()
    page.locator("#search").fill("PUMP-0")
    expect(listed(page, "#plots")).to_have_text(["pump-0"])
    listed(page, "#plots").click()
    expect(page.locator(DRAWN).filter(visible=True)).to_have_count(1)


def test_a_million_samples_keep_their_spike_and_step(visit, known, report):
    page = visit(report([known({654_321: 3}, n=10**6, spikes={123_456: 12})]))
    curves = page.locator(DRAWN).evaluate("plot => Object.fromEntries(plot.data.map(t => [t.name, t.x]))")
    assert (curves["outlier"], curves["change"]) == ([123_456], [654_321])
    assert {123_456, 654_320, 654_321} <= set(curves["series"])


def test_a_run_that_scanned_nothing_does_not_say_that_nothing_changed(visit, known):
    empty = known({}).to_frame()
    page = visit(render_report(changes=empty, panels=[], rejected={"a": "It is empty."}, settings={}))
    expect(page.locator("h1")).to_have_text("No series could be scanned")


def test_the_slider_moves_the_fits(visit):
    y = np.random.default_rng(0).normal(size=500)
    figure = scancp.plot_mlp_fits_interactive(y, scancp.fit_mlp(y, w=40, solver="lstsq"), [250])
    page = visit(figure.update_layout(width=1_000).to_html())
    starts = (
        "document.querySelector('.js-plotly-plot').data.filter(t => /window/.test(t.name)).map(t => t.x[0])"
    )
    rail = page.locator(".slider-rail-touch-rect")
    width = rail.bounding_box()["width"]
    assert page.evaluate(starts) == [75, 75, 115] * 2
    rail.click(position={"x": width - 5, "y": 10})
    page.wait_for_function(f"{starts}[0] != 75")
    assert page.evaluate(starts) == [375, 375, 415] * 2
    expect(page.locator(".x2tick")).to_contain_text(["400"])
