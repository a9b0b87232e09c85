"""What expires the cache."""

import sys

import numpy as np
import pytest

from scancp_pipeline.tasks.cache.code_version import code_version


@pytest.fixture
def package(tmp_path, monkeypatch):
    folder = tmp_path / "trained"
    (folder / "verdict").mkdir(parents=True)
    (folder / "__init__.py").write_bytes(b"LIMIT = 1\n")
    np.savez(folder / "verdict/weights.npz", layer=[0.5, 1.5])
    monkeypatch.syspath_prepend(tmp_path)
    yield folder
    del sys.modules["trained"]


def version():
    code_version.cache_clear()
    return code_version("trained")


def test_other_weights_are_another_version(package):
    before = version()
    np.savez(package / "verdict/weights.npz", layer=[0.5, 2.5])
    assert version() != before


def test_other_source_is_another_version(package):
    before = version()
    (package / "__init__.py").write_bytes(b"LIMIT = 2\n")
    assert version() != before


def test_line_ends_and_compiled_files_change_nothing(package):
    before = version()
    (package / "__init__.py").write_bytes(b"LIMIT = 1\r\n")
    (package / "verdict/kernel.nbc").write_bytes(b"compiled")
    assert version() == before
