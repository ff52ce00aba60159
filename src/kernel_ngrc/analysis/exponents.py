"""The Lyapunov exponent of a fitted model."""

import numpy as np

from kernel_ngrc.analysis.lyapunov import largest_exponent
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.estimators.fitted import Predictor


def learned_exponent(model: Predictor, test: Split, steps: int) -> float:
    """Return the model's largest Lyapunov exponent per step.

    Its state is all the past that it can see.

    A driven model follows the test's drivers, and so can run only as far as they go.
    """
    start = test.past[-model.context :]
    if model.roles.drivers:
        drivers, steps = test.trajectory.drivers[test.start - len(start) :], min(steps, test.steps)
    else:
        drivers = np.empty((len(start) + 2 * steps, 0))

    def advance(past: Array, done: int, steps: int) -> Array:
        if not np.isfinite(past).all():
            return past
        known, given = np.split(drivers[done : done + len(past) + steps], [len(past)])
        return np.vstack([past, model.forecast(Trajectory(past, known, True), given)])[-len(past) :]

    # Far above the rounding errors of a kernel sum, which are far above float64's.
    separation = 1e-5 * float(np.linalg.norm(test.past.series.std(axis=0))) * np.sqrt(len(start))
    return largest_exponent(advance, start.series, steps, separation)
