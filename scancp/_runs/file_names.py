"""Tell the files that scancp writes from the user's, who may keep a `runs` or `cache` in the same folder."""

import json
import re
import uuid
from datetime import UTC, datetime

from scancp._errors import InputError
from scancp._runs.manifest import LATEST, LEDGER, SNAPSHOT, STATE
from scancp._storage.folder import Folder

TURN = "cache/turn"  # names the scheduled run that is at work

_RUN_ID = r"\d{8}T\d{6}Z-[0-9a-f]{8}"
_DRAFT = r"\.[0-9a-f]{32}\.tmp"  # left by a write that was killed
_OF_A_RUN = (
    r"manifest\.json|report\.html|changepoints\.csv"
    r"|(changepoints|segments|outliers|contributions|series)\.parquet"
    # A reader takes the whole folder for one table.
    rf"|decomposition(/part-\d+\.parquet|/{_DRAFT})?|{_DRAFT}"
)
_KINDS = "|".join(
    [
        "series",
        "labels",
        "chunks",  # Only the first release wrote these.
        "windows",
        "blocks",
        "splices",
        "detectors",
        "earlier",
        "candidates",
        "joint",
        "explanations",
        "panels",
        "index",
        "estimates",
        "findings",
        "heads",
        "gone",
        "records",
    ]
)
_OF_THE_CACHE = (
    rf"({_KINDS})/([0-9a-f]{{64}}|{_DRAFT})|uses/({_RUN_ID}|{_DRAFT})|probe-[0-9a-f]{{32}}|{_DRAFT}"
)
_OF_THE_LEDGER = rf"\d{{10}}|{SNAPSHOT}|\.lock|{_DRAFT}"
_OWN = re.compile(
    rf"{re.escape(LATEST)}|{TURN}|runs/{_RUN_ID}/({_OF_A_RUN})"
    rf"|cache/({_OF_THE_CACHE})|{LEDGER}/({_OF_THE_LEDGER})|{STATE}/([0-9a-f]{{64}}|{_DRAFT})"
)


def new_run_id() -> str:
    """The name of a run that starts now."""
    return f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{uuid.uuid4().hex[:8]}"


def start_of(run_id: str) -> str:
    """The second at which a run started, in a form that sorts."""
    return run_id.partition("-")[0]


def is_own(name: str) -> bool:
    """Whether scancp gives a file this name within its output."""
    return bool(_OWN.fullmatch(name))


def refuse_foreign_pointer(out: Folder) -> None:
    """Refuse an output whose `latest.json` is whole but another program's, since a run would replace it."""
    try:
        fields = json.loads(out.read(LATEST) or b"")
    except ValueError:
        return
    if not (isinstance(fields, dict) and isinstance(fields.get("format"), int)):
        raise InputError(
            f"{out.url}/{LATEST} was not written by scancp, and a run would replace it. "
            "Move it, or choose another --out."
        )
