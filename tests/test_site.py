"""`make docs`: the manual builds as a site, with its generated reference, and needs no network."""

import html
import re
import subprocess
import sys
from pathlib import Path

import pytest

import scancp
from scancp_pipeline.cli.parser import build_parser

ROOT = Path(__file__).parents[1]
# Any attempt to reach another machine fails the build.
OFFLINE_MKDOCS = """
import os, sys
from mkdocs.__main__ import cli

def refuse(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo"):
        print("The build used the network:", arguments, file=sys.stderr, flush=True)
        os._exit(1)

sys.addaudithook(refuse)
cli()
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-c", OFFLINE_MKDOCS, "build", "--strict", "--site-dir", folder]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    return folder


def text_of(page):
    return html.unescape(re.sub(r"<[^>]+>", "", page.read_text(encoding="utf-8")))


def test_every_public_name_has_its_docstring_on_the_site(site):
    shown = " ".join(text_of(site / "api.html").split())
    for name in scancp.__all__:
        summary = getattr(scancp, name).__doc__.splitlines()[0].replace("`", "")
        assert f"scancp.{name}" in shown
        assert summary in shown


def test_every_flag_is_listed_under_its_command(site, capsys):
    page = (site / "flags.html").read_text(encoding="utf-8")
    sections = dict(re.findall(r'(?s)<h2 id="scancp-(\w+)">(.*?)</table>', page))
    assert list(sections) == re.findall(r"(?m)^ {4}(\w+)", build_parser().format_help())
    for command, section in sections.items():
        with pytest.raises(SystemExit):
            build_parser().parse_args([command, "--help"])
        flags = re.findall(r"(?m)^ {2}(--[\w-]+)", capsys.readouterr().out)
        assert sorted(re.findall(r"<td><code>(--[\w-]+)", section)) == sorted(flags)
    assert "'0 3 * * *'" in text_of(site / "flags.html")


def test_no_page_loads_anything_from_another_host(site):
    loaded = {
        address
        for page in site.rglob("*.html")
        for address in re.findall(
            r'<(?:script|link|img)\b[^>]*\b(?:src|href)="([^"]*)"', page.read_text(encoding="utf-8")
        )
    }
    assert any(address.endswith(".css") for address in loaded)
    assert [address for address in loaded if re.match(r"(\w+:)?//", address)] == []
