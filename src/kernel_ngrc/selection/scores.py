"""How a fold scores fitted models. Lower is better, no score is negative, and NaN is divergence.

No score uses a value that was filled in as the truth, or an input that was filled from later rows.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array, Mask
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import FitError
from kernel_ngrc.metrics.horizons import doubling
from kernel_ngrc.metrics.valid_time import Norm, relative_errors, spread_starts, valid_steps
from kernel_ngrc.models.fitted import Fitted, SingleFit, predict_together, run_together
from kernel_ngrc.selection.training_data import Fold

MANY_STARTS = 40  # in a fold: for models that take them all at once

Fits = Sequence[SingleFit]


class Rollouts(NamedTuple):
    """The free runs of some models from the same starts."""

    truth: Array  # shape (starts, steps, d)
    forecasts: Array  # shape (models, starts, steps, d)
    measured: Mask  # shape (starts, steps): where the truth was not filled in


@dataclass(frozen=True)
class Scorer:
    """The score called `score`. Input/output tasks have no closed loop, so theirs is one-step."""

    score: str = "mse"
    starts: int = 10
    horizon: int | None = None  # the steps from each start
    threshold: float = 0.2
    norm: Norm = "spread"
    far: bool = False  # whether the models are meant for their whole horizon

    def __call__(self, models: Sequence[Fitted], fold: Fold) -> list[float]:
        """Score models that differ only in their ridge."""
        score = SCORES[self.score if fold.roles.feedback else "one_step"]
        with np.errstate(over="ignore", invalid="ignore"):
            return [float(value) for value in score(self, models, fold)]

    def rollouts(self, models: Sequence[Fitted], fold: Fold) -> Rollouts:
        """Run each model from every start. One that diverges has lost, and is spared the rest."""
        batched = self.far and all(model.batched for model in models)
        count = max(self.starts, MANY_STARTS) if batched else self.starts
        starts, steps = spread_starts(fold.lengths, count, self.horizon)
        rows = starts[:, None] + np.arange(steps)
        truth, measured = fold.truth[rows], _require_some(fold.measured[rows])
        if batched:
            tests = fold.by_test(starts)
            paths = [np.concatenate([m.runs(*test, steps) for test in tests]) for m in models]
            return Rollouts(truth, np.array(paths), measured)
        forecasts = np.full((len(models), *truth.shape), np.nan)
        running = list(range(len(models)))
        for place, start in enumerate(starts.tolist()):
            paths = run_together([models[index] for index in running], fold.at(start, steps))
            forecasts[running, place] = paths
            diverged = np.isnan(forecasts[:, place, -1, 0])
            running = [index for index in running if not diverged[index]]
            if not running:
                break
        return Rollouts(truth, forecasts, measured)


def _require_some(scored: Mask) -> Mask:
    if not scored.any():
        raise FitError(
            "Every row to be scored is filled in, or follows one that is. Leave out the columns "
            "with the most gaps, or resample to their rate."
        )
    return scored


def mse(scorer: Scorer, models: Sequence[Fitted], fold: Fold) -> list[float]:
    """Score as the paper does, by one closed-loop forecast of the whole validation in raw units."""
    scored = _require_some(fold.measured)
    by_test = [run_together(models, test) for test in fold.tests]
    errors = (np.concatenate(paths) - fold.truth for paths in zip(*by_test, strict=True))
    targets = fold.data.labels.targets(fold.roles.series)
    return [float(np.mean(error[scored].take(targets, axis=1) ** 2)) for error in errors]


def one_step(scorer: Scorer, models: Sequence[Fitted], fold: Fold) -> list[float]:
    """Score by the mean squared error of predictions from true inputs, on standardised targets."""
    scored, scale = _require_some(fold.predictable), fold.data.score_scale
    by_test = [predict_together(models, test) for test in fold.tests]
    errors = (np.concatenate(parts) - fold.truth for parts in zip(*by_test, strict=True))
    return [float(np.mean((error[scored] / scale) ** 2)) for error in errors]


def valid_time(scorer: Scorer, models: Sequence[Fitted], fold: Fold) -> list[float]:
    """Score by the share of the horizon that is not valid, as a mean over the starts.

    A forecast that stays valid loses less than one step, by its largest error, which breaks ties.
    """
    truth, forecasts, measured = scorer.rollouts(models, fold)
    return [lost_share(scorer, truth, forecast, measured, fold.data) for forecast in forecasts]


def lost_share(
    scorer: Scorer, truth: Array, forecast: Array, measured: Mask, data: TrainingSet
) -> float:
    targets = data.labels.targets(data.roles.series)
    scored = truth[..., targets], forecast[..., targets]
    errors = relative_errors(*scored, scorer.norm, data.series.std[targets], measured)
    lost = errors.shape[1] - valid_steps(errors, scorer.threshold)
    lost = np.where(lost > 0, lost, errors.max(axis=1) / scorer.threshold)
    return np.nan if np.isnan(forecast).any() else float(lost.mean() / errors.shape[1])


def horizons(scorer: Scorer, models: Sequence[Fitted], fold: Fold) -> list[float]:
    """Score by a geometric mean of standardised MSEs: half one-step, half 2, 4, 8, ... steps ahead.

    Unlike valid time, it tells models apart both when none is ever valid and when all always are.
    The free runs' whole MSE replaces the one-step half in a driven system, which is judged by free
    runs alone; on a lattice, where a linear model with many delays wins one step and nothing
    more; and where gaps leave no one-step forecast to score.

    It replaces the other half on an intermittent series. A band of a few steps is often all zeros
    there, and a geometric mean would reward a forecast of nothing.

    A search of direct models alone, or of the calendar, is scored by the whole MSE only.
    """
    truth, forecasts, measured = scorer.rollouts(models, fold)
    scale, counts = fold.data.score_scale, measured.sum(axis=0)
    # The squared error of each model at each step, summed over the starts that were measured.
    sums = np.array(
        [
            (((forecast - truth) / scale) ** 2).mean(axis=2).sum(axis=0, where=measured)
            for forecast in forecasts
        ]
    )
    edges = [0, *doubling(len(counts))]
    band_sums, band_counts = np.add.reduceat(sums, edges, axis=1), np.add.reduceat(counts, edges)
    means = band_sums[:, band_counts > 0] / band_counts[band_counts > 0]
    overall = sums.sum(axis=1) / counts.sum()
    if scorer.far:
        return list(overall)
    if fold.data.intermittent:
        later = overall
    else:
        later = np.exp(np.log(means + np.finfo(float).tiny).mean(axis=1))

    if fold.roles.forced or fold.roles.lattice or not fold.predictable.any():
        first = overall
    else:
        first = np.array(one_step(scorer, models, fold))
    diverged = np.isnan(forecasts).any(axis=(1, 2, 3))
    return list(np.where(diverged, np.nan, np.sqrt(first * later)))


SCORES: dict[str, Callable[[Scorer, Sequence[Fitted], Fold], list[float]]] = {
    score.__name__: score for score in (mse, one_step, valid_time, horizons)
}
