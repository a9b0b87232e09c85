"""Give the site a page that lists every command and flag, straight from the parser."""

import re
from argparse import SUPPRESS, Action, ArgumentParser, _SubParsersAction

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

from scancp_pipeline.cli.parser import build_parser

OPENING = """\
# All flags

This page is made from the parser, so `scancp COMMAND --help` shows the same text.
[Commands and configuration](commands.md) explains how the flags work together.
"""


def on_files(files: Files, config: MkDocsConfig) -> Files:
    parser = build_parser()
    commands = next(action for action in parser._actions if isinstance(action, _SubParsersAction))
    sections = [describe_command(command) for command in commands.choices.values()]
    files.append(File.generated(config, "flags.md", content="\n".join([OPENING, *sections])))
    return files


def describe_command(command: ArgumentParser) -> str:
    lines = [f"## {command.prog}", "", escape(command.description), "", "| Argument | Meaning |", "|---|---|"]
    for action in command._actions:
        if action.dest != "help" and action.help != SUPPRESS:
            meaning = (action.help or "") % vars(action)  # Help is a format string, in which % is doubled.
            lines.append(f"| `{spell(action)}` | {escape(meaning)} |")
    return "\n".join(lines) + "\n"


def spell(action: Action) -> str:
    """The argument as it is typed, such as `--mode async|sync`."""
    flags = ", ".join(action.option_strings)
    if action.nargs == 0:
        return flags
    value = action.metavar or "|".join(map(str, action.choices or [action.dest.upper()]))
    several = "..." if action.nargs in ("*", "+") else ""
    return f"{flags} {value}{several}".strip()


def escape(text: str) -> str:
    """Keep the stars of a cron schedule, and the like, from being read as Markdown."""
    return re.sub(r"[\\`*_|<>\[\]&]", lambda mark: f"&#{ord(mark[0])};", text)
