"""Takes off a series what its prior or its covariates explain, before a model is fitted."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from kernel_ngrc.data.arrays import Array, Mask
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import part
from kernel_ngrc.equations.prior import Given, Prior
from kernel_ngrc.errors import FitError
from kernel_ngrc.limits import blaming_the_prior
from kernel_ngrc.models.corrected import Corrected, CorrectedReadout, errors_of, without_problem
from kernel_ngrc.models.covariates import (
    SPANS,
    Covariates,
    Effect,
    WithCovariates,
    fading_means,
    gaussian_sections,
    without_effect,
)
from kernel_ngrc.models.model import Model
from kernel_ngrc.solvers.ridge.folds import normal_equations, solve_normal

_BLOCKS = 4  # of each trajectory. The effect on one is taken from a fit to the others
_RIDGES = (0.003, 0.1, 3.0)
_SLOW = 0.03  # of the rows. A level that moves no faster than this is left to the other model

Use = Literal["added", "removed"]
# The data as a model sees them, and the way from that model, and its fold, to one of the raw data
Treated = tuple[TrainingSet, Callable[[Model, int], Model]]


def less_the_prior(data: TrainingSet, given: Given, read_out: bool) -> Treated:
    """Leave what a prior gets wrong: as the targets of a readout, or else as a series."""
    with blaming_the_prior():
        prior = Prior.for_data(given, data)
    expected = prior.along_all(data)
    kind: type[Corrected] = CorrectedReadout if read_out else Corrected
    if read_out:
        seen = replace(data, expected=expected)
    else:
        seen = TrainingSet.of(list(map(errors_of, data.trajectories, expected)))
    return seen, lambda model, _: kind(model, prior)


def with_covariates(data: TrainingSet, use: Use, folds: Sequence[Mask] | None) -> Treated:
    """Make the calendar and the drivers' fading means inputs, or else take their effect off."""
    if use == "added":
        known = Covariates.of(data)
        seen = data.with_rows(map(known.added_to, data.trajectories))
        return seen, lambda model, _: WithCovariates(without_problem(model), known)
    masks = folds or [np.ones(sum(data.extent.lengths), bool)]
    known, effects, seen = data.once(np.array(masks).tobytes(), partial(_adjust, data, masks))
    return seen, lambda model, fold: WithCovariates(without_problem(model), known, effects[fold])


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
    centres = centres[: min(400, len(points) // 2)]
    # Gamma is a half, in units of the mean squared distance.
    gamma = 0.5 / (2 * float(points.var(axis=0).sum()) or 1.0)
    features = np.hstack([points, gaussian_sections(points, centres, gamma)])
    linear = np.zeros((1 + points.shape[1],) * 2)
    penalty = block_diag(linear, gaussian_sections(centres, centres, gamma))
    # The linear terms get a thousandth of the ridge.
    penalty += 1e-3 * np.diag(np.arange(len(penalty)) > 0)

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


def _adjust(data: TrainingSet, folds: Sequence[Mask]) -> Adjusted:
    """Fit the effect to the rows of each fold, with the kernel that does best on unseen blocks.

    The rest is taken from those blocks too, so that it is as large as it will be on new rows.
    """
    choices = [Covariates.of(data, SPANS, 2.0)]
    if data.roles.drivers:  # which may act at once, and not by their long means
        choices.append(Covariates.of(data, (1, 4)))
    tries = (tried for covariates in choices for tried in _tries(data, covariates, folds))
    return min(tries, key=lambda tried: tried[0])[1]()
