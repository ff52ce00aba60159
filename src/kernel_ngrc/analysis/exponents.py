"""The Lyapunov exponent of a fitted model."""

import numpy as np

from kernel_ngrc.analysis.lyapunov import largest_exponent
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.clock import Clock
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.estimators.fitted import Predictor


def _clock(start: Trajectory, test: Split, steps: int) -> Clock | None:
    """Continue the start's clock by the times of the test's drivers, or else by usual steps."""
    return start.clock and start.clock.continued(
        steps, test.times if test.trajectory.roles.drivers else None
    )


def learned_exponent(model: Predictor, test: Split, steps: int) -> float:
    """Return the model's largest Lyapunov exponent per usual step.

    Its state is all the past that it can see.

    A driven model follows the test's drivers, and so can run only as far as they go.
    """
    start = test.past[-model.context :]
    if model.roles.drivers:
        drivers, steps = test.trajectory.drivers[test.start - len(start) :], min(steps, test.steps)
    else:
        drivers = np.empty((len(start) + 2 * steps, 0))

    clock = _clock(start, test, len(drivers) - len(start))

    def advance(past: Array, done: int, steps: int) -> Array:
        if not np.isfinite(past).all():
            return past
        known, given = np.split(drivers[done : done + len(past) + steps], [len(past)])
        rows = Trajectory(past, known, True, clock=clock and clock.cut(done, done + len(past)))
        times = clock.times[done + len(past) :][:steps] if clock else None
        return np.vstack([past, model.forecast(rows, given, times)])[-len(past) :]

    # Far above the rounding errors of a kernel sum, which are far above float64's.
    separation = 1e-5 * float(np.linalg.norm(test.past.series.std(axis=0))) * np.sqrt(len(start))
    rate = largest_exponent(advance, start.series, steps, separation)
    if clock and clock.uneven:
        return rate * clock.step / float(np.diff(clock.times).mean())
    return rate
