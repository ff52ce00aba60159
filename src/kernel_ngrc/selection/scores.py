"""How a fold scores fitted models. Lower is better, no score is negative, and NaN is divergence."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.estimators.fitted import Fitted, predict_together
from kernel_ngrc.metrics.valid_time import Norm, relative_errors, spread_starts, valid_steps
from kernel_ngrc.selection.training_data import Fold


@dataclass(frozen=True)
class Scorer:
    """The score called `score`. Input/output tasks have no closed loop, so theirs is one-step."""

    score: str = "mse"
    starts: int = 10
    horizon: int | None = None  # the steps from each start
    threshold: float = 0.2
    norm: Norm = "spread"

    def __call__(self, models: Sequence[Fitted], fold: Fold) -> list[float]:
        """The scores of models that differ only in their ridge."""
        score = SCORES[self.score if fold.roles.feedback else "one_step"]
        with np.errstate(over="ignore", invalid="ignore"):
            return [float(value) for value in score(self, models, fold)]

    def rollouts(self, model: Fitted, fold: Fold) -> tuple[Array, Array]:
        """Truth and forecast from several starts, of shape (starts, steps, d)."""
        starts, steps = spread_starts(fold.lengths, self.starts, self.horizon)
        truth = fold.truth[starts[:, None] + np.arange(steps)]
        return truth, np.array([model.run(fold.at(start, steps)) for start in starts])


def _standardized(errors: Array, fold: Fold) -> Array:
    return errors / fold.data.series.scaler("standard").scale


def mse(scorer: Scorer, models: Sequence[Fitted], fold: Fold) -> list[float]:
    """The paper's: one closed-loop forecast of the whole validation, in raw units."""
    forecasts = (np.concatenate(list(map(model.run, fold.tests))) for model in models)
    return [float(np.mean((forecast - fold.truth) ** 2)) for forecast in forecasts]


def one_step(scorer: Scorer, models: Sequence[Fitted], fold: Fold) -> list[float]:
    """The mean squared error of each prediction from true inputs, on standardised targets."""
    by_test = [predict_together(models, test) for test in fold.tests]
    predictions = map(np.concatenate, zip(*by_test, strict=True))
    return [float(np.mean(_standardized(p - fold.truth, fold) ** 2)) for p in predictions]


def valid_time(scorer: Scorer, models: Sequence[Fitted], fold: Fold) -> list[float]:
    """The share of the horizon that is not valid, as a mean over the starts.

    A forecast that stays valid loses less than one step, by its largest error, which breaks ties.
    """
    scores = []
    for model in models:
        truth, forecast = scorer.rollouts(model, fold)
        errors = relative_errors(truth, forecast, scorer.norm, fold.data.series.std)
        lost = errors.shape[1] - valid_steps(errors, scorer.threshold)
        lost = np.where(lost > 0, lost, errors.max(axis=1) / scorer.threshold)
        scores.append(np.nan if np.isnan(forecast).any() else lost.mean() / errors.shape[1])
    return scores


def horizons(scorer: Scorer, models: Sequence[Fitted], fold: Fold) -> list[float]:
    """A geometric mean of standardised MSEs: half one-step, half 2, 4, 8, ... steps ahead.

    Unlike valid time it tells models apart both when none is ever valid and when all always are.
    A driven system is judged by free runs alone, so their whole MSE replaces the one-step half.
    """
    scores, firsts = [], None if fold.roles.driven else one_step(scorer, models, fold)
    for index, model in enumerate(models):
        truth, forecast = scorer.rollouts(model, fold)
        errors = (_standardized(forecast - truth, fold) ** 2).mean(axis=(0, 2))
        bands = np.split(errors, 2 ** np.arange(1, (len(errors) - 1).bit_length()))
        later = np.exp(np.mean(np.log([band.mean() + np.finfo(float).tiny for band in bands])))
        scores.append(np.sqrt((firsts[index] if firsts else errors.mean()) * later))
    return scores


SCORES: dict[str, Callable[[Scorer, Sequence[Fitted], Fold], list[float]]] = {
    score.__name__: score for score in (mse, one_step, valid_time, horizons)
}
