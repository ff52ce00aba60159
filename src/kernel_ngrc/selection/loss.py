"""How the squared errors of many starts count together.

Errors are shares of the variance. Large ones count by a power below 1, or else one start that has
diverged would flatten all the others. Very small ones count by their log, since in chaos every
digit lengthens a forecast alike.
"""

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices

_SMALL = 1e-3
POWER = 0.5
_TINY = 1e-100


def _floored(squares: Array) -> Array:
    """Give no credit for hitting a few starts exactly, as on a series that is often zero."""
    floor = _SMALL * np.minimum(squares.mean(axis=0), 1) ** 2
    return np.maximum(squares, floor + _TINY) / _SMALL


def typical(squares: Array, counts: Indices, power: float) -> Array:
    """Average squared errors over the starts, which are the first axis and count so many times."""
    ratios = _floored(squares)
    losses = np.where(ratios < 1, np.log(ratios), (ratios**power - 1) / power)
    mean = (counts * losses).sum(axis=0) / counts.sum(axis=0)
    large = (1 + power * np.maximum(mean, 0)) ** (1 / power)
    return _SMALL * np.where(mean < 0, np.exp(np.minimum(mean, 0)), large)


def slopes(squares: Array, power: float) -> Array:
    """Weigh each start so that a sum of squares changes as `typical` does, near these."""
    ratios = _floored(squares)
    weights = np.where(ratios < 1, 1 / ratios, ratios ** (power - 1))
    return np.minimum(weights, 10 * np.median(weights)) / np.median(weights)
