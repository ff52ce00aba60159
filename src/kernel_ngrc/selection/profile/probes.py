"""Quick fits on one fold, which show what the data are like before any search."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf, isnan

from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators.ridge import RidgeEstimator
from kernel_ngrc.models.fitted import SingleFit
from kernel_ngrc.selection.scores import Scorer, score_fits
from kernel_ngrc.selection.training_data import Fold

ROUGH = 1e-3  # of the variance. A model that leaves more unpredicted misses noise or a variable
ENOUGH_ROWS = 200  # of a fold. Fewer cannot tell a law from its noise, or skill from luck


def probe_fits(
    model: RidgeEstimator, ridges: list[float], fold: Fold, increments: bool
) -> Sequence[SingleFit | FitError]:
    """Fit `model` to the fold with each of these relative ridges."""
    try:
        probe = replace(model, relative_ridge=True, increments=increments)
        return probe.fit_ridges(fold.data, ridges)
    except FitError as error:
        return [error] * len(ridges)


def probe_errors(
    fits: Sequence[SingleFit | FitError], fold: Fold, scorer: Scorer | None = None
) -> list[float]:
    """Score the fits, by default as shares of the variance. One that fails scores infinity."""
    scores = score_fits(fits, fold, scorer or Scorer("one_step"))
    return [inf if isinstance(score, FitError) or isnan(score) else score for score in scores]
