"""Open a stored run, and trust nothing in it that its manifest does not vouch for."""

import json
from dataclasses import dataclass
from typing import TypeVar

import pandas as pd
from pydantic import BaseModel

import scancp
from scancp._errors import InputError
from scancp_pipeline.schemas.manifest import FORMAT, LATEST, MANIFEST, Latest, Manifest
from scancp_pipeline.tasks.cache import digest
from scancp_pipeline.tasks.faults import RunError
from scancp_pipeline.tasks.findings import from_parquet
from scancp_pipeline.tasks.storage import Folder

_Model = TypeVar("_Model", bound=BaseModel)


class DamagedRunError(RunError):
    """A stored run is not as it was written."""


@dataclass(frozen=True)
class StoredRun:
    """One whole run, in `folder`."""

    folder: Folder
    manifest: Manifest

    @classmethod
    def latest(cls, out: Folder) -> "StoredRun | None":
        """The run that `latest.json` names, if there is such a file."""
        latest = _read(out, LATEST, Latest)
        if latest is None:
            return None
        run = cls.at(out / latest.run)
        if run is None:
            raise DamagedRunError(f"{out.url}/{LATEST} names {latest.run}, which has no {MANIFEST}.")
        return run

    @classmethod
    def at(cls, folder: Folder) -> "StoredRun | None":
        """The run whose own folder is `folder`, if it is one."""
        manifest = _read(folder, MANIFEST, Manifest)
        return cls(folder, manifest) if manifest else None

    def changepoints(self) -> pd.DataFrame:
        """The run's changepoint table."""
        return from_parquet(self._checked("changepoints.parquet"))

    def verify(self) -> None:
        """Check every file against its hash."""
        self.folder.each(lambda name: len(self._checked(name)), self.manifest.files)

    def _checked(self, name: str) -> bytes:
        content = self.folder.read(name)
        if content is None or digest(content) != self.manifest.files.get(name):
            fault = "is missing" if content is None else "does not match its hash in the manifest"
            raise DamagedRunError(f"{self.folder.url}/{name} {fault}. Run the job again.")
        return content


def _read(folder: Folder, name: str, model: type[_Model]) -> _Model | None:
    content = folder.read(name)
    if content is None:
        return None
    try:
        fields = json.loads(content)
        found = fields["format"]
        if found <= FORMAT:
            return model.model_validate(fields)
    except (ValueError, LookupError, TypeError) as error:
        raise DamagedRunError(f"{folder.url}/{name} is damaged, or was not written by scancp.") from error
    raise InputError(
        f"{folder.url} is in format {found}, which is newer than the format {FORMAT} "
        f"of scancp {scancp.__version__}. Upgrade scancp."
    )
