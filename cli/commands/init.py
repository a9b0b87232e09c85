"""`scancp init`."""

import json
import os
import sys
from argparse import Namespace
from pathlib import Path

from scancp._errors import InputError
from scancp._reading.options import ReadOptions
from scancp._reading.pinned_job import Pinned, pin_input
from scancp._set_aside import reasons
from scancp._storage.addresses import SQLITE, without_credentials
from scancp_pipeline.cli.configuration import configure
from scancp_pipeline.cli.status import Status
from scancp_pipeline.cli.terminal import write
from scancp_pipeline.schemas.job import Analysis
from scancp_pipeline.tasks.orchestration.log import terminal

LINE_LENGTH = 100  # A longer list gets a line for each item.


def main(arguments: Namespace) -> int:
    path = Path(arguments.config)
    _check_request(path, arguments)
    analysis = configure(Analysis, Namespace(**vars(arguments) | {"config": None}))
    pinned = pin_input(analysis.inputs, analysis.read)
    terminal.info(pinned.intake.summary())
    text = _job_file(analysis.inputs, without_credentials(arguments.out), pinned, path.parent)
    try:
        path.write_bytes(text.encode())
    except UnicodeEncodeError:
        raise InputError("A job file must be UTF-8, and a path of this job is not. Rename it.") from None
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Give another --config.") from error
    write(sys.stdout, text)
    if pinned.left_open:
        terminal.warning("The tables differ in %s, which is left to guessing.", ", ".join(pinned.left_open))
    if rejected := pinned.intake.rejected:
        terminal.warning("\n".join([f"{len(rejected):,} series cannot be read:", *reasons(rejected)]))
    terminal.info("Wrote %s. Check it, then start the job with: scancp run --config %s", path, path)
    return Status.DONE


def _check_request(path: Path, arguments: Namespace) -> None:
    if any(name in ("-", "/dev/stdin") or Path(name).is_fifo() for name in arguments.inputs):
        raise InputError("A job file cannot name a pipe. Save the input in a file, and name that.")
    if arguments.out.endswith(".toml"):
        raise InputError(
            f"--out is the folder for the results. For the job file, pass --config {arguments.out}."
        )
    if path.is_file() and path.stat().st_size and not arguments.force:
        raise InputError(f"{path} exists. Pass --force to replace it, or name another file with --config.")


def _job_file(inputs: list[str], out: str, pinned: Pinned, folder: Path) -> str:
    lines = [
        _assignment("inputs", [_seen_from(folder, address) for address in inputs]),
        _assignment("out", _seen_from(folder, out)),
        "",
        "# How the input is read. A run fails if the input no longer fits this.",
        "[read]",
    ]
    options = pinned.options.model_dump(mode="json", exclude_defaults=True)
    lines += [_assignment(name, options[name]) for name in ReadOptions.model_fields if name in options]
    return "\n".join(lines) + "\n"


def _seen_from(folder: Path, address: str) -> str:
    """The address as a job file in `folder` must write it, since its paths start from there."""
    if address.startswith(SQLITE):
        return SQLITE + _seen_from(folder, address.removeprefix(SQLITE))
    if "://" in address or address.startswith("~") or Path(address).is_absolute():
        return address
    return os.path.relpath(address, folder.resolve())


def _assignment(name: str, value: object) -> str:
    line = f"{name} = {_as_toml(value)}"
    if len(line) > LINE_LENGTH and isinstance(value, list):
        return "\n".join([f"{name} = [", *(f"    {_as_toml(item)}," for item in value), "]"])
    return line


def _as_toml(value: object) -> str:
    """TOML writes strings, numbers, booleans and lists as JSON does, but must escape one more character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
