"""Run the examples of README.md and the manual, and check their links, command lines and configurations.

The `python` blocks of a page run in order, in one namespace and in a temporary folder. That folder starts
with `sensors.csv`, the table of `make demo` (see examples/sensors.py). A page supplies anything else through
HTML comments, which readers do not see:

    <!-- setup                     Python that runs at this point of the page.
    y = np.arange(100.0)
    -->
    <!-- file: pumps.csv -->       The block below is also written to this file.
    <!-- not run: needs S3 -->     The block below is neither run nor parsed. Python must still compile.
    <!-- transcript -->            The `console` block below is run, and must show the real output.

In `sh` and `console` blocks, each `scancp` command is parsed, and its settings are checked.
Each `toml` block must be a job's configuration, though it may leave out `inputs` and `out`.
In running text, code that starts with `scancp ` or `--` may name only flags that scancp has.

Keep examples small, and prefer `solver="lstsq"`: all pages together have about a minute.
"""

import re
import shlex
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt
from plotly.graph_objects import Figure

from examples.sensors import sensors
from examples.transcripts import TRANSCRIPT, rerun
from scancp_pipeline.cli.configuration import configure
from scancp_pipeline.cli.parser import build_parser
from scancp_pipeline.schemas.job import Analysis, Job

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
SHELLS = ("sh", "bash", "shell", "console")
FLAG = r"(?<!\S)--[a-z][a-z-]*"


class Block(NamedTuple):
    language: str
    text: str
    line: int  # the number of lines above its text
    comment: str = ""


def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def spans(page):
    return [child for token in tokens(page) for child in token.children or ()]


def blocks(page):
    comment = ""
    for token in tokens(page):
        if token.type == "fence":
            yield Block(token.info.strip(), token.content, token.map[0] + 1, comment)
        hidden = token.type == "html_block" and re.fullmatch(r"<!--(.*)-->\s*", token.content, re.DOTALL)
        comment = hidden[1].strip() if hidden else ""
        if comment.startswith("setup\n"):
            yield Block("python", comment.removeprefix("setup\n"), token.map[0] + 1)


def examples(page, *languages):
    return [b for b in blocks(page) if b.language in languages and not b.comment.startswith("not run:")]


def commands(page):
    """The arguments of each `scancp` command, up to the end of its line or the shell's next operator."""
    for block in examples(page, *SHELLS):
        prompt = r"\$ " if block.language == "console" else ""
        start = rf"^{prompt}(?:[^#\n]*(?:\||&&|;))? *(?:\w+=\S* +)*(?:\S*/)?scancp +(.*)"
        for line in re.findall(start, block.text.replace("\\\n", " "), re.MULTILINE):
            words = shlex.split(line, comments=True)
            yield list(takewhile(lambda word: not re.match(r"\d?[|<>&;]", word), words))


def anchors(page):
    """The names that GitHub gives to the headings."""
    found = tokens(page)
    headings = [found[at + 1].content for at, token in enumerate(found) if token.type == "heading_open"]
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def pages(having=lambda page: True):
    return pytest.mark.parametrize("page", [page for page in PAGES if having(page)], ids=lambda p: p.name)


@pytest.mark.slow
@pages(lambda page: any(block.language == "python" for block in blocks(page)))
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Figure, "show", Figure.to_json)
    sensors().to_csv("sensors.csv")
    namespace = {"__name__": "__main__"}
    for block in blocks(page):
        if block.comment.startswith("file:"):
            Path(block.comment.removeprefix("file:").strip()).write_text(block.text, encoding="utf-8")
        elif block.language == "python":
            code = compile("\n" * block.line + block.text, page, "exec")  # So that tracebacks show the page.
            if not block.comment.startswith("not run:"):
                exec(code, namespace)


@pages(lambda page: any(commands(page)))
def test_the_command_lines_are_valid(page):
    for words in commands(page):
        if {"--help", "--version"} & set(words):
            with pytest.raises(SystemExit, match=r"^0$"):
                build_parser().parse_args(words)
            continue
        arguments = build_parser().parse_args(words)
        if arguments.command == "compare":
            arguments.inputs = [arguments.history, arguments.candidate]
        if "config" in arguments and not arguments.config:
            configure(Job if arguments.command in ("run", "serve") else Analysis, arguments)


@pages(lambda page: examples(page, "toml"))
def test_the_configurations_are_valid(page, tmp_path):
    path = tmp_path / "job.toml"
    for block in examples(page, "toml"):
        path.write_text(block.text, encoding="utf-8")
        configure(Job, build_parser().parse_args(["run", "in.csv", "--out", "out", "--config", str(path)]))


def test_the_text_names_only_flags_that_exist(capsys):
    for command in ([], *([name] for name in re.findall(r"(?m)^ {4}(\w+)", build_parser().format_help()))):
        with suppress(SystemExit):
            build_parser().parse_args([*command, "--help"])
    known = set(re.findall(FLAG, capsys.readouterr().out.replace("[", " ")))
    named = {
        (page.name, flag)
        for page in PAGES
        for span in spans(page)
        if span.type == "code_inline" and span.content.startswith(("scancp ", "--"))
        for flag in re.findall(FLAG, span.content)
    }
    assert named
    assert {(name, flag) for name, flag in named if flag not in known} == set()


def test_the_page_of_commands_lists_every_command():
    listed = re.findall(r"(?m)^\| `scancp (\w+)", (ROOT / "docs/commands.md").read_text(encoding="utf-8"))
    assert sorted(listed) == sorted(re.findall(r"(?m)^ {4}(\w+)", build_parser().format_help()))


def test_the_index_links_to_every_page():
    index = ROOT / "docs/index.md"
    linked = {index.parent / span.attrs["href"] for span in spans(index) if span.type == "link_open"}
    assert linked | {index} == set(ROOT.glob("docs/**/*.md"))


def without_figures(page):
    """The words of a page. Retraining, or another processor, may change its last digits."""
    return re.sub(r"[-+]?\d[\d.e+-]*", "0", page).split()


@pytest.mark.slow
@pages(lambda page: TRANSCRIPT.search(page.read_text(encoding="utf-8")))
def test_the_transcripts_show_what_the_commands_print(page):
    text = page.read_text(encoding="utf-8")
    assert without_figures(text) == without_figures(rerun(text)), "run: python -m examples.transcripts"


@pages()
def test_the_relative_links_resolve(page):
    broken = []
    for span in spans(page):
        link = urlsplit(span.attrs.get("href") or span.attrs.get("src") or "")
        target = page.parent / unquote(link.path) if link.path else page
        heading = target.suffix == ".md" and unquote(link.fragment)
        if not link.scheme and (not target.exists() or (heading and heading not in anchors(target))):
            broken.append(link.geturl())
    assert broken == []
