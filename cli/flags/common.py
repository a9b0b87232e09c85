"""What all commands' flags share."""

from argparse import ArgumentParser
from collections.abc import Callable

AddCommand = Callable[[str, str], ArgumentParser]  # takes the command's name, and what it does


def add_json(parser: ArgumentParser) -> None:
    """Offer the command's table as JSON."""
    parser.add_argument("--json", action="store_true", help="Print the table as a JSON list of rows.")
