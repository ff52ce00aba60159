"""BLAS and LAPACK, as threads can share them."""

import ctypes
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from threading import Lock
from typing import Any

import numpy as np
import threadpoolctl
from numba.extending import get_cython_function_address

from kernel_ngrc.data.arrays import Array

# The LAPACK routines that take most of a fit's time, called without Python's global lock.
#
# `scipy.linalg.lapack` holds that lock, so the threads of a search would take turns. These are the
# same routines of the same library, reached through the addresses that SciPy exports to Cython.
# Every matrix is float64 in column order.


@cache
def _routine(name: str, count: int) -> Any:
    address = get_cython_function_address("scipy.linalg.cython_lapack", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * count)(address)


def _pointer(argument: Any) -> Any:
    if isinstance(argument, np.ndarray):
        assert argument.flags.f_contiguous
        return argument.ctypes.data
    if isinstance(argument, str):
        return argument.encode()
    if isinstance(argument, float):
        return ctypes.byref(ctypes.c_double(argument))
    return ctypes.byref(ctypes.c_int(argument))


def _call(name: str, *arguments: Any) -> int:
    """Call a routine with all its arguments but the last, which is the status that is returned."""
    status = ctypes.c_int(0)
    _routine(name, len(arguments) + 1)(*map(_pointer, arguments), ctypes.byref(status))
    assert status.value >= 0, f"argument {-status.value} of {name} is wrong"
    return status.value


def cholesky(matrix: Array, *, lower: bool) -> bool:
    """Overwrite one triangle with its Cholesky factor. Return False if it is not definite."""
    size = len(matrix)
    return _call("dpotrf", "L" if lower else "U", size, matrix, size) == 0


def add_rows(triangle: Array, rows: Array, *, triangular: bool = False) -> None:
    """Update the triangle R of a QR factorisation in place for further rows, which are destroyed.

    It takes a third of the time if the rows are upper `triangular` themselves.
    """
    count, width = rows.shape
    # The columns that are updated at a time
    panel = min(32, width)
    reflectors, work = np.empty((2, panel * width))
    sizes = count, width, count if triangular else 0, panel
    _call("dtpqrt", *sizes, triangle, width, rows, count, reflectors, panel, work)


def shortest_solution(square: Array, right: Array, tolerance: float) -> Array:
    """Solve least squares without the directions weaker than `tolerance`. `square` is destroyed."""
    size = len(square)
    solution = np.array(right, order="F")
    pivots = np.zeros(size, np.intc)
    rank = np.zeros(1, np.intc)
    problem = size, size, right.shape[1], square, size, solution, size, pivots, tolerance, rank
    wanted = np.empty(1)
    _call("dgelsy", *problem, wanted, -1)  # which only asks how much room it needs
    room = int(wanted[0])
    _call("dgelsy", *problem, np.empty(room), room)
    return solution


# Keeps BLAS to one thread for a while, and then leaves the process as it was found.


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
