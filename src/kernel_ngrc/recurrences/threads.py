"""Keeps BLAS to one thread for a while, and then leaves the process as it was found."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from threading import Lock
from typing import Any

import threadpoolctl

# OpenBLAS's threaded dsyrk, which its dpotrf calls, overruns a buffer of fixed size. That was seen
# from about 16,000 rows, but the point depends on the processor's block size, so half is allowed.
THREADED_ROWS = 8000

_lock = Lock()
_holders: list[object] = []
_before: dict[str, tuple[Any, int]] = {}  # each shared library and its threads, by its path


def _is_per_thread(library: Any) -> bool:
    """Tell whether each thread has a limit of its own, as under MKL and OpenMP."""
    if library.internal_api == "mkl":
        return "MKL_Set_Num_Threads_Local" in library.check_symbols
    return bool(getattr(library, "threading_layer", "") == "openmp")


def _set_threads(library: Any, count: int) -> None:
    """Set them from whichever thread this is.

    Since threadpoolctl 3.8, OpenBLAS heeds only the thread that first set its limit. That may be
    the host's, or one whose fit has ended. So it is disowned before, and left to anyone after.
    """
    disown = getattr(library, "clear_controlling_thread", lambda force: None)
    disown(force=True)
    library.set_num_threads(count)
    disown(force=True)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Each thread lifts its own limit. One that the process shares is lifted by the last holder."""
    own: list[tuple[Any, int]] = []
    with _lock:
        _holders.append(own)
        for library in threadpoolctl.ThreadpoolController().select(user_api="blas").lib_controllers:
            if _is_per_thread(library):
                own.append((library, library.num_threads))
            else:
                _before.setdefault(library.filepath, (library, library.num_threads))
            _set_threads(library, 1)
    try:
        yield
    finally:
        with _lock:
            _holders.pop()
            while _before and not _holders:
                own.append(_before.popitem()[1])
            for library, count in own:
                _set_threads(library, count)


def safe_threads(rows: int) -> AbstractContextManager[None]:
    """Limit the threads for a symmetric matrix of that many rows, if it is large."""
    return one_blas_thread() if rows > THREADED_ROWS else nullcontext()
