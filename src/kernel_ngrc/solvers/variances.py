"""Learns how much of a model's errors is noise of observation, and how much is its own.

An update multiplies each variance by the ratio of the squares that it accounts for to those that it
should account for. The fixed point makes the errors likeliest.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg.lapack import dtbtrs

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.solvers.hidden_path import Errors, Variances

_PROBES = 4  # random vectors, from which the expected squares are estimated
_DOUBT = 2.0  # degrees of freedom. A process noise that accounts for fewer dies away
_FASTEST = 30.0  # the factor by which a variance may move against the others in one update
_QUIETEST = 1e-20  # of a variable's variance, is the least noise
LEAST_SHARE = 1e-9  # of the noise's variance, is the least process noise, and the reverse
_FIRST_SHARE = 0.1  # of the noise's variance, is the process noise at first
_ORDER = 4  # of the differences that show the noise
_ORDER_VARIANCE = 70  # times that of white noise, is the variance of those
_MEDIAN_SQUARE = 0.455  # of a standard normal
_LEAST_FIRST = 1e-3  # of what those differences show, is the noise at first
_SETTLED = 1.3  # a variance that moves by a smaller factor


def first_variances(series: Sequence[Array], spread: Array) -> Variances:
    """Guess the variances from what a cubic through each row's neighbours misses."""
    rough = np.concatenate([np.diff(own, _ORDER, axis=0) for own in series])
    if not len(rough):
        rough = spread[None]
    # Fast swings inflate the mean, and are the model's to explain. The median is blind to them.
    mean = np.maximum(np.mean(rough**2, axis=0) / _ORDER_VARIANCE, _QUIETEST * spread**2)
    noise = np.median(rough**2, axis=0) / _MEDIAN_SQUARE / _ORDER_VARIANCE
    return Variances(np.maximum(noise, _LEAST_FIRST * mean), _FIRST_SHARE * mean)


def _squares(errors: Errors, weighed: Array) -> Array:
    """Share the squares of weighed errors, one set in each column, out among the variances."""
    fed, count = errors.noise.shape[1], weighed.shape[1]
    pulls = (errors.jacobian.T @ weighed).reshape(-1, fed, count)
    noise = np.einsum("tic,tic,ti->i", pulls, pulls, np.where(errors.missing, 0.0, errors.noise))
    own = weighed.reshape(-1, fed, count)
    process = np.einsum("tic,tic,ti->i", own, own, errors.process)
    return np.array([noise / count, process / count])


def account(errors: Errors) -> Array:
    """Return the squares that each variance accounts for, and those that it should account for."""
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(errors.at_data), _PROBES))
    probes = dtbtrs(errors.factor, signs, uplo="L", trans="T")[0]
    found = _squares(errors, errors.weigh(errors.at_data)[:, None])
    return np.array([found, _squares(errors, probes)])


def updated(variances: Variances, accounts: Array, spread: Array) -> Variances:
    """Take one step towards the likeliest variances, given the sum of the pieces' `account`."""
    found, expected = accounts + np.finfo(float).tiny
    common = found.sum() / expected.sum()
    ratios = found / common / (expected + np.array([[0.0], [_DOUBT]]))
    # A variance that accounts for little of its variable moves its own ratio only half as fast.
    powers = 2 - expected / expected.sum(axis=0)
    factors = np.exp((powers * np.log(ratios)).clip(-np.log(_FASTEST), np.log(_FASTEST)))
    noise, process = np.array(variances) * common * factors
    noise = np.maximum(noise, np.maximum(_QUIETEST * spread**2, LEAST_SHARE * process))
    return Variances(noise, np.maximum(process, LEAST_SHARE * noise))


def settled(before: Variances, after: Variances, accounts: Array) -> bool:
    """Tell whether all the variances that account for anything have stopped moving."""
    moves = np.abs(np.log(np.divide(after, before)))
    return bool((moves[accounts[1] > _DOUBT / 4] < np.log(_SETTLED)).all())
