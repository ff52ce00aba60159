"""Compiled loops that take a basis's closed loop one raw row at a time.

They serve a caller who feeds in measured rows and tries plans, and a model that corrects a prior.
"""

from collections.abc import Callable
from copy import deepcopy
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.equations.prior import Integrator, integrate
from kernel_ngrc.storage.compiled import compiled, compiled_with

closed: Callable[..., None]  # bound in each copy of the loops: see `stepping`


def copied(state: Any) -> Any:
    return deepcopy(state)


@overload(copied, strict=False)  # type: ignore[untyped-decorator]
def _compiled_copy(state: Any) -> Any:
    if isinstance(state, types.Array):
        return lambda state: state.copy()
    if isinstance(state, types.BaseTuple) and len(state):
        return lambda state: (copied(state[0]),) + copied(state[1:])  # noqa: RUF005
    return lambda state: state


@compiled
def _admitted(last: Array, drivers: Array, readout: Any, radius: float) -> Array:
    """Scale one input, and pull it back to the domain's edge if it lies outside."""
    z = np.empty(len(last) + len(drivers))
    squares = 0.0
    for i in range(len(z)):
        value = last[i] if i < len(last) else drivers[i - len(last)]
        z[i] = (value - readout[3][i]) / readout[4][i]
        squares += z[i] * z[i]
    if squares > radius * radius:
        for i in range(len(z)):
            z[i] *= radius / np.sqrt(squares)
    return z


def _observe(
    state: Any, last: Array, row: Array, drivers: Array, readout: Any, radius: float
) -> Array:
    """Move the state and the `last` row on to a measured one, and return that one's forecast."""
    path = np.full((1, len(last)), np.nan)
    z = _admitted(last, drivers, readout, radius)
    nothing = np.empty((0, 0))
    closed(state, z, last.copy(), nothing, nothing, readout, radius, path)  # noqa: F821
    for i in range(len(last)):
        if not np.isnan(row[i]):
            last[i] = row[i]
        elif not np.isnan(path[0, i]):
            last[i] = path[0, i]
    return path[0]


def _plans(state: Any, last: Array, plans: Array, readout: Any, radius: float) -> Array:
    """Run a copy of the state free under each plan of raw drivers."""
    count, steps, given = plans.shape
    paths = np.full((count, steps, len(last)), np.nan)
    scaled = np.empty((steps, given))
    for plan in range(count if steps else 0):
        for t in range(steps):
            for i in range(given):
                place = len(last) + i
                scaled[t, i] = (plans[plan, t, i] - readout[3][place]) / readout[4][place]
        z = _admitted(last, plans[plan, 0], readout, radius)
        kicks = np.empty((0, 0))
        closed(copied(state), z, last.copy(), scaled, kicks, readout, radius, paths[plan])  # noqa: F821
    return paths


def _corrected(
    state: Any,
    last: Array,
    drivers: Array,
    kicks: Array,
    readout: Any,
    radius: float,
    prior: Integrator,
    now: float,
) -> Array:
    """Run free, with the prior's forecast and any `kicks` added to each step's output."""
    path = np.full((len(drivers), len(last)), np.nan)
    expected = np.empty((1, len(last)))
    for t in range(len(path)):
        integrate(prior, now + t * prior[4], last, drivers[t], expected[0])
        for i in range(len(last) if len(kicks) else 0):
            expected[0, i] += kicks[t, i]
        z = _admitted(last, drivers[t], readout, radius)
        closed(state, z, last, drivers, expected, readout, radius, path[t : t + 1])  # noqa: F821
        if np.isnan(path[t, 0]):
            break
    return path


class Stepping(NamedTuple):
    observe: Callable[..., Array]
    plans: Callable[..., Array]
    corrected: Callable[..., Array]


@cache
def stepping(closed: Callable[..., None]) -> Stepping:
    """Bind the loops to one basis's closed loop. Each is compiled when it is first called."""
    loops = _observe, _plans, _corrected
    return Stepping(*(compiled_with(loop, closed=closed) for loop in loops))
