"""Keep the linear algebra on the thread that asks for it.

A search's matrices are too small to gain by more. BLAS's spare threads would only spin between them, on the
cores that the fits and the other searches need.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_lock, _limit, _callers = threading.Lock(), ExitStack(), list[int]()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so the first caller sets it and the last one lifts it."""
    with _lock:
        if not _callers:
            _limit.enter_context(_libraries().limit(limits=1))
        _callers.append(threading.get_ident())
    try:
        yield
    finally:
        with _lock:
            _callers.remove(threading.get_ident())
            if not _callers:
                _limit.close()


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
