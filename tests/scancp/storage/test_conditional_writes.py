"""An output must prove that it lets only one writer create a file."""

import pytest
from fsspec.implementations.memory import MemoryFileSystem
from fsspec.registry import _registry
from s3fs import S3FileSystem

from scancp import InputError
from scancp._storage.conditional_writes import require_conditional_writes
from scancp._storage.folder import Folder


def test_a_folder_and_a_bucket_pass_and_keep_no_probe(tmp_path, bucket):
    for out in (Folder.at(str(tmp_path / "out")), Folder(bucket)):
        require_conditional_writes(out)
        assert not out.files()


def test_a_store_that_ignores_the_condition_is_refused_before_any_work(
    scancp, series_file, bucket, monkeypatch
):
    call = S3FileSystem._call_s3

    async def without_the_condition(self, *words, IfNoneMatch=None, **options):
        return await call(self, *words, **options)

    monkeypatch.setattr(S3FileSystem, "_call_s3", without_the_condition)
    outcome = scancp("run", series_file, "--out", bucket)
    assert (outcome.status, "does not honour conditional writes" in outcome.err) == (2, True)
    assert not Folder(bucket).files()


@pytest.mark.parametrize("scheme", ["gs", "az"])
def test_other_clouds_are_refused_though_a_driver_is_installed(scancp, series_file, monkeypatch, scheme):
    monkeypatch.setitem(_registry, scheme, MemoryFileSystem)
    outcome = scancp("run", series_file, "--out", f"{scheme}://bucket/out")
    assert (outcome.status, f"cannot be at a {scheme}:// address" in outcome.err) == (2, True)
    with pytest.raises(InputError, match="cannot be at"):  # Pruning goes by this list.
        Folder(f"{scheme}://bucket/out").files()


def test_only_the_later_names_are_listed(tmp_path, bucket):
    for out in (Folder.at(str(tmp_path)) / "ledger", Folder(bucket) / "ledger"):
        assert out.names_after("") == []
        for name in ("1", "2", "3"):
            out.write(name, b"")
        assert sorted(out.names_after("1")) == ["2", "3"]
