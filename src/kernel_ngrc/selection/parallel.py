"""Runs the independent tasks of a search, on as many threads as joblib is configured to use.

Threads start at once, share the data, and need no main guard. They run side by side because the
compiled loops and LAPACK both give up Python's global lock.

A task may have tasks of its own. Those are shared out too, so that a thread which has run out of
work helps with the last long task of a stage.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from threading import Event, Lock, Semaphore
from typing import TypeVar

from joblib import Parallel, delayed, effective_n_jobs

from kernel_ngrc.recurrences.threads import one_blas_thread
from kernel_ngrc.solvers.progress import current_listener, listening

Task = TypeVar("Task")
Result = TypeVar("Result")


class _Abandoned(BaseException):
    """Ends a task whose result is no longer wanted. No handler of ordinary errors catches it."""


class _Turns:
    """Lets `count` tasks work at a time, however deeply they are nested."""

    def __init__(self, count: int) -> None:
        self.count, self.free = count, Semaphore(count)

    @contextmanager
    def taken(self) -> Iterator[None]:
        # Some kinds of BLAS have a limit for each thread.
        with self.free, one_blas_thread() if self.count > 1 else nullcontext():
            token = _held.set(self)
            try:
                yield
            finally:
                _held.reset(token)


_held: ContextVar[_Turns | None] = ContextVar("held", default=None)  # if this thread has a turn


@contextmanager
def _sharing_turns() -> Iterator[_Turns]:
    """Give the turns for some new tasks. If the caller is a task, it lends its own as it waits."""
    turns = _held.get()
    if turns is None:
        yield _Turns(effective_n_jobs(None))
        return
    turns.free.release()
    try:
        yield turns
    finally:
        turns.free.acquire()


def run_each(
    function: Callable[[Task], Result], tasks: Sequence[Task], sizes: Sequence[float] | None = None
) -> list[Result]:
    """Return `function(task)` for each task, in order, and report their progress as one.

    `sizes` estimates the work of each.
    After an error or Ctrl-C, the running tasks stop at their next report, and this waits for them.
    """
    if len(tasks) < 2:
        return [function(task) for task in tasks]
    weights = list(sizes or [1.0] * len(tasks))
    total, done = sum(weights), [0.0] * len(tasks)
    listener, reporting = current_listener(), Lock()
    abandoned, running = Event(), [Lock() for _ in tasks]

    def run(index: int, turns: _Turns) -> Result:
        def hear(fraction: float) -> None:
            if abandoned.is_set():
                raise _Abandoned
            with reporting:
                done[index] = max(done[index], fraction * weights[index])
                listener(sum(done) / total)

        with running[index], turns.taken(), listening(hear):
            hear(0)
            result = function(tasks[index])
            hear(1)
        return result

    # The largest go first, so that all the threads end close together.
    order = sorted(range(len(tasks)), key=lambda index: -weights[index])
    with _sharing_turns() as turns:
        threads = min(turns.count, len(tasks))
        parallel = Parallel(threads, backend="threading", batch_size=1, pre_dispatch="all")
        try:
            found = parallel(delayed(run)(index, turns) for index in order)
        finally:
            abandoned.set()
            for lock in running:
                with lock:
                    pass
    results = dict(zip(order, found, strict=True))
    return [results[index] for index in range(len(tasks))]
