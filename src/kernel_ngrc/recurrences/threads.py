"""Keeps BLAS to one thread for a while, and then leaves the process as it was found."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from threading import Lock

from threadpoolctl import threadpool_limits

# OpenBLAS's threaded dsyrk, which its dpotrf calls, overruns a buffer of fixed size. That was seen
# from about 16,000 rows, but the point depends on the processor's block size, so half is allowed.
THREADED_ROWS = 8000


class _SharedLimit:
    """The limit belongs to the whole process: the first thread sets it, and the last lifts it."""

    def __init__(self) -> None:
        self._lock, self._holders, self._limit = Lock(), 0, ExitStack()

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if not self._holders:
                self._limit.enter_context(threadpool_limits(1, user_api="blas"))
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._limit.close()


one_blas_thread = _SharedLimit().held


def safe_threads(rows: int) -> AbstractContextManager[None]:
    """Limit the threads for a symmetric matrix of that many rows, if it is large."""
    return one_blas_thread() if rows > THREADED_ROWS else nullcontext()
