"""Asking the cache costs one request to S3, whether or not it has the entry."""

import numpy as np
import pytest

from scancp._storage.folder import Folder
from scancp_pipeline.tasks.cache.entries import Cache


@pytest.mark.parametrize("size", [None, 100, 20_000_000], ids=["miss", "hit", "large hit"])
def test_a_hit_or_a_miss_is_one_request(s3, bucket, size):
    cache, content, requests = (
        Cache(Folder(bucket) / "cache"),
        size and np.random.default_rng(0).bytes(size),
        [],
    )
    if content:
        cache.remember("blocks/entry", content)
    s3.gate = lambda method, path: requests.append(method)
    assert cache.recall("blocks/entry") == content
    assert requests == ["GET"]
