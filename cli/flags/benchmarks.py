"""The command that checks a pull request's benchmarks."""

from argparse import SUPPRESS

from scancp._compare import DEFAULT_ALPHA
from scancp._reading.options import ReadOptions
from scancp_pipeline.cli.flags.common import AddCommand
from scancp_pipeline.cli.flags.jobs import add_fields

# Those that mean something for both inputs. The configuration file can set the others.
_READING = ["columns", "exclude", "repository", "time_column", "series_column", "label_column"]


def add_commands(command: AddCommand) -> None:
    """Add compare."""
    compare = command("compare", "check one run of a benchmark suite against its history")
    compare.add_argument(
        "history", metavar="HISTORY", help="Earlier results: a file, folder, glob or s3:// address."
    )
    compare.add_argument(
        "candidate", metavar="CANDIDATE", help="The results to check, or - for standard input."
    )
    forms = compare.add_mutually_exclusive_group()
    forms.add_argument("--json", action="store_true", help="Print the table as a JSON list of rows.")
    forms.add_argument("--markdown", action="store_true", help="Print a comment for a pull request.")
    compare.add_argument(
        "--config", metavar="FILE.toml", help="A file of settings and rules, which flags override."
    )

    limits = compare.add_argument_group("verdicts", argument_default=SUPPRESS)
    limits.add_argument(
        "--alpha",
        dest="settings.alpha",
        type=float,
        metavar="A",
        help=f"The chance of any false regression in the whole suite. The default is {DEFAULT_ALPHA}.",
    )
    limits.add_argument(
        "--min-shift", metavar="SIZE", help="The least move that counts: 5%%, or 2.5 in the benchmark's unit."
    )
    limits.add_argument(
        "--better",
        choices=("lower", "higher"),
        help="Which way is an improvement. By default the unit says, or else it is lower.",
    )
    limits.add_argument("--strict", action="store_true", help="Exit with status 3 if a benchmark is unknown.")
    add_fields(compare.add_argument_group("reading"), ReadOptions, _READING, "read.")
