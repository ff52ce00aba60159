"""How a fold scores fitted models. Lower is better, no score is negative, and NaN is divergence.

No score uses a value that was filled in as the truth, or an input that was filled from later rows.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from kernel_ngrc.data.arrays import Array, Mask
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Partition, Split
from kernel_ngrc.errors import FitError
from kernel_ngrc.metrics.errors import Norm, doubling, relative_errors, spread_starts, valid_steps
from kernel_ngrc.models.model import Model
from kernel_ngrc.selection.folds import Fold

Score = Literal["mse", "one_step", "valid_time", "horizons"]


@dataclass(frozen=True)
class Scorer:
    """The score called `score`. Input/output tasks have no closed loop, so theirs is one-step."""

    score: str = "mse"
    starts: int = 10
    horizon: int | None = None  # the steps from each start
    threshold: float = 0.2
    norm: Norm = "spread"

    def __call__(self, model: Model, fold: Fold) -> float:
        score = SCORES[self.score if fold.roles.feedback else "one_step"]
        with np.errstate(over="ignore", invalid="ignore"):
            return score(self, model, fold)

    def rollouts(self, model: Model, fold: Fold) -> tuple[Array, Array, Mask]:
        """Give the truth and the free runs, of shape (starts, steps, d), and what was measured."""
        starts, steps = spread_starts(fold.lengths, self.starts, self.horizon)
        rows = starts[:, None] + np.arange(steps)
        paths = np.concatenate([model.runs(*test, steps) for test in fold.by_test(starts)])
        return fold.truth[rows], paths, _require_some(fold.measured[rows])


def _require_some(scored: Mask) -> Mask:
    if not scored.any():
        raise FitError(
            "Every row to be scored is filled in, or follows one that is. Leave out the columns "
            "with the most gaps, or resample to their rate."
        )
    return scored


def mse(scorer: Scorer, model: Model, fold: Fold) -> float:
    """Score as the paper does, by one closed-loop forecast of the whole validation in raw units."""
    scored = _require_some(fold.measured)
    errors = np.concatenate([model.run(test) for test in fold.tests]) - fold.truth
    targets = fold.data.labels.targets(fold.roles.series)
    return float(np.mean(errors[scored].take(targets, axis=1) ** 2))


def one_step(scorer: Scorer, model: Model, fold: Fold) -> float:
    """Score by the mean squared error of predictions from true inputs, on standardised targets."""
    scored = _require_some(fold.predictable)
    errors = np.concatenate([model.predict(test) for test in fold.tests]) - fold.truth
    return float(np.mean((errors[scored] / fold.data.score_scale) ** 2))


def valid_time(scorer: Scorer, model: Model, fold: Fold) -> float:
    """Score by the share of the horizon that is not valid, as a mean over the starts.

    A forecast that stays valid loses less than one step, by its largest error, which breaks ties.
    """
    return lost_share(scorer, *scorer.rollouts(model, fold), fold.data)


def lost_share(
    scorer: Scorer, truth: Array, forecast: Array, measured: Mask, data: TrainingSet
) -> float:
    targets = data.labels.targets(data.roles.series)
    scored = truth[..., targets], forecast[..., targets]
    errors = relative_errors(*scored, scorer.norm, data.series.std[targets], measured)
    lost = errors.shape[1] - valid_steps(errors, scorer.threshold)
    lost = np.where(lost > 0, lost, errors.max(axis=1) / scorer.threshold)
    return np.nan if np.isnan(forecast).any() else float(lost.mean() / errors.shape[1])


def horizons(scorer: Scorer, model: Model, fold: Fold) -> float:
    """Score by a geometric mean of standardised MSEs: half one-step, half 2, 4, 8, ... steps ahead.

    Unlike valid time, it tells models apart both when none is ever valid and when all always are.
    The free runs' whole MSE replaces the one-step half in a driven system, which is judged by free
    runs alone; on a lattice, where a linear model with many delays wins one step and nothing
    more; and where gaps leave no one-step forecast to score.

    It replaces the other half on an intermittent series. A band of a few steps is often all zeros
    there, and a geometric mean would reward a forecast of nothing.


    """
    truth, forecasts, measured = scorer.rollouts(model, fold)
    if np.isnan(forecasts).any():
        return np.nan
    # The squared error at each step, summed over the starts that were measured.
    squares = (((forecasts - truth) / fold.data.score_scale) ** 2).mean(axis=2)
    sums = squares.sum(axis=0, where=measured)
    counts = measured.sum(axis=0)
    first = later = float(sums.sum() / counts.sum())

    if not fold.data.intermittent:
        edges = [0, *doubling(len(counts))]
        bands = np.add.reduceat(sums, edges) / np.add.reduceat(counts, edges)  # NaN if unmeasured
        later = np.exp(np.nanmean(np.log(bands + np.finfo(float).tiny)))
    if not (fold.roles.forced or fold.roles.lattice) and fold.predictable.any():
        first = one_step(scorer, model, fold)
    return float(np.sqrt(first * later))


SCORES: dict[str, Callable[[Scorer, Model, Fold], float]] = {
    score.__name__: score for score in (mse, one_step, valid_time, horizons)
}


# Whether a model stays near its training data when it runs free for long.


def _whole_records(tests: Sequence[Split]) -> list[Split]:
    """List a free run through each trajectory, the longest first, for as long as the steps last."""
    runs = []
    # The steps of all those runs together
    left = 30_000
    for run in sorted(tests, key=lambda run: -run.steps):
        if left > 0:
            runs.append(run.cut(left))
            left -= run.steps
    return runs


def instability(model: Model, data: TrainingSet, starts: int = 20, steps: int = 3000) -> str:
    """Describe the first run that leaves the data's range by more than its width, if any does.

    A run has no more steps than there are training rows. Past the data's end, drivers are unknown
    and a drifting series may go anywhere, so their runs stop there. A driven model must also last
    through whole records.
    """
    # Each run starts where the model's memory has filled.
    least = max(model.span, min(model.context, min(data.extent.lengths) // 4))
    runs = Partition([Split(t, min(least, len(t)), True) for t in data.trajectories])
    if model.core.steady or not (data.roles.feedback and runs.tests):
        return ""
    steps = min(steps, sum(data.extent.lengths))
    rows = spread_starts(runs.lengths, data.roles.starts(starts), 1)[0]
    batches = [(test, skips, steps) for test, skips in runs.by_test(rows)]
    if not model.batched:  # most unstable models escape from anywhere, and are spared the rest
        batches = [(test, one, steps) for test, skips, _ in batches for one in skips[:, None]]
    if data.roles.forced and len(rows) > 1:
        longer = (run for run in _whole_records(runs.tests) if run.steps > steps)
        batches += [(run, np.zeros(1, np.int64), run.steps) for run in longer]
    for test, skips, length in batches:
        if data.confined:
            endless = test.trajectory.extended(test.trajectory.held_drivers(length))
            test = Split(endless, test.start, True)
        for skip, path in zip(skips.tolist(), model.runs(test, skips, length), strict=True):
            if not (close := data.envelope.holds(path[: test.steps - skip])).all():
                row = test.start + skip
                return f"A free run from row {row} left the data after {close.argmin()} steps."
    return ""
