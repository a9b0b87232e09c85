"""The command that pins how an input is read."""

from scancp._reading.options import ReadOptions
from scancp_pipeline.cli.flags.common import AddCommand
from scancp_pipeline.cli.flags.jobs import add_fields


def add_commands(command: AddCommand) -> None:
    """Add init."""
    init = command("init", "write a job file that pins how an input is read")
    init.add_argument("inputs", nargs="+", metavar="INPUT", help="Files, folders, globs or addresses.")
    init.add_argument(
        "--config",
        default="job.toml",
        metavar="FILE.toml",
        help="The file to write. The default is job.toml.",
    )
    init.add_argument(
        "--out", default="results", metavar="URL", help="Where the job's results go. The default is results."
    )
    init.add_argument("--force", action="store_true", help="Replace the file if it exists.")
    names = [name for name in ReadOptions.model_fields if name != "pinned"]
    add_fields(init.add_argument_group("reading"), ReadOptions, names, "read.")
