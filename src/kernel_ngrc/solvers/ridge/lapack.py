"""The LAPACK routines that take most of a fit's time, called without Python's global lock.

`scipy.linalg.lapack` holds that lock, so the threads of a search would take turns. These are the
same routines of the same library, reached through the addresses that SciPy exports to Cython.
Every matrix is float64 in column order.
"""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address

from kernel_ngrc.data.arrays import Array

_PANEL = 32  # the columns that a QR factorisation updates at a time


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
    panel = min(_PANEL, width)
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
