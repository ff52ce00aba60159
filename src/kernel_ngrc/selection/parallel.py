"""Runs the independent tasks of a search, on as many threads as joblib is configured to use.

Threads start at once, share the data, and need no main guard. They run side by side because the
compiled loops and LAPACK both give up Python's global lock.
"""

from collections.abc import Callable, Sequence
from threading import Event, Lock
from typing import TypeVar

from joblib import Parallel, delayed

from kernel_ngrc.solvers.progress import current_listener, listening

Task = TypeVar("Task")
Result = TypeVar("Result")

_MANY = 20  # tasks, among which a middling one that comes last is no long wait


class _Abandoned(BaseException):
    """Ends a task whose result is no longer wanted. No handler of ordinary errors catches it."""


def _schedule(sizes: list[float]) -> list[int]:
    """Order tasks from the largest down, so that all the threads end close together.

    Among many tasks, the smallest go between the largest. They spend most of their time in Python,
    so two of them could not run side by side.
    """
    order = sorted(range(len(sizes)), key=lambda index: -sizes[index])
    if len(order) < _MANY:
        return order
    pairs = zip(order, reversed(order), strict=True)
    return [index for pair in pairs for index in pair][: len(order)]


def run_each(
    function: Callable[[Task], Result], tasks: Sequence[Task], sizes: Sequence[float] | None = None
) -> list[Result]:
    """Return `function(task)` for each task, in order, and report their progress as one.

    `sizes` estimates the work of each.
    After an error or Ctrl-C, the running tasks stop at their next report, and this waits for them.
    """
    if len(tasks) < 2:  # which leaves the threads free for any tasks of its own
        return [function(task) for task in tasks]
    weights = list(sizes or [1.0] * len(tasks))
    total, done = sum(weights), [0.0] * len(tasks)
    listener, reporting = current_listener(), Lock()
    abandoned, running = Event(), [Lock() for _ in tasks]

    def run(index: int) -> Result:
        def hear(fraction: float) -> None:
            if abandoned.is_set():
                raise _Abandoned
            with reporting:
                done[index] = max(done[index], fraction * weights[index])
                listener(sum(done) / total)

        with running[index], listening(hear):
            hear(0)
            result = function(tasks[index])
            hear(1)
        return result

    order = _schedule(weights)
    try:
        parallel = Parallel(require="sharedmem", batch_size=1, pre_dispatch="all")
        results = dict(zip(order, parallel(delayed(run)(index) for index in order), strict=True))
    finally:
        abandoned.set()
        for lock in running:
            with lock:
                pass
    return [results[index] for index in range(len(tasks))]
