"""`python -m benchmarks`, in a copy of the project that has made-up benchmarks and pages."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BENCHMARKS = {
    "broken": "raise RuntimeError",
    "needs_data": "from benchmarks.skipping import real_data\nprint(real_data().name)",
    "needs_peer": "from benchmarks.skipping import require_peer\nrequire_peer('absent')\nprint('new')",
    "plain": "print('new')",
}


def slot(name, tables):
    return f"<!-- table: {name} -->\n{tables}\n<!-- end table -->\n"


@pytest.fixture
def guides(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SCANCP_REAL_DATA", raising=False)
    Path("benchmarks").mkdir()
    for name in ("__init__.py", "__main__.py", "skipping.py"):
        shutil.copy(ROOT / "benchmarks" / name, "benchmarks")
    folder = tmp_path / "docs/guides"
    folder.mkdir(parents=True)
    for name, source in BENCHMARKS.items():
        Path(f"benchmarks/{name}.py").write_text(source)
        (folder / f"{name}.md").write_text(slot(name, "old"))
    return folder


def measure(*names):
    return subprocess.run([sys.executable, "-m", "benchmarks", *names], capture_output=True, text=True)


def test_a_skipped_benchmark_is_named_and_keeps_its_table(guides):
    done = measure("needs_data", "plain")
    assert done.returncode == 0
    assert "Skipped needs_data (docs/guides/needs_data.md): The real series" in done.stdout
    assert (guides / "needs_data.md").read_text() == slot("needs_data", "old")
    assert (guides / "plain.md").read_text() == slot("plain", "new")


def test_a_benchmark_whose_peer_is_not_installed_is_skipped(guides):
    done = measure("needs_peer")
    assert done.returncode == 0
    assert "Skipped needs_peer (docs/guides/needs_peer.md): The peer absent is not installed" in done.stdout
    assert (guides / "needs_peer.md").read_text() == slot("needs_peer", "old")


def test_a_failed_benchmark_fails_the_run_but_does_not_stop_the_others(guides, monkeypatch):
    monkeypatch.setenv("SCANCP_REAL_DATA", str(guides))
    done = measure()
    assert done.returncode == 1
    assert "Measured 2 of 4 benchmarks." in done.stdout
    assert "Failed broken" in done.stdout
    assert (guides / "broken.md").read_text() == slot("broken", "old")
    assert (guides / "needs_data.md").read_text() == slot("needs_data", "guides")


def test_a_mistyped_folder_of_real_series_is_an_error_and_not_a_skip(guides, monkeypatch):
    monkeypatch.setenv("SCANCP_REAL_DATA", "nowhere")
    done = measure("needs_data")
    assert done.returncode == 1
    assert "'nowhere', which is not a folder" in done.stderr
