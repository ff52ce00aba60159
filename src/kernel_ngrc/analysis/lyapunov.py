"""The largest Lyapunov exponent of any deterministic map, by following two close trajectories."""

from collections.abc import Callable
from math import inf, log, nan

import numpy as np

from kernel_ngrc.data.arrays import Array

# advance(state, done, steps) is the state `steps` later. `done` steps came before.
Advance = Callable[[Array, int, int], Array]


def largest_exponent(advance: Advance, state: Array, steps: int, separation: float) -> float:
    """Return the growth rate per step (Benettin's method), or NaN if the trajectory blows up.

    The first tenth of the steps only turns the perturbation towards the fastest direction.
    """
    random = np.random.default_rng(0)
    offset = random.standard_normal(state.shape)
    done = 0
    interval = 1
    growth = 0.0
    counted = 0
    while done < steps:
        other = advance(state + offset * (separation / np.linalg.norm(offset)), done, interval)
        state = advance(state, done, interval)
        if not np.isfinite(state).all():
            return nan
        done = done + interval
        offset = other - state
        distance = float(np.linalg.norm(offset))
        if not 0 < distance < inf:  # the two merged, or the second fell off the edge of a map
            offset = random.standard_normal(state.shape)
            continue
        gained = log(distance / separation)
        if done - interval >= steps / 10:
            growth = growth + gained
            counted = counted + interval
        # Renormalise as seldom as keeps the separation small and well above rounding.
        if abs(gained) > 3:
            interval = max(1, interval // 2)
        elif abs(gained) < 1 and interval < steps / 100:
            interval *= 2
    return growth / counted if counted else nan
