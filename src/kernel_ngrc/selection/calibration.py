"""The validation errors on which intervals rest."""

from collections.abc import Sequence

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.patterns import drifts, stops
from kernel_ngrc.estimators.ensemble import Ensemble
from kernel_ngrc.metrics.intervals import Spread
from kernel_ngrc.metrics.valid_time import spread_starts
from kernel_ngrc.selection.training_data import TrainingData

_STARTS = 40  # for each fold
_SITES = 40
_VALUES = 200_000  # of one fold's forecasts, at most


def calibrate(data: TrainingData, fits: Sequence[Ensemble], horizon: int | None) -> Spread:
    """Each fold's fit forecasts from starts among all the rows that follow its training rows.

    Where nothing is fed back there is no horizon, and every row counts as a start.
    """
    roles, folds, truths, paths = data.whole.roles, data.folds, [], []
    reach = max(horizon or 0, 2 * max(max(fold.lengths) for fold in folds))
    width = wide.variables if (wide := roles.wide) else roles.series
    steps = max(1, min(reach, _VALUES // (_STARTS * width)))

    def pooled(values: Array) -> Array:
        """Some sites of a wide lattice count as further starts. Their neighbours err alike."""
        return wide.pooled(values, 1 + wide.sites // _SITES) if wide else values

    for fit, fold in zip(fits, folds, strict=True):
        if not roles.feedback:
            truths += [fold.truth[fold.predictable, None]]
            paths += [np.concatenate(list(map(fit.predict, fold.tests)))[fold.predictable, None]]
            continue
        for start in spread_starts(fold.onward.lengths, roles.starts(_STARTS), 1)[0]:
            test = fold.onward.at(start, steps)
            truth, path = np.full((2, 1, steps, roles.series), np.nan)
            truth[0, : test.steps] = np.where(test.rest.measured[:, None], test.rest.series, np.nan)
            path[0, : test.steps] = fit.run(test)
            truths.append(pooled(truth))
            paths.append(pooled(path))
    training, members = data.whole.paths, fits[0].models
    saturated = any(member.saturate for member in members)
    spread = Spread.of(
        np.concatenate(truths),
        np.concatenate(paths),
        pooled(np.concatenate(training)),
        drifting=roles.feedback and drifts(training),
        sqrt=any(member.sqrt for member in members),
        stops=stops(training) if saturated else np.array([[-np.inf], [np.inf]]),
    )
    if not wide:
        return spread
    return spread._replace(sizes=wide.spread(spread.sizes), ignorance=wide.spread(spread.ignorance))
