"""The validation forecasts, on which both the blend and the intervals rest.

Each fold's fit forecasts from starts among the rows that the fold scores. A forecast goes on
through any later rows that the fit has not seen.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.envelope import GONE
from kernel_ngrc.data.patterns import drifts, stops
from kernel_ngrc.data.splits import Split
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.metrics.horizons import bands
from kernel_ngrc.metrics.intervals import Spread
from kernel_ngrc.metrics.valid_time import spread_starts
from kernel_ngrc.models.ensemble import Weights
from kernel_ngrc.models.fitted import SingleFit
from kernel_ngrc.selection.training_data import TrainingData

_VALUES = 200_000  # of one model's forecasts on one fold, at most
_NO_STOPS = np.array([[-np.inf], [np.inf]])


@dataclass(frozen=True)
class Validation:
    """Forecasts of shape (starts, steps, d). Where nothing is fed back, every row is a start."""

    data: TrainingData
    count: int  # of the starts in each fold
    horizon: int
    onward: bool = False  # whether they start among those later rows too, where a fit has aged

    @cached_property
    def steps(self) -> int:
        roles = self.data.whole.roles
        longest = max(max(fold.onward.lengths) for fold in self.data.folds)
        most = _VALUES // (self.count * (roles.wide.variables if roles.wide else roles.series))
        return max(1, min(self.horizon, longest, most)) if roles.feedback else 1

    @cached_property
    def _starts(self) -> list[tuple[int, Split, Indices, int]]:
        """Each test's fold, its starts, and the place of its first row among all the data."""
        found, roles = [], self.data.whole.roles
        for index, fold in enumerate(self.data.folds):
            tests = fold.onward if self.onward else fold
            count = roles.starts(self.count) if roles.feedback else sum(tests.lengths)
            firsts = fold.rows[np.cumsum([0, *fold.onward.lengths[:-1]])].tolist()
            for test, skips in tests.by_test(spread_starts(tests.lengths, count, 1)[0]):
                place = tests.tests.index(test)
                found.append((index, fold.onward.tests[place], skips, firsts[place]))
        return found

    @cached_property
    def rows(self) -> Indices:
        """The row of each start, counted through all the trajectories."""
        return np.concatenate([first + skips for _, _, skips, first in self._starts])

    @cached_property
    def truth(self) -> Array:
        """It is NaN where it was not measured."""
        parts = []
        for _, test, skips, _ in self._starts:
            known = np.where(test.rest.measured[:, None], test.rest.series, np.nan)
            padded = np.pad(known, [(0, self.steps), (0, 0)], constant_values=np.nan)
            parts.append(padded[skips[:, None] + np.arange(self.steps)])
        return np.concatenate(parts)

    def paths(self, fits: Sequence[SingleFit]) -> Array:
        """Forecast with one model's fit to each fold. A path is NaN where it has gone too far."""
        whole, parts = self.data.whole, []
        for fold, test, skips, _ in self._starts:
            if whole.roles.feedback:
                parts.append(fits[fold].runs(test, skips, self.steps))
            else:
                parts.append(fits[fold].predict(test.cut(int(skips[-1]) + 1))[skips, None])
        paths = np.concatenate(parts)
        return np.where(whole.envelope.holds(paths, GONE)[..., None], paths, np.nan)

    def errors(self, paths: Array) -> Array:
        """Standardise the errors. A lost path errs by the range, and an unknown truth by NaN."""
        whole = self.data.whole
        paths = np.where(np.isnan(paths), self.truth + whole.envelope.widths, paths)
        return np.asarray((paths - self.truth) / whole.score_scale)

    def scores(self, paths: Array) -> list[float]:
        """Score each fold by the geometric mean of the MSEs in the bands of leads 1, 2, 3-4, ..."""
        squares, scores = (self.errors(paths) ** 2).mean(axis=2), []
        folds = np.concatenate([np.full(len(skips), fold) for fold, _, skips, _ in self._starts])
        for fold in np.unique(folds):
            known = (
                own[np.isfinite(own)]
                for own in (squares[folds == fold, b] for b in bands(self.steps))
            )
            logs = [np.log(own.mean() + np.finfo(float).tiny) for own in known if len(own)]
            scores.append(float(np.exp(np.mean(logs or [0.0]))))
        return scores

    def with_slack(self, weights: Weights, paths: Sequence[Array]) -> Weights:
        """Note the members' largest error up to the end of each band."""
        largest = np.fmax.reduce(np.abs(np.array(paths) - self.truth), axis=(0, 1), initial=0.0)
        return weights._replace(slack=np.maximum.accumulate(largest)[weights.ends - 1])

    def cautious(self, weights: Weights, paths: Sequence[Array]) -> Array:
        """Make a path that errs as much as a blend of these may be expected to on new rows.

        The blend's own errors flatter it, since its weights were fitted to them. So each is taken
        to be as large as the weighted RMS of the members' errors.
        """
        errors = [path - self.truth for path in paths]
        sizes = np.sqrt(weights.mean([error**2 for error in errors]))
        return np.asarray(self.truth + np.sign(weights.mean(errors)) * sizes)


def calibrate(found: Sequence[tuple[Validation, Array]], models: Sequence[Estimator]) -> Spread:
    """Measure the errors of a path in each of some validations, each past the one before."""
    whole, steps, done = found[0][0].data.whole, found[-1][0].steps, 0
    wide, training = whole.roles.wide, whole.paths

    def pooled(values: Array) -> Array:
        """Let a wide lattice's sites count as further starts. Their neighbours err alike."""
        return wide.pooled(values, 1 + wide.sites // found[0][0].count) if wide else values

    truths, paths, starts = [], [], []
    for validation, forecasts in found:
        padding = [(0, 0), (0, steps - validation.steps), (0, 0)]
        truth = np.pad(validation.truth, padding, constant_values=np.nan)
        truth[:, :done], done = np.nan, validation.steps
        for row, right, path in zip(
            validation.rows, truth, np.pad(forecasts, padding), strict=True
        ):
            truths.append(pooled(right[None]))
            paths.append(pooled(path[None]))
            starts.append(row + sum(whole.extent.lengths) * np.arange(len(truths[-1])))

    saturated = any(getattr(model, "saturate", False) for model in models)
    spread = Spread.of(
        np.concatenate(truths),
        np.concatenate(paths),
        pooled(np.concatenate(training)),
        drifting=whole.roles.feedback and drifts(training),
        sqrt=any(model.sqrt for model in models),
        stops=stops(training) if saturated else _NO_STOPS,
        starts=np.concatenate(starts) if whole.roles.feedback else None,
    )
    if not wide:
        return spread
    return spread._replace(sizes=wide.spread(spread.sizes), ignorance=wide.spread(spread.ignorance))
