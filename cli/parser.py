"""The command line's parser."""

from argparse import ArgumentParser
from importlib import import_module
from pkgutil import iter_modules

import scancp
from scancp_pipeline.cli import flags
from scancp_pipeline.cli.repeated_flags import Once

STATUSES = (
    "Exit status: 0 done, 1 failed, 2 wrong input or usage, 3 done with some series skipped, "
    "4 a regression, or an alert under --fail-on-change."
)


def build_parser() -> ArgumentParser:
    """The parser of all commands. A flag's `dest` is its key in the configuration file."""
    parser = ArgumentParser(
        prog="scancp", description="Find abrupt level shifts in series that also drift.", epilog=STATUSES
    )
    parser.add_argument("--version", action="version", version=f"scancp {scancp.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, does: str) -> ArgumentParser:
        sentence = f"{does.capitalize()}."
        own = commands.add_parser(name, help=does, description=sentence, epilog=STATUSES, allow_abbrev=False)
        own.register("action", None, Once)  # The action of each flag that names none.
        return own

    for module in iter_modules(flags.__path__, f"{flags.__name__}."):
        family = import_module(module.name)
        if hasattr(family, "add_commands"):
            family.add_commands(command)
    return parser
