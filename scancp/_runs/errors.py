"""What can be wrong with a stored run."""

from scancp._storage.faults import RunError


class DamagedRunError(RunError):
    """A stored run is not as it was written."""


class DamagedStateError(DamagedRunError):
    """A file of an incremental run's state is not as it was written."""
