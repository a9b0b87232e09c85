"""`scancp.open_run`, on the stored run of format 1."""

import json
from pathlib import Path

import pandas as pd
import pytest

from scancp import InputError, open_run


@pytest.fixture
def folder(earlier_run, tmp_path):
    """The run's own folder, in the output `tmp_path`."""
    return Path(earlier_run(tmp_path).folder.url)


def test_an_output_and_the_folder_of_its_run_give_the_stored_tables(folder, tmp_path):
    parts = pd.read_parquet(folder / "decomposition")
    for url in (tmp_path, str(folder)):
        run = open_run(url)
        assert run.manifest.model_dump(mode="json") == json.loads((folder / "manifest.json").read_text())
        pd.testing.assert_frame_equal(run.changepoints, pd.read_parquet(folder / "changepoints.parquet"))
        own = parts[parts["series"] == "b"].reset_index(drop=True)
        pd.testing.assert_frame_equal(run.decomposition("b"), own)


def test_a_run_from_before_the_table_of_series_gives_one(folder):
    lengths = pd.read_parquet(folder / "decomposition").groupby("series").size()
    series = open_run(folder).series
    assert dict(zip(series["series"], series["samples"], strict=True)) == lengths.to_dict()
    assert series["labels"].tolist() == [{}] * len(lengths)


def test_a_series_that_the_run_lacks_is_refused_with_the_reason(folder):
    run = open_run(folder)
    ((name, reason),) = run.manifest.rejected.items()
    with pytest.raises(InputError) as caught:
        run.decomposition(name)
    assert reason in str(caught.value)
    with pytest.raises(InputError, match="has no series 'z'"):
        run.decomposition("z")
    with pytest.raises(InputError, match="the name of one series"):
        run.decomposition(["a", "b"])


def test_a_file_that_changed_is_found_on_opening_and_afterwards(folder):
    run = open_run(folder)
    (folder / "decomposition/part-00000.parquet").write_bytes(b"other")
    with pytest.raises(InputError, match="does not match its hash"):
        open_run(folder)
    with pytest.raises(InputError, match="does not match its hash"):
        run.decomposition("a")


def test_what_is_no_run_of_a_known_format_is_refused(folder, tmp_path):
    (tmp_path / "latest.json").write_text('{"format": 2}')
    for url, cause in [
        (tmp_path, "Upgrade scancp"),
        (tmp_path / "absent", "Give the --out of a finished run"),
        (folder / "manifest.json", "Give the --out of a finished run"),
        (None, "url must be a path or an address"),
        ("s3://key:hunter2@bucket/out", "must not hold credentials"),
    ]:
        with pytest.raises(InputError, match=cause):
            open_run(url)


def test_a_bucket_is_opened_and_its_refusal_is_an_os_error(earlier_run, s3, bucket):
    earlier_run(bucket)
    assert open_run(bucket).changepoints["index"].tolist() == [100, 100]
    s3.gate = lambda method, path: 403
    with pytest.raises(OSError, match=f"Cannot read {bucket}"):
        open_run(bucket)
