"""Every request here goes to the server that its test started. Only the headers name other hosts."""

import pytest

from scancp._errors import InputError
from scancp_pipeline.ui.guards import TOKEN_VARIABLE, Access

TOKEN = "made-up-token-0123456789"
PROXY = "https://ops.example.org/scancp"


@pytest.mark.parametrize(
    "host", ["0.0.0.0", "::", "", "192.0.2.7", "localhost.example.org", "127.0.0.1.example"]
)
def test_any_address_but_loopback_needs_a_token(host):
    with pytest.raises(InputError, match=TOKEN_VARIABLE):
        Access(host)
    assert Access(host, TOKEN).token == TOKEN


def test_the_command_refuses_before_it_opens_the_output_or_a_socket(scancp, monkeypatch):
    monkeypatch.setenv(TOKEN_VARIABLE, " ")
    monkeypatch.setattr("socket.create_server", None)
    refused = scancp("ui", "nowhere", "--host", "0.0.0.0")
    assert (refused.status, "Set a token first" in refused.err) == (2, True)
    monkeypatch.setenv(TOKEN_VARIABLE, "short")
    assert "at least 16 characters" in scancp("ui", "nowhere").err
    monkeypatch.delenv(TOKEN_VARIABLE)
    assert "--port must be" in scancp("ui", "nowhere", "--port", 70_000).err
    assert "http or https" in scancp("ui", "nowhere", "--ui-url", "ops.example.org").err
    assert "holds no run" in scancp("ui", "nowhere").err


@pytest.mark.parametrize(
    ("header", "on_loopback", "on_every_address"),
    [
        ("127.0.0.1:8440", True, True),
        ("LOCALHOST", True, True),
        ("[::1]:9000", True, True),
        ("ops.example.org", True, True),
        ("192.0.2.7:8440", False, True),
        ("other.example.org", False, False),
        ("localhost.example.org", False, False),
        ("other.example.org@localhost", False, False),
        ("localhost/other", False, False),
        ("localhost:port", False, False),
        ("[", False, False),
        ("", False, False),
    ],
)
def test_only_the_servers_own_names_are_known(header, on_loopback, on_every_address):
    assert Access(urls=[PROXY]).knows_host(header) == on_loopback
    assert Access("0.0.0.0", TOKEN, [PROXY]).knows_host(header) == on_every_address


def test_another_host_is_shown_nothing(client, shop):
    for path in ("/", f"/incidents/{shop.cart}", "/metrics", "/api/annotations", "/static/review.js"):
        assert client.get(path).status_code == 200
        refused = client.get(path, headers={"Host": "other.example.org"})
        assert (refused.status_code, "--ui-url" in refused.text) == (400, True)


def test_another_site_cannot_act(serve, out, shop, states):
    client = serve(out, urls=[PROXY])
    own = str(client.base_url).rstrip("/")
    foreign = [
        "https://other.example.org",
        "null",
        "http://127.0.0.1:1",
        f"{own}.example.org",
        "http://ops.example.org",
    ]
    for headers in [*({"Origin": origin} for origin in foreign), {"Sec-Fetch-Site": "cross-site"}]:
        assert client.post("/actions/dismiss", data={"id": shop.cart}, headers=headers).status_code == 403
    assert client.get(f"/actions/dismiss?id={shop.cart}").status_code == 405
    assert states(shop.cart) == ["open"] * 3

    for origin in (own, "https://ops.example.org"):
        assert client.post("/actions/dismiss", data={"id": shop.cart}, headers={"Origin": origin}).is_redirect
    assert states(shop.cart) == ["dismissed"] * 3
    # A link in a message is followed from another site.
    followed = client.get(f"/incidents/{shop.cart}", headers={"Sec-Fetch-Site": "cross-site"})
    assert followed.status_code == 200
    assert "frame-ancestors 'none'" in followed.headers["Content-Security-Policy"]


def test_a_token_guards_every_route(serve, out, shop, states):
    client = serve(out, token=TOKEN)
    paths = ["/", f"/incidents/{shop.cart}", "/series", "/mutes", "/health", "/metrics", "/api/annotations"]
    for headers in ({}, {"Authorization": "Bearer"}, {"Authorization": f"Bearer {TOKEN}é".encode()}):
        for path in paths:
            refused = client.get(path, headers=headers)
            assert (refused.status_code, "cart" in refused.text) == (401, False)
        assert client.post("/actions/dismiss", data={"id": shop.cart}, headers=headers).status_code == 401
    assert states(shop.cart) == ["open"] * 3
    for path in paths:
        assert client.get(path, headers={"Authorization": f"Bearer {TOKEN}"}).status_code == 200


def test_signing_in_sets_a_cookie_that_is_not_the_token(serve, out):
    client = serve(out, token=TOKEN)
    assert client.post("/sign-in", data={"token": TOKEN[:-1]}).status_code == 401
    assert client.post("/sign-in", data={"token": "x" * 200_000}).status_code == 413
    assert not client.cookies
    cookie = client.post("/sign-in", data={"token": TOKEN}).headers["Set-Cookie"]
    assert "HttpOnly" in cookie
    assert TOKEN not in cookie
    assert client.get("/").status_code == 200
    other = serve(out, token=TOKEN.upper())
    other.cookies = client.cookies
    assert other.get("/").status_code == 401


def test_a_form_leads_back_only_to_the_page(client, shop):
    for back in ("//other.example.org", "https://other.example.org", "../../other", "series?a\r\nB: c"):
        answer = client.post("/actions/acknowledge", data={"id": shop.cart, "back": back})
        assert answer.headers["Location"].startswith("../?done=")
