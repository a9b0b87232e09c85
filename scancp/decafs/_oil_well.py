"""The well-log data set, downloaded once."""

import hashlib
import os
import uuid
from http.client import HTTPException
from pathlib import Path
from urllib.request import urlopen

import numpy as np

from scancp._arrays import FloatArray

URL = (
    "https://raw.githubusercontent.com/alan-turing-institute/TCPD/"
    "83b3039b5c67eaf21a720e3eac4ffdade3fb421c/datasets/well_log/well_log.txt"
)
SHA256 = "cd2a1be7dd895e92e28f00cc522d8c2721b67208ecb6ef942547b797d6dccb7a"
TIMEOUT = 30  # seconds
MOST_BYTES = 2**20  # the file has 57 kB, so a longer reply is not it


def fetch_oil_well(cache_dir: str | os.PathLike[str] | None = None) -> FloatArray:
    """The 4,050 nuclear magnetic response readings of a probe lowered into a bore-hole.

    From Ó Ruanaidh and Fitzgerald, *Numerical Bayesian Methods Applied to Signal Processing* (1996), in
    the MIT-licensed copy of the Turing Change Point Dataset.

    Args:
        cache_dir: The folder that keeps well_log.txt. By default `scancp` in `$XDG_CACHE_HOME` or
            `~/.cache`.

    Raises:
        OSError: There is no sound copy in the folder, and none could be downloaded.
    """
    if cache_dir is None:
        cache_dir = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "scancp")
    path = Path(cache_dir).expanduser() / "well_log.txt"
    if not (path.is_file() and _is_sound(path.read_bytes())):
        _download(path)
    return np.loadtxt(path)


def _is_sound(content: bytes) -> bool:
    return hashlib.sha256(content).hexdigest() == SHA256


def _download(path: Path) -> None:
    cure = f"Try again, or save a copy of the file as {path}."
    try:
        with urlopen(URL, timeout=TIMEOUT) as reply:
            content = reply.read(MOST_BYTES)
    except (OSError, HTTPException) as error:
        raise OSError(f"Could not download {URL}: {error}. {cure}") from error
    if not _is_sound(content):
        raise OSError(f"What {URL} sent is not the well log: its SHA-256 differs. {cure}")
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{uuid.uuid4().hex}.part")  # Another process never reads half a file.
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
