"""A stage states its cache key."""

import pytest

from scancp_pipeline.tasks.orchestration.decorators import cached_task


def test_an_argument_that_is_neither_in_the_key_nor_ignored_is_refused():
    def stage(workers, cache, batch, alpha, progress):
        return batch

    assert cached_task("stage", key=["batch", "alpha"], ignored=["progress"])(stage).key == ("batch", "alpha")
    with pytest.raises(TypeError, match="in the key of stage"):
        cached_task("stage", key=["batch"], ignored=["progress"])(stage)
