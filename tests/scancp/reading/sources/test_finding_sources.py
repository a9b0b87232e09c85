import io
import os
import pickle
import subprocess
import sys
import threading
from pathlib import Path

import pandas as pd
import pytest

from scancp import InputError
from scancp._reading.formats.parquet import ParquetTable
from scancp._reading.one_source import read_source, split_source
from scancp._reading.options import ReadOptions
from scancp._reading.sources.files import find_sources
from scancp._storage.folder import filesystem

RUN = "runs/20240101T030000Z-0123abcd"
OPTIONS = ReadOptions()


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(*paths, content=b"1.5\n2.5\n"):
    for url in paths:
        fs, path = filesystem(url)
        if not url.startswith("s3://"):
            fs.makedirs(os.path.dirname(path), exist_ok=True)  # noqa: PTH120
        fs.pipe_file(path, content)


def names(*inputs):
    sources = pickle.loads(pickle.dumps(find_sources(inputs, OPTIONS)))
    pieces = [piece for source in sources for piece in split_source(source, OPTIONS, 2)]
    return [name for piece in pieces for name in read_source(piece, OPTIONS).series]


def test_a_folder_gives_its_tables_in_natural_order_and_nothing_else():
    write("d/s10.csv", "d/s2.CSV", "d/sub/s1.txt", "d/log.001")
    write("d/README.txt", "d/.hidden.csv", "d/~$s.xlsx", "d/plot.png")
    write("d/out/latest.json", f"d/out/{RUN}/changepoints.csv")
    assert names("d") == names("d/") == ["log.001", "s2", "s10", "sub/s1"]


def test_only_the_results_of_runs_are_passed_over_beside_a_latest_json():
    write("d/latest.json", f"d/{RUN}/changepoints.csv", f"d/cache/series/{'0' * 64}")
    own = ["a.csv", "cache/c.csv", "own/e.csv", "own/latest.json", "runs/1/b.csv"]
    write(*(f"d/{name}" for name in own))
    assert [source.label for source in find_sources(["d"], OPTIONS)] == own


def test_a_series_keeps_its_name_when_files_are_added():
    write("d/a.csv", content=b"x\n1.5\n")
    assert names("d") == names("d/*.csv") == ["a/x"]
    write("d/b.csv")
    assert names("d") == names("d/*.csv") == names("d/a.csv", "d/b.csv", "d/a.csv") == ["a/x", "b"]
    assert names("d/a.csv") == ["x"]


def test_files_with_like_names_never_share_a_series_name():
    write("p/a.csv", "q/a.csv", "q/a.txt", "r/a/b.csv")
    write("r/a.csv", content=b"b\n1.5\n")
    assert names("p/a.csv", "q/a.csv") == ["p/a", "q/a"]
    assert names("q") == ["a.csv", "a.txt"]
    assert names("r") == ["a.csv/b", "a/b"]
    assert len(set(names("p", "q", "r"))) == 5


def test_a_name_with_brackets_is_a_file_before_it_is_a_glob():
    write("run [1]/a.csv", "run 1/b.csv")
    assert names("run [1]/a.csv") == ["value"]
    assert names("run [1]") == ["a"]


def test_standard_input_and_pipes_are_read_once(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"a\n1.5\n")))
    assert names("-") == ["a"]
    os.mkfifo("pipe")
    threading.Thread(target=write, args=["pipe"]).start()
    assert names("pipe") == ["value"]


@pytest.mark.parametrize(
    ("text", "message"),
    [("gone.csv", "does not exist"), ("d/*.csv", "matches no file"), ("d", "holds no table"), ("", "empty")],
)
def test_an_input_without_a_table_is_refused(text, message):
    write("d/README.md")
    with pytest.raises(InputError, match=message):
        find_sources([text], OPTIONS)


def test_a_partitioned_folder_is_one_table_and_other_parquet_files_are_not():
    frame = pd.DataFrame({"sensor": ["a/1", "b"] * 4, "chunk": [1] * 4 + [2] * 4, "value": [0.5] * 8})
    frame.to_parquet("hive", partition_cols=["sensor", "chunk"])
    write(
        "dask/part.0.parquet",
        "dask/part.1.parquet",
        "dask/_SUCCESS",
        "own/a.parquet",
        "own/b.parquet",
        content=frame[["value"]].to_parquet(),
    )
    assert names("hive") == ["a/1", "b"]
    assert names("dask") == ["value"]
    assert names("own") == ["a", "b"]
    assert names(".") == ["dask", "hive/a/1", "hive/b", "own/a", "own/b"]


def test_s3_prefixes_and_globs_are_like_folders(monkeypatch):
    from moto.server import ThreadedMotoServer
    from s3fs import S3FileSystem

    server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    monkeypatch.setenv("AWS_ENDPOINT_URL", "http://{}:{}".format(*server.get_host_and_port()))
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "test")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "test")
    S3FileSystem.clear_instance_cache()
    try:
        filesystem("s3://reading")[0].mkdir("reading")
        write("s3://reading/fleet/pump_1.csv", "s3://reading/fleet/pump_2.csv", "s3://reading/fleet/fan.csv")
        write("s3://reading/wide.parquet", content=pd.DataFrame({"a": [0.5] * 2, "b": 1.5}).to_parquet())
        assert names("s3://reading/fleet") == names("s3://reading/fleet/") == ["fan", "pump_1", "pump_2"]
        assert names("s3://reading/fleet/pump_") == names("s3://reading/fleet/p*.csv") == ["pump_1", "pump_2"]
        assert names("s3://reading/wide.parquet") == ["a", "b"]
        for missing in ("s3://reading/gone.csv", "s3://reading/gone", "s3://no-bucket/a.csv"):
            with pytest.raises(InputError, match="does not exist"):
                names(missing)
    finally:
        S3FileSystem.clear_instance_cache()
        server.stop()


def test_a_slash_keeps_an_empty_prefix_from_its_neighbours(bucket):
    write(f"{bucket}/in/sensors-archive/a.csv", f"{bucket}/in/sensors_test.csv")
    with pytest.raises(InputError, match="does not exist"):
        names(f"{bucket}/in/sensors/")
    write(f"{bucket}/in/sensors/b.csv")
    assert names(f"{bucket}/in/sensors/") == ["b"]


def test_an_object_that_is_replaced_while_it_is_read_is_never_spliced(s3, bucket, monkeypatch):
    monkeypatch.setattr(filesystem(bucket)[0], "default_block_size", 1000)  # In place of 50 MiB.
    url, gets = f"{bucket}/a.csv", []
    write(url, content=b"1.5\n" * 5000)

    def replace_at_each_get(method, _path):
        if method == "GET":
            gets.append(len(gets) % 8 + 2)
            write(url, content=b"%d.5\n" % gets[-1] * 5000)

    (source,) = find_sources([url], OPTIONS)
    s3.gate = replace_at_each_get
    assert read_source(source, OPTIONS).series["value"].nunique() == 1
    assert gets


def test_a_part_of_a_table_that_is_replaced_between_two_looks_is_refused(monkeypatch):
    write("t/part-0.parquet", content=pd.DataFrame({"a": [0.5] * 2}).to_parquet())
    survey = ParquetTable.survey

    def survey_and_replace(*arguments):
        found = survey(*arguments)
        write("t/part-0.parquet", content=pd.DataFrame({"a": [1.5] * 99}).to_parquet())
        return found

    monkeypatch.setattr(ParquetTable, "survey", survey_and_replace)
    with pytest.raises(InputError, match="replaced while it was being read"):
        read_source(find_sources(["t"], OPTIONS)[0], OPTIONS)


def test_a_linked_folder_is_read_once_and_a_loop_ends():
    write("d/real/a.csv", "elsewhere/b.csv")
    for link, target in {"d/alias": "real", "d/far": "../elsewhere", "d/real/loop": ".."}.items():
        Path(link).symlink_to(target)
    assert names("d") == names("d/*/*.csv") == names("d/**/*.csv") == ["far/b", "real/a"]


@pytest.mark.parametrize("text", ["d", "d/*/*.csv"])
def test_a_folder_that_cannot_be_read_is_set_aside_by_name(text):
    write("d/open/a.csv", "d/shut/b.csv", "d/.private/c.csv")
    for folder in ("d/shut", "d/.private"):
        Path(folder).chmod(0)
    script = f"import scancp; print(*scancp.read({text!r}))"
    # Root reads any folder until it gives up that right.
    plainly = ["setpriv", "--bounding-set=-dac_override,-dac_read_search"] * (os.geteuid() == 0)
    done = subprocess.run([*plainly, sys.executable, "-c", script], capture_output=True, text=True)
    for folder in ("d/shut", "d/.private"):
        Path(folder).chmod(0o700)
    assert done.stdout == "open/a\n", done.stderr
    assert "Set aside 1 series:\n  shut: shut: this folder cannot be read (Permission denied)" in done.stderr
