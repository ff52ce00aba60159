"""Fits the effect that the date and the drivers have on a series, whatever its own past."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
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
    gaussian_sections,
    without_effect,
)
from kernel_ngrc.solvers.ridge.folds import normal_equations, solve_normal

_BLOCKS = 4  # of each trajectory. The effect on one is taken from a fit to the others
_CENTRES = 400  # at most
_GAMMA = 0.5  # in units of the mean squared distance
_RIDGES = (0.003, 0.1, 3.0)
_LINEAR = 1e-3  # the share of the ridge that is laid on the linear terms
_SLOW = 0.03  # of the rows. A level that moves no faster than this is left to the other model


class Adjusted(NamedTuple):
    covariates: Covariates
    effects: list[Effect]  # one for each fold
    rest: TrainingSet  # what the effect leaves of the series


def _tries(
    data: TrainingSet, covariates: Covariates, folds: Sequence[Mask]
) -> Iterator[tuple[float, Callable[[], Adjusted]]]:
    """Yield, for each ridge, its error on unseen blocks and the function that fits the folds."""
    targets = np.concatenate(data.paths)
    lengths = data.extent.lengths
    points = np.concatenate([covariates.added_to(run).drivers for run in data.trajectories])
    if not points.any():
        raise FitError("There are no drivers, and the dates show no cycle. Unset `covariates`.")
    centres = np.random.default_rng(0).permutation(np.unique(points.round(6), axis=0))
    centres = centres[: min(_CENTRES, len(points) // 2)]
    gamma = _GAMMA / (2 * float(points.var(axis=0).sum()) or 1.0)
    features = np.hstack([points, gaussian_sections(points, centres, gamma)])
    linear = np.zeros((1 + points.shape[1],) * 2)
    penalty = block_diag(linear, gaussian_sections(centres, centres, gamma))
    penalty += _LINEAR * np.diag(np.arange(len(penalty)) > 0)

    blocks = np.concatenate([np.arange(rows) * _BLOCKS // rows for rows in lengths])
    others = [blocks != block for block in range(_BLOCKS)]
    equations = normal_equations([features], targets, [*others, *folds])

    def adjusted(ridge: float, values: Array) -> Adjusted:
        each = (equations(_BLOCKS + fold) for fold in range(len(folds)))
        effects = [Effect(centres, gamma, solve_normal(*own, ridge * penalty)) for own in each]
        rest = map(without_effect, data.trajectories, part(values, lengths))
        return Adjusted(covariates, effects, data.with_rows(rest))

    for ridge in _RIDGES:
        weights = np.array([solve_normal(*equations(k), ridge * penalty) for k in range(_BLOCKS)])
        values = (
            weights[blocks, :, 0]
            + (weights[:, :, 1:] @ features.T)[blocks, :, np.arange(len(blocks))]
        )
        rest = (targets - values) / data.series.scaler("standard").scale
        rest -= fading_means(rest, np.array([max(2.0, _SLOW * max(lengths))]))
        yield float(np.nan_to_num(rest.var(), nan=np.inf)), partial(adjusted, ridge, values)


def adjust(data: TrainingSet, folds: Sequence[Mask]) -> Adjusted:
    """Fit the effect to the rows of each fold, with the kernel that does best on unseen blocks.

    The rest is taken from those blocks too, so that it is as large as it will be on new rows.
    """
    choices = [Covariates.of(data, SPANS, 2.0)]
    if data.roles.drivers:  # which may act at once, and not by their long means
        choices.append(Covariates.of(data, (1, 4)))
    tries = (tried for covariates in choices for tried in _tries(data, covariates, folds))
    return min(tries, key=lambda tried: tried[0])[1]()
