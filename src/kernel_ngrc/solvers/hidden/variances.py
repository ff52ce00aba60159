"""Learns how much of a model's errors is noise of observation, and how much is its own.

An update multiplies each variance by the ratio of the squares that it accounts for to those that it
should account for. The fixed point makes the errors likeliest. Such updates are safe, but they
crawl where two variances can stand in for each other. Newton's method takes over from small ones.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.solvers.hidden.path import Errors, Variances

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
_WORTHWHILE = 4.0  # in the deviance. A variance within two standard errors of its best is left


def first_variances(series: Sequence[Array], spread: Array) -> Variances:
    """Guess the variances from what a cubic through each row's neighbours misses."""
    rough = np.concatenate([np.diff(path, _ORDER, axis=0) for path in series])
    if not len(rough):
        rough = spread[None]
    # Fast swings inflate the mean, and are the model's to explain. The median is blind to them.
    mean = np.maximum(np.mean(rough**2, axis=0) / _ORDER_VARIANCE, _QUIETEST * spread**2)
    noise = np.median(rough**2, axis=0) / _MEDIAN_SQUARE / _ORDER_VARIANCE
    return Variances(np.maximum(noise, _LEAST_FIRST * mean), _FIRST_SHARE * mean)


def _squares(errors: Errors, weighed: Array) -> Array:
    """Share the squares of weighed errors, one set in each column, out among the variances."""
    fed = errors.noise.shape[1]
    count = weighed.shape[1]
    pulls = (errors.jacobian.T @ weighed).reshape(-1, fed, count)
    noise = np.einsum("tic,tic,ti->i", pulls, pulls, np.where(errors.missing, 0.0, errors.noise))
    by_column = weighed.reshape(-1, fed, count)
    process = np.einsum("tic,tic,ti->i", by_column, by_column, errors.process)
    return np.array([noise / count, process / count])


def _curvature(errors: Errors, weighed: Array) -> Array:
    """Return the deviance's second derivatives in relative changes of the variances.

    They are the mean of the observed and the expected ones, which needs no traces.
    """
    fed = errors.noise.shape[1]
    noise = np.where(errors.missing, 0.0, errors.pull(weighed))
    process = weighed.reshape(-1, fed) * errors.process

    def by_variable(values: Array) -> Array:
        return (values[:, :, None] * np.eye(fed)).reshape(-1, fed)

    shares = errors.whiten(np.c_[errors.jacobian @ by_variable(noise), by_variable(process)])
    return shares.T @ shares


class Account(NamedTuple):
    """What some errors say of the variances. The squares have a row for each kind of variance."""

    found: Array  # the squares that each variance accounts for
    expected: Array  # and those that it should account for
    curvature: Array

    @classmethod
    def of(cls, errors: Errors) -> Self:
        weighed = errors.weigh(errors.at_data)
        probes = errors.probes(_PROBES)
        found = _squares(errors, weighed[:, None])
        return cls(found, _squares(errors, probes), _curvature(errors, weighed))

    @classmethod
    def total(cls, accounts: Sequence["Account"]) -> Self:
        return cls(*(np.sum(parts, axis=0) for parts in zip(*accounts, strict=True)))


def _safe_factors(account: Account) -> Array:
    found, expected = (total + np.finfo(float).tiny for total in (account.found, account.expected))
    common = found.sum() / expected.sum()
    ratios = found / common / (expected + np.array([[0.0], [_DOUBT]]))
    # A variance that accounts for little of its variable moves its own ratio only half as fast.
    powers = 2 - expected / expected.sum(axis=0)
    logarithms = (powers * np.log(ratios)).clip(-np.log(_FASTEST), np.log(_FASTEST))
    return common * np.exp(logarithms)


def _newtons_factors(account: Account) -> Array | None:
    """Return the factors of Newton's method, or None if they are not worth another round."""
    slopes = (account.found - account.expected).ravel()
    curvature = account.curvature
    changes = np.linalg.solve(curvature + np.eye(len(slopes)), slopes).clip(1 / _FASTEST - 1, 1.0)
    gain = changes @ (slopes - curvature @ changes / 2)
    return 1 + changes.reshape(2, -1) if gain > _WORTHWHILE else None


def _multiplied(variances: Variances, factors: Array, spread: Array) -> Variances:
    noise, process = np.array(variances) * factors
    noise = np.maximum(noise, np.maximum(_QUIETEST * spread**2, LEAST_SHARE * process))
    return Variances(noise, np.maximum(process, LEAST_SHARE * noise))


def updated(variances: Variances, account: Account, spread: Array) -> tuple[Variances, bool]:
    """Take one step towards the likeliest variances, and tell whether they have settled."""
    moved = _multiplied(variances, _safe_factors(account), spread)
    moves = np.abs(np.log(np.divide(moved, variances)))
    if not (moves[account.expected > _DOUBT / 4] < np.log(_SETTLED)).all():
        return moved, False
    factors = _newtons_factors(account)
    if factors is None:
        return moved, True
    return _multiplied(variances, factors, spread), False
