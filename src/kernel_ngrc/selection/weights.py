"""The weights of a blend, for each band of leads, from the models' validation errors.

The weights w of a band minimise

    evidence * log(RMS error of the blend) + sum(w log(w / prior))

The evidence is the number of independent errors. So the blend leaves its prior only as far as the
errors pay for: a model that is one of N must gain log(N) more than luck would, and one whose errors
are a thousand times smaller soon stands alone.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise, starmap
from typing import Any, NamedTuple

import numpy as np
from scipy.special import xlogy

from kernel_ngrc.data.arrays import Array, Indices, Mask
from kernel_ngrc.metrics.errors import doubling
from kernel_ngrc.models.ensemble import Weights

# How the squared errors of many starts count together.
#
# Errors are shares of the variance. Large ones count by a power below 1, or else one start that has
# diverged would flatten all the others. Very small ones count by their log, since in chaos every
# digit lengthens a forecast alike.


_SMALL = 1e-3
POWER = 0.5


def _floored(squares: Array) -> Array:
    """Give no credit for hitting a few starts exactly, as on a series that is often zero."""
    floor = _SMALL * np.minimum(squares.mean(axis=0), 1) ** 2
    return np.maximum(squares, floor + 1e-100) / _SMALL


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


MEMBERS = 10  # at most
_LEAST_SHARE = 0.03  # of a member. Less is not worth its fit
_GAIN = 0.01  # of a step, at least
_SHARES = np.array([1, 1 / 2, 1 / 4, 1 / 8, 1 / 16])[:, None]  # that one step may give to a model


def _descend(products: Array, evidence: float, prior: Array) -> Array:
    """Move weight to one model at a time, while that gains. `products` are of the errors."""
    weights = np.zeros(len(prior))
    shares = _SHARES[:1]
    least = np.inf
    while True:
        pulls = products @ weights
        kept = (1 - shares) * weights
        squares = (1 - shares) ** 2 * (weights @ pulls) + shares**2 * products.diagonal()
        squares += 2 * shares * (1 - shares) * pulls
        terms = xlogy(kept, kept / prior)
        departures = terms.sum(axis=1, keepdims=True) - terms
        departures += (kept + shares) * np.log((kept + shares) / prior)
        totals = evidence * np.log(np.maximum(squares, np.finfo(float).tiny)) / 2 + departures
        share, model = np.unravel_index(totals.argmin(), totals.shape)
        if not totals[share, model] < least - _GAIN:
            return weights
        weights = kept[share]
        least = totals[share, model]
        weights[model] += shares[share, 0]
        shares = _SHARES


def _products(errors: Array, counts: Indices, power: float) -> Array:
    """Sum the products of the models' errors, with each start weighed as the best model's is.

    The errors are overwritten.
    """
    squares = np.einsum("msk,msk->sm", errors, errors) / counts[:, None]
    best = typical(squares, counts[:, None], power).argmin()
    errors *= np.sqrt(slopes(squares[:, best], power))[:, None]
    flat = errors.reshape(len(errors), -1)
    return flat @ flat.T


class Scored(NamedTuple):
    """The rows on which some forecasts were scored."""

    known: Mask  # shape (starts, steps): where the truth is known
    rows: Indices  # of each start
    memory: float  # the most steps over which a forecast's errors stay alike
    columns: float  # how many independent columns the errors are worth
    power: float = POWER  # by which squared errors count


def _by_band(errors: Iterable[Array], models: int, cells: Sequence[Any]) -> list[Array]:
    """Gather the errors in each band's `cells`, of shape (models, starts, steps, d).

    The models come one at a time, since a field's errors are too many to hold twice.
    """
    gathered: list[Array] = []
    for model, own in enumerate(errors):
        if not model:
            gathered = [np.empty((models, *own[band].shape)) for band in cells]
        for array, band in zip(gathered, cells, strict=True):
            array[model] = own[band]
    return gathered


def fit_weights(errors: Iterable[Array], prior: Array, scored: Scored) -> Weights:
    """Weigh each model's errors, of shape (starts, steps, d) and 0 where they are not known."""
    known, rows, memory, columns, power = scored
    steps = known.shape[1]
    leads = starmap(slice, pairwise(dict.fromkeys([0, *doubling(steps), steps])))
    cells = [(known[:, band].any(axis=1), band) for band in leads if known[:, band].any()]
    ends = [band.stop for _, band in cells]
    bands = []
    for (reached, band), own in zip(cells, _by_band(errors, len(prior), cells), strict=True):
        seen = np.unique((rows[:, None] + np.arange(steps)[band])[known[:, band]])
        evidence = columns * (1 + len(seen) / min(band.stop, memory))
        counts = own.shape[-1] * known[reached, band].sum(axis=1)
        bands.append((_products(own.reshape(*own.shape[:2], -1), counts, power), evidence))
    allowed = np.arange(len(prior))
    while True:
        table = np.zeros((max(1, len(bands)), len(prior)))
        table[:, prior.argmax()] = not bands
        for row, (products, evidence) in zip(table, bands, strict=False):
            row[allowed] = _descend(products[np.ix_(allowed, allowed)], evidence, prior[allowed])
        weights = Weights(np.array(ends or [1]), table)
        used = np.argsort(-weights.shares, kind="stable")[: np.count_nonzero(weights.shares)]
        worthy = int((weights.shares >= _LEAST_SHARE).sum())
        if len(used) <= min(MEMBERS, worthy):
            return weights
        allowed = used[: max(min(MEMBERS, worthy), len(used) // 2, 1)]
