"""Runs the independent tasks of a search, on as many threads as joblib is configured to use.

Threads start at once, share the data, and need no main guard. They run side by side because the
compiled loops and LAPACK both give up Python's global lock.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from joblib import effective_n_jobs

from kernel_ngrc.recurrences.threads import one_blas_thread

Task = TypeVar("Task")
Result = TypeVar("Result")


def run_each(function: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
    """Yield `function(task)` for each task, in order.

    After an error or Ctrl-C no further task starts, and this waits for those that have.
    """

    def run(task: Task) -> Result:
        with one_blas_thread():  # some kinds of BLAS have a limit for each thread
            return function(task)

    threads = min(effective_n_jobs(None), len(tasks))
    if threads < 2:
        yield from map(function, tasks)
        return
    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(run, tasks)
