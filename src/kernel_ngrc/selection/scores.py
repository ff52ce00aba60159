"""How a fold scores fitted models. Lower is better, no score is negative, and NaN is divergence.

None uses a value that was filled in as the truth, or an input that was filled from later rows.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from kernel_ngrc.data.arrays import Array, Mask
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators.fitted import Predictor, predict_together
from kernel_ngrc.metrics.horizons import doubling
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

    def __call__(self, models: Sequence[Predictor], fold: Fold) -> list[float]:
        """The scores of models that differ only in their ridge."""
        score = SCORES[self.score if fold.roles.feedback else "one_step"]
        with np.errstate(over="ignore", invalid="ignore"):
            return [float(value) for value in score(self, models, fold)]

    def error_ratio(self, ours: float, theirs: float) -> float:
        """From two scores. All but `valid_time` are of squared errors."""
        return float((ours / theirs) ** (1 if self.score == "valid_time" else 0.5))

    def rollouts(
        self, models: Sequence[Predictor], fold: Fold
    ) -> Iterator[tuple[Array, Array, Mask]]:
        """Truth and forecast, of shape (starts, steps, d), and which of the truth was measured."""
        starts, steps = spread_starts(fold.lengths, self.starts, self.horizon)
        rows, tests = starts[:, None] + np.arange(steps), [fold.at(row, steps) for row in starts]
        truth, measured = fold.truth[rows], _some(fold.measured[rows])
        return ((truth, np.array(list(map(model.run, tests))), measured) for model in models)


def _some(scored: Mask) -> Mask:
    if not scored.any():
        raise FitError(
            "Every row to be scored is filled in, or follows one that is. Leave out the columns "
            "with the most gaps, or resample to their rate."
        )
    return scored


def _standardized(errors: Array, fold: Fold) -> Array:
    return errors / fold.data.series.scaler("standard").scale


def mse(scorer: Scorer, models: Sequence[Predictor], fold: Fold) -> list[float]:
    """The paper's: one closed-loop forecast of the whole validation, in raw units."""
    forecasts = (np.concatenate(list(map(model.run, fold.tests))) for model in models)
    return [float(np.mean((path - fold.truth)[_some(fold.measured)] ** 2)) for path in forecasts]


def one_step(scorer: Scorer, models: Sequence[Predictor], fold: Fold) -> list[float]:
    """The mean squared error of each prediction from true inputs, on standardised targets."""
    by_test, scored = [predict_together(models, t) for t in fold.tests], _some(fold.predictable)
    errors = (np.concatenate(parts) - fold.truth for parts in zip(*by_test, strict=True))
    return [float(np.mean(_standardized(error[scored], fold) ** 2)) for error in errors]


def valid_time(scorer: Scorer, models: Sequence[Predictor], fold: Fold) -> list[float]:
    """The share of the horizon that is not valid, as a mean over the starts.

    A forecast that stays valid loses less than one step, by its largest error, which breaks ties.
    """
    scores = []
    for truth, forecast, measured in scorer.rollouts(models, fold):
        errors = relative_errors(truth, forecast, scorer.norm, fold.data.series.std, measured)
        lost = errors.shape[1] - valid_steps(errors, scorer.threshold)
        lost = np.where(lost > 0, lost, errors.max(axis=1) / scorer.threshold)
        scores.append(np.nan if np.isnan(forecast).any() else lost.mean() / errors.shape[1])
    return scores


def horizons(scorer: Scorer, models: Sequence[Predictor], fold: Fold) -> list[float]:
    """A geometric mean of standardised MSEs: half one-step, half 2, 4, 8, ... steps ahead.

    Unlike valid time it tells models apart both when none is ever valid and when all always are.
    A driven system is judged by free runs alone, so their whole MSE replaces the one-step half.
    So it does on a lattice, where a linear model with many delays wins one step and nothing more,
    and where gaps leave no one-step forecast to score.
    """
    stepwise = not (fold.roles.driven or fold.roles.lattice) and fold.predictable.any()
    scores, firsts = [], one_step(scorer, models, fold) if stepwise else None
    for index, (truth, forecast, measured) in enumerate(scorer.rollouts(models, fold)):
        squares = (_standardized(forecast - truth, fold) * measured[..., None]) ** 2
        errors, shares = squares.mean(axis=(0, 2)), measured.mean(axis=0)
        edges = doubling(len(errors))
        bands = zip(np.split(errors, edges), np.split(shares, edges), strict=True)
        means = np.array([band.mean() / share.mean() for band, share in bands if share.any()])
        later = np.exp(np.mean(np.log(means + np.finfo(float).tiny)))
        scores.append(np.sqrt((firsts[index] if firsts else errors.mean() / shares.mean()) * later))
    return scores


SCORES: dict[str, Callable[[Scorer, Sequence[Predictor], Fold], list[float]]] = {
    score.__name__: score for score in (mse, one_step, valid_time, horizons)
}
