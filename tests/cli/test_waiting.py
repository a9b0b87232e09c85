"""What a command says while it is busy."""

import logging
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import pytest

from scancp_pipeline.cli import waiting
from scancp_pipeline.cli.terminal import TerminalHandler
from scancp_pipeline.tasks.orchestration.log import terminal
from scancp_pipeline.tasks.orchestration.progress import awaited


@pytest.fixture
def said(capsys, monkeypatch):
    monkeypatch.setattr(terminal, "handlers", [TerminalHandler()])
    monkeypatch.setattr(waiting, "PATIENCE_SECONDS", 0.02)
    terminal.setLevel(logging.INFO)
    return lambda: capsys.readouterr().err


def test_compiling_is_told_once_and_compiled_code_is_not(said):
    kernels = [numba.njit(lambda x: x + 1), numba.njit(lambda x: x + 2)]
    for expected in (1, 0):
        with waiting.telling_of_compiling():
            assert [kernel(1) for kernel in kernels] == [2, 3]
        assert said().count("Compiling") == expected


def test_a_terminal_sees_the_time_and_the_count_and_is_left_clear(said, monkeypatch, wait_until):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with waiting.showing_time():
        wait_until(lambda: "Working: " in said())
        assert list(waiting.counted("ab", 2)) == ["a", "b"]
    text = said()
    assert "Scanned 1 of 2 series" in text
    assert text.endswith("\r\x1b[K")


def test_a_log_file_gets_neither(said):
    with waiting.showing_time():
        time.sleep(0.1)
        assert list(waiting.counted("ab", 2)) == ["a", "b"]
    assert said() == ""


@pytest.mark.parametrize("on_terminal", [True, False])
def test_only_a_terminal_sees_each_batch_of_a_stage_end(said, monkeypatch, on_terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: on_terminal)
    with ThreadPoolExecutor(1) as pool:
        assert awaited([pool.submit(abs, -k) for k in range(3)], "Decompose") == [0, 1, 2]
    assert ("Decompose: 2 of 3 batches" in said()) == on_terminal
