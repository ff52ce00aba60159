"""How a problem's forecasts are scored. This imports nothing from the code that is scored."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks.corpus.problem import Array, Problem, spread_of

LEVEL = 0.9  # of every interval
QUANTILES = np.array([0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95])


class Answer(NamedTuple):
    forecast: Array
    bounds: tuple[Array, Array] | None = None


class Measure(NamedTuple):
    each: Callable[[Problem, Array, Array], float]  # from a truth and its forecast
    pooled: Callable[[list[float]], float]  # from those of all the forecasts
    higher_is_better: bool = False


def _nmse(problem: Problem, truth: Array, forecast: Array) -> float:
    return float(np.mean(((forecast - truth) / spread_of(problem.training.series)) ** 2))


def _own_nmse(problem: Problem, truth: Array, forecast: Array) -> float:
    """Divide by the variance of the rows that are forecast, as the paper does."""
    return float(np.mean(((forecast - truth) / spread_of(truth)) ** 2))


def _rmse(problem: Problem, truth: Array, forecast: Array) -> float:
    return float(np.sqrt(np.mean((forecast - truth) ** 2)))


def _standard_rmse(problem: Problem, truth: Array, forecast: Array) -> float:
    return float(np.sqrt(_nmse(problem, truth, forecast)))


def _first_mse(problem: Problem, truth: Array, forecast: Array) -> float:
    return float(np.mean((forecast - truth)[:, 0] ** 2))


def _root_of_mean(values: list[float]) -> float:
    return float(np.sqrt(np.mean(values)))


def _relative_mae(problem: Problem, truth: Array, forecast: Array) -> float:
    """Divide the MAE by that of repeating the last season, over all the problem's starts."""
    naive = [
        np.abs(np.resize(question.history[-problem.season :], right.shape) - right).mean()
        for question, right in zip(problem.questions(), problem.truths(), strict=True)
    ]
    return float(np.abs(forecast - truth).mean() / np.mean(naive))


def _valid_time(problem: Problem, truth: Array, forecast: Array, threshold: float) -> float:
    """Count the Lyapunov times until the relative error reaches the threshold.

    A forecast that is never valid gets half a step, so that ratios are finite.
    """
    if problem.relative_to_state:
        size = np.linalg.norm(truth, axis=1)
    else:
        size = np.linalg.norm(problem.tests[0].clean[len(problem.training.series) :].std(axis=0))
    close = np.linalg.norm(forecast - truth, axis=1) < threshold * size
    return max(0.5, int(np.logical_and.accumulate(close).sum())) * problem.time_step


def _geometric_mean(values: list[float]) -> float:
    return float(np.exp(np.mean(np.log(values))))


MEASURES = {
    "nmse": Measure(_nmse, np.mean),
    "pooled_rmse": Measure(_nmse, _root_of_mean),
    "median_nmse": Measure(_own_nmse, np.median),
    "rmse": Measure(_rmse, _geometric_mean),
    "standard_rmse": Measure(_standard_rmse, _geometric_mean),
    "first_rmse": Measure(_first_mse, _root_of_mean),
    "relative_mae": Measure(_relative_mae, np.mean),
    "valid_time": Measure(partial(_valid_time, threshold=0.2), np.median, True),
    "mean_valid_time": Measure(partial(_valid_time, threshold=0.5), np.mean, True),
}


def score(problem: Problem, answers: list[Answer]) -> dict[str, object]:
    """Give the problem's figure and that of each forecast. A lost forecast errs infinitely.

    Coverage is of the measured values, in all and in the lowest and the highest fifth of each
    column's forecasts. The width is in training standard deviations.
    """
    measure, pairs = MEASURES[problem.measure], zip(problem.truths(), answers, strict=True)
    with np.errstate(over="ignore", invalid="ignore"):
        each = [measure.each(problem, truth, answer.forecast) for truth, answer in pairs]
    each = [np.inf if np.isnan(value) else value for value in each]
    found: dict[str, object] = {"figure": float(measure.pooled(each)), "each": each}
    if bounds := [answer.bounds for answer in answers if answer.bounds]:
        lower, upper = map(np.concatenate, zip(*bounds, strict=True))
        measured = np.concatenate(problem.truths(clean=False))
        held = (lower <= measured) & (measured <= upper)
        levels = np.concatenate([answer.forecast for answer in answers])
        low, high = np.nanquantile(levels, [0.2, 0.8], axis=0)
        found["coverage"] = float(held.mean())
        found["coverage_low"] = float(held[levels <= low].mean())
        found["coverage_high"] = float(held[levels >= high].mean())
        found["width"] = float(np.nanmean((upper - lower) / spread_of(problem.training.series)))
    return found


def quantile_loss(problem: Problem, quantiles: list[Array]) -> float:
    """Give the mean pinball loss, in training standard deviations.

    Each question has an array of shape (levels, steps, columns), for the levels in `QUANTILES`.
    """
    measured = np.concatenate(problem.truths(clean=False))
    errors = (measured - np.concatenate(quantiles, axis=1)) / spread_of(problem.training.series)
    levels = QUANTILES[:, None, None]
    return float(np.maximum(levels * errors, (levels - 1) * errors).mean())
