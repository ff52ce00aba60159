"""What is usual at each time, which a forecast must beat to have any skill."""

from itertools import product

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.calendar import CYCLES, waves
from kernel_ngrc.data.patterns import period
from kernel_ngrc.data.trajectory import Trajectory

_HARMONICS = (0, 1, 2, 3, 6)


def _curves(values: Array, known: Indices, groups: Indices, terms: Array) -> tuple[float, Array]:
    """Regress each group's `known` rows on the terms.

    Returns
    -------
    error : float
        The log of the error by generalised cross-validation.
    weights : ndarray of shape (groups, terms, d)
        Those of each group.
    """
    weights = np.zeros((groups.max() + 1, terms.shape[1], values.shape[1]))
    weights[:, 0] = values.mean(axis=0)  # for a group that has no known row
    squares = np.full(values.shape[1], 1e-300)
    free = len(known)
    for group in np.unique(groups[known]):
        own = groups[known] == group
        weights[group], _, rank, _ = np.linalg.lstsq(terms[known[own]], values[own])
        squares += ((values[own] - terms[known[own]] @ weights[group]) ** 2).sum(axis=0)
        free -= rank
    error = np.log(squares / free**2).mean() if free > len(known) / 3 else np.inf
    return error, weights


def climatology(past: Trajectory, days: Array | None, rows: Indices) -> Array:
    """Give the usual values at those rows, from the ones that were measured in the `past`.

    With the `days` of all the rows, that is a smooth curve of the year for each hour, and maybe
    each weekday. Otherwise it is one of any period. Cross-validation says how much is worth having.
    """
    known = np.flatnonzero(~past.filled_mask[:, : past.roles.series].all(axis=1))
    if days is None:
        times = np.arange(rows.max() + 1.0)
        cycle: float = period([past.series], len(past) / 2)
        groupings = [0 * times, times % cycle]
    else:
        times = days
        cycle = CYCLES["year"]
        hours = 24 * days + 1e-6
        groupings = [hours % 24, hours % 168]
    harmonics = _HARMONICS if 1 < cycle <= 1.01 * np.ptp(times[known]) else [0]
    values = past.series[known]
    designs = [np.c_[times**0, waves(times, cycle, count)] for count in harmonics]
    tried = []
    for groups, terms in product(np.array(groupings).astype(int), designs):
        error, weights = _curves(values, known, groups, terms)
        tried.append((error, weights, groups, terms))
    _, weights, groups, terms = min(tried, key=lambda curves: curves[0])
    wanted, places = np.unique(rows, return_inverse=True)
    usual = np.array([terms[row] @ weights[groups[row]] for row in wanted])
    return usual[places.reshape(rows.shape)]
