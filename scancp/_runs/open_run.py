"""`scancp.open_run`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from scancp._errors import InputError
from scancp._runs.stored_run import DamagedRunError, StoredRun
from scancp._storage.addresses import check_address
from scancp._storage.faults import as_os_error


class OpenedRun:
    """A stored run whose files matched their hashes.

    Attributes:
        manifest: What the run read, did and wrote. Each field of `manifest.json` is an attribute.
        changepoints: A row for each series that moved at each change.
    """

    def __init__(self, stored: StoredRun) -> None:
        self._stored = stored
        self.manifest = stored.manifest
        self.changepoints = stored.changepoints()

    @property
    def series(self) -> pd.DataFrame:
        """A row a series: its name as `series`, its `labels` as a dict, `samples` and `detectable_shift`."""
        with _public_errors():
            return self._stored.series().drop(columns="part")

    def decomposition(self, series: str) -> pd.DataFrame:
        """A row for each sample of `series`, in which value = steps + trend + season + residual.

        Of an incremental run it gives the whole history that is kept, and not only the new samples.
        """
        if not isinstance(series, str):
            raise InputError(f"series must be the name of one series, as text, not {series!r}.")
        if reason := self.manifest.rejected.get(series):
            raise InputError(f"The run rejected {series!r}, so it has no decomposition: {reason}")
        with _public_errors():
            rows = self._stored.decomposition(series)
        if rows is None:
            raise InputError(
                f"The run has no series {series!r}. Its table `series` names those that it has. "
                "Under --decomposition changed, only those with a change have a decomposition."
            )
        return rows

    def __repr__(self) -> str:
        return f"<Run {self.manifest.id} of {self.manifest.series:,} series>"


def open_run(url: str | os.PathLike[str]) -> OpenedRun:
    """Open a run that `scancp run` stored, after checking every file against its hash.

    Args:
        url: An output, for its latest run, or one run's own folder. A path or an s3:// address.

    Raises:
        InputError: If there is no run there, or it is damaged, or its format is newer than this scancp's.
        OSError: If the storage cannot be reached or read.
    """
    with _public_errors():
        return OpenedRun(StoredRun.verified(check_address("url", url)))


@contextmanager
def _public_errors() -> Iterator[None]:
    with as_os_error():
        try:
            yield
        except DamagedRunError as error:
            raise InputError(str(error)) from None
