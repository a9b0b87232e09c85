"""A search holds BLAS to one thread, and leaves the user's own setting as it was."""

import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

import scancp
from scancp._scan.calibrated import search
from scancp._scan.one_thread import one_blas_thread


def threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_a_search_runs_on_one_thread(monkeypatch):
    seen, find = [], search.find_steps
    monkeypatch.setattr(search, "find_steps", lambda *given: seen.append(threads()) or find(*given))
    with threadpool_limits(2, "blas"):
        scancp.scan_cp(np.random.default_rng(0).normal(size=100), solver="lstsq")
        assert (seen, threads()) == ([{1}], {2})


def test_searches_that_overlap_lift_the_limit_when_the_last_one_ends():
    with threadpool_limits(2, "blas"):
        first, second = one_blas_thread(), one_blas_thread()
        first.__enter__(), second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == {2}
