"""The first compilation is shared with a second process, and no later call starts one."""

import subprocess

import pytest

from scancp._scan import compiling


@pytest.mark.parametrize("empty", [True, False])
def test_a_second_process_compiles_only_for_an_empty_cache(monkeypatch, empty):
    compiling.cache_is_empty()
    started, called, start = [], [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1])
    monkeypatch.setattr(compiling, "usable_cores", lambda: 2)
    if empty:
        monkeypatch.setattr(compiling, "cache_is_empty", lambda: True)
    compiling.compile_ahead("lstsq", lambda: called.append(len(started)))
    assert called == [empty]
    assert [each.returncode for each in started] == [0] * empty
