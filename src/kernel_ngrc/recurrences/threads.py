"""Keeps OpenBLAS to one thread where more would crash it."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any

from threadpoolctl import ThreadpoolController

# OpenBLAS's threaded dsyrk, which its dpotrf calls, overruns a buffer of fixed size. That was seen
# from about 16,000 rows, but the point depends on the processor's block size, so half is allowed.
THREADED_ROWS = 8000


def safe_threads(rows: int) -> AbstractContextManager[Any]:
    """Limit the threads for a symmetric matrix of that many rows, if it is large."""
    if rows <= THREADED_ROWS:
        return nullcontext()
    return ThreadpoolController().select(internal_api="openblas").limit(limits=1)  # type: ignore[no-any-return]
