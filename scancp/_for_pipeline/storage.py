"""Folders and buckets, and the runs that are stored in them."""

from scancp._runs.file_names import is_own, new_run_id, refuse_foreign_pointer
from scancp._runs.manifest import DECOMPOSITION, LATEST, LEDGER, MANIFEST, REPORT, SNAPSHOT, Latest, Manifest
from scancp._runs.stored_run import DamagedRunError, StoredRun
from scancp._storage.folder import Folder, Stat, explained, filesystem, is_local

__all__ = [
    "DECOMPOSITION",
    "LATEST",
    "LEDGER",
    "MANIFEST",
    "REPORT",
    "SNAPSHOT",
    "DamagedRunError",
    "Folder",
    "Latest",
    "Manifest",
    "Stat",
    "StoredRun",
    "explained",
    "filesystem",
    "is_local",
    "is_own",
    "new_run_id",
    "refuse_foreign_pointer",
]
