"""Every test here also fails on a console error, a dialog or a request to another server."""

import json
import re
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from examples.chromium import EXECUTABLE, chromium

pytestmark = pytest.mark.skipif(not EXECUTABLE, reason="Chromium is not on PATH")
expect.set_options(timeout=60_000)

PHONE = {"width": 360, "height": 740}
TOKEN = "made-up-token-0123456789"


# Not for the session: Playwright keeps an event loop running, which Prefect would take for its own.
@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser, serve):
    """Open a page. It asks for `serve` so that its pages are closed before their servers stop."""
    faults = []
    pages = []

    def check(message):
        if message.type in ("error", "warning") and "status of 401" not in message.text:
            faults.append(message.text)

    def open_page(address, **options):
        page = browser.new_page(**options)
        pages.append(page)
        page.on("console", check)
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        abroad = re.compile(r"https?://(?!127\.0\.0\.1:)")
        page.route(abroad, lambda route: (faults.append(route.request.url), route.abort()))
        page.goto(str(address))
        return page

    yield open_page
    for page in pages:
        page.close()
    assert faults == []


def press(page, key, receipt):
    """Press a key that sends a form, and wait until the next screen takes keys."""
    with page.expect_navigation(url=re.compile("done=")):
        page.keyboard.press(key)
    page.wait_for_load_state()
    expect(page.get_by_role("status")).to_contain_text(receipt)


def test_a_night_of_triage_by_keyboard(visit, client, shop, states):
    first, second, *_ = client.cards()
    page = visit(client.base_url)
    page.keyboard.press("a")  # No card is chosen yet.
    for key in "jjk":
        page.keyboard.press(key)
    expect(page.locator(f"#{first}")).to_be_focused()
    press(page, "a", "Acknowledged")
    assert states(first) == ["acknowledged"] * 3
    expect(page.locator(f"#{second}")).to_be_focused()
    press(page, "u", "Undone")
    expect(page.locator(f"#{first}")).to_be_focused()

    page.keyboard.press("d")
    page.keyboard.type("a dummy run, see https://example.org/T-1")  # Its letters are no shortcuts.
    page.keyboard.press("Tab")
    page.keyboard.press("Space")
    press(page, "Enter", "Dismissed, with others like it")
    assert (states(first), states(second)) == (["dismissed"] * 3, ["open"])

    page.keyboard.press("/")
    page.keyboard.type("dummy\n")
    expect(page.locator(".triage-note a")).to_have_attribute("href", "https://example.org/T-1")
    page.wait_for_load_state()
    press(page, "r", "Reopened")
    assert states(first) == ["open"] * 3
    page.keyboard.press("Enter")
    expect(page).to_have_url(re.compile(f"/incidents/{first}$"))


def test_from_a_card_to_a_member_and_its_series_by_mouse(visit, client, shop):
    page = visit(client.base_url)
    page.locator(f"#{shop.cart} h3 a").click()
    expect(page.locator(".members .chart")).to_have_count(3)
    page.locator(".members h3 a").first.click()
    expect(page.locator(".facts")).to_contain_text("Detectable shift")
    page.wait_for_load_state()
    expect(page.locator(".panels line.change")).to_have_count(1)
    box = page.locator(".panels .chart > svg").first.bounding_box()
    page.mouse.move(box["x"] + 0.1 * box["width"], box["y"] + 20)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.5 * box["width"], box["y"] + 20)
    page.mouse.up()
    expect(page.locator(".panels line.change")).to_have_count(0)
    page.get_by_role("link", name="zone=b").click()
    expect(page.get_by_role("searchbox")).to_have_value("zone=b")


def test_a_link_in_a_message_leads_through_signing_in_to_its_card_without_a_script(
    visit, serve, out, shop, states
):
    address = serve(out, token=TOKEN).base_url.join(f"incidents/{shop.cart}")
    page = visit(address, java_script_enabled=False, viewport=PHONE)
    page.get_by_label("Token").fill(TOKEN)
    page.get_by_role("button", name="Sign in").click()
    page.get_by_role("button", name="Mute").click()
    expect(page.get_by_role("textbox")).to_have_value("service=cart,zone=b")
    page.locator("[popover] .primary").filter(visible=True).click()
    expect(page.get_by_role("status")).to_contain_text("Muted 3 series for 1 day.")
    assert states(shop.cart) == ["muted"] * 3


def test_names_labels_notes_and_events_stay_text_and_fit_a_phone(visit, client, shop, states):
    note = f'{shop.markup} data:text/html,x {"w" * 200} http://example.org/"onclick=alert(4)'
    client.act("dismiss", id=shop.marked, note=note, alike="on")
    page = visit(client.base_url.join(f"incidents/{shop.marked}"), viewport=PHONE)
    card = page.locator(".incident")
    expect(card.locator("h3")).to_have_text(shop.marked_name)
    expect(card.locator(".labels")).to_contain_text(f"service={shop.markup}")
    expect(card.locator(".events li").first).to_contain_text(shop.markup_event)
    expect(card.locator(".triage-note")).to_have_text(note)
    links = card.locator(".events a, .triage-note a").evaluate_all("links => links.map(link => link.href)")
    assert links == ["https://example.org/a?b=1&c=2", "http://example.org/"]

    page.keyboard.press("m")
    press(page, "Enter", "Muted 1 series")
    series = f"series?{urlencode({'name': shop.marked_name})}"
    search = f"?{urlencode({'q': shop.marked_name})}"
    for path in ("?state=all", f"incidents/{shop.marked}", series, search, "series", "mutes", "health"):
        page.goto(str(client.base_url.join(path)))
        expect(page.locator("main img, main script, [onclick], [onerror]")).to_have_count(0)
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"], path


def test_a_regression_looks_unlike_an_improvement(visit, client, shop):
    page = visit(client.base_url)
    worse = page.locator(f"#{shop.cart}")
    better = page.locator(f"#{shop.search}")
    expect(worse.locator(".badge")).to_contain_text("Regression")
    expect(better.locator(".badge")).to_contain_text("Improvement")
    stroke = "line => getComputedStyle(line).stroke"
    assert worse.locator(".fit.moved").evaluate(stroke) != better.locator(".fit.moved").evaluate(stroke)


def test_the_report_has_the_same_cards_with_anchors_by_id(visit, client, out, shop):
    served = visit(client.base_url.join("?state=all"))
    report = (out / json.loads((out / "latest.json").read_text())["run"] / "report.html").as_uri()
    offline = visit(f"{report}#{shop.cache}")
    expect(offline.locator(f"#{shop.cache} .chart")).to_be_in_viewport()
    for part in ("h3", ".figures", ".context"):
        texts = served.locator(f".incident {part}").all_text_contents()
        expect(offline.locator(f".incident {part}")).to_have_text(texts)
    expect(offline.locator("#not-listed")).to_be_hidden()
    offline.get_by_role("searchbox").fill(shop.cart)
    expect(offline.locator(".incident").filter(visible=True)).to_have_id(shop.cart)
    offline.goto(f"{report}#i000")
    expect(offline.locator("#not-listed")).to_be_visible()
