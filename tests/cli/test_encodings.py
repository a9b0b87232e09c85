import io
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from scancp_pipeline.cli.main import main

STEP = pd.DataFrame({"温度": np.random.default_rng(0).normal(size=200) + 9 * (np.arange(200) >= 100)})
NOT_UTF8 = os.fsdecode(b"caf\xe9")


def test_a_name_that_the_terminal_cannot_show_is_spelled_out(tmp_path, monkeypatch):
    STEP.to_csv(tmp_path / "in.csv", index=False)
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert main(["detect", str(tmp_path / "in.csv"), "--method", "decafs"]) == 0
    assert rb"\u6e29\u5ea6" in sys.stdout.buffer.getvalue()


@pytest.mark.parametrize("words", [["ack", "out"], ["mute", "out"], ["detect", "in.csv", "--columns"]])
def test_text_that_is_not_utf8_is_a_wrong_usage(words, capsys):
    with pytest.raises(SystemExit, match=r"^2$"):
        main([*words, NOT_UTF8])
    assert "is not UTF-8 text" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="Other systems allow no such name.")
def test_a_file_whose_name_is_not_utf8_gives_series_with_valid_names(scancp):
    Path("in").mkdir()
    for name in (NOT_UTF8, "plain"):
        STEP.to_csv(f"in/{name}.csv", index=False)
    rows = scancp("detect", "in", "--method", "decafs", "--json", "--plot", "page.html").rows
    assert [row["series"] for row in rows] == ["caf\\xe9/温度", "plain/温度"]
