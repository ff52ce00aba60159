"""Fits the effect that the date and the drivers have on a series, whatever its own past."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from kernel_ngrc.data.arrays import Array, Mask, part
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import FitError
from kernel_ngrc.models.covariates import (
    SPANS,
    Covariates,
    Effect,
    fading_means,
    squared_distances,
    without_effect,
)
from kernel_ngrc.recurrences.basis import BLOCK
from kernel_ngrc.solvers.ridge.folds import normal_equations, solve_normal

_BLOCKS = 4  # of each trajectory. The effect on one is taken from a fit to the others
_CENTRES = 400  # at most
_GAMMAS = (0.3, 1.5)  # in units of the mean squared distance
_RIDGES = (1e-3, 0.03, 1.0, 30.0)
_LINEAR = 1e-3  # the share of the ridge that is laid on the linear terms
_SLOW = 0.03  # of the rows. A level that moves no faster than this is left to the other model


class Adjusted(NamedTuple):
    covariates: Covariates
    effects: list[Effect]  # one for each fold
    rest: TrainingSet  # what the effect leaves of the series


class _Tried(NamedTuple):
    error: float
    covariates: Covariates
    points: Array
    centres: Array
    gamma: float
    ridge: float
    values: Array  # of each row, from the fit without its block


def _equations(points: Array, centres: Array, gamma: float, targets: Array, folds: Sequence[Mask]):
    """Return the features, and the function from a fold and a ridge to their weights."""
    features = np.hstack([points, np.exp(-gamma * squared_distances(points, centres))])
    blocks = (features[row : row + BLOCK] for row in range(0, len(features), BLOCK))
    equations = normal_equations(blocks, targets, folds)
    among = np.exp(-gamma * squared_distances(centres, centres))
    penalty = block_diag(0.0, np.zeros((points.shape[1],) * 2), among)
    penalty += _LINEAR * np.diag(np.arange(len(penalty)) > 0)
    return features, lambda fold, ridge: solve_normal(*equations(fold), ridge * penalty)


def _tries(data: TrainingSet, targets: Array, blocks: list[Mask]) -> Iterator[_Tried]:
    choices = [Covariates.of(data, (1, 4))]
    if data.roles.drivers:
        choices.append(Covariates.of(data, SPANS, 2.0))
    slow = np.array([max(2.0, _SLOW * max(data.extent.lengths))])
    for covariates in choices:
        points = np.concatenate([covariates.added_to(run).drivers for run in data.trajectories])
        if not points.any():
            raise FitError("There are no drivers, and the dates show no cycle. Unset `covariates`.")
        distinct = np.unique(points.round(6), axis=0)
        centres = np.random.default_rng(0).permutation(distinct)[: min(_CENTRES, len(points) // 2)]
        for width in _GAMMAS:
            gamma = width / (2 * float(points.var(axis=0).sum()) or 1.0)
            features, solve = _equations(points, centres, gamma, targets, [~b for b in blocks])
            for ridge in _RIDGES:
                values = np.empty_like(targets)
                for place, block in enumerate(blocks):
                    weights = solve(place, ridge)
                    values[block] = weights[:, 0] + features[block] @ weights[:, 1:].T
                rest = (targets - values) / data.series.scaler("standard").scale
                error = float(np.nan_to_num(np.var(rest - fading_means(rest, slow)), nan=np.inf))
                yield _Tried(error, covariates, points, centres, gamma, ridge, values)


def adjust(data: TrainingSet, folds: Sequence[Mask]) -> Adjusted:
    """Fit the effect to the rows of each fold, with the kernel that does best on unseen blocks.

    The rest is taken from those blocks too, so that it is as large as it will be on new rows.
    """
    targets, lengths = np.concatenate(data.paths), data.extent.lengths
    places = np.concatenate([np.arange(rows) * _BLOCKS // rows for rows in lengths])
    blocks = [places == block for block in range(_BLOCKS)]
    best = min(_tries(data, targets, blocks), key=lambda tried: tried.error)
    _, solve = _equations(best.points, best.centres, best.gamma, targets, folds)
    effects = [Effect(best.centres, best.gamma, solve(k, best.ridge)) for k in range(len(folds))]
    rest = data.with_rows(map(without_effect, data.trajectories, part(best.values, lengths)))
    return Adjusted(best.covariates, effects, rest)
