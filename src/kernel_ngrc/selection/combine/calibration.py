"""The validation errors on which intervals rest."""

from collections.abc import Sequence

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.patterns import drifts, stops
from kernel_ngrc.data.splits import Split
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.metrics.intervals import Spread
from kernel_ngrc.metrics.valid_time import spread_starts
from kernel_ngrc.models.ensemble import Ensemble
from kernel_ngrc.selection.parallel import run_each
from kernel_ngrc.selection.training_data import Fold, TrainingData

_STARTS = 40  # for each fold
_SITES = 40  # of a wide lattice, that count as further starts. Their neighbours err alike
_VALUES = 200_000  # of one fold's forecasts, at most
_NO_STOPS = np.array([[-np.inf], [np.inf]])


def _predictions(fit: Ensemble, fold: Fold) -> tuple[Array, Array]:
    """Return the truth and the prediction of each row, as if that were a start of one step."""
    outputs = np.concatenate([fit.predict(test) for test in fold.tests])
    return fold.truth[fold.predictable, None], outputs[fold.predictable, None]


def _free_run(fit: Ensemble, test: Split, steps: int) -> tuple[Array, Array]:
    """Return the truth and the forecast of one start, with NaN where the truth is not known."""
    truth, path = np.full((2, 1, steps, fit.roles.series), np.nan)
    truth[0, : test.steps] = np.where(test.rest.measured[:, None], test.rest.series, np.nan)
    path[0, : test.steps] = fit.run(test)
    return truth, path


def calibrate(
    data: TrainingData, fits: Sequence[Ensemble], members: Sequence[Estimator], horizon: int | None
) -> Spread:
    """Measure the errors of each fold's fit, from starts among all the rows that follow its own.

    Where nothing is fed back there is no horizon, and every row counts as a start.
    """
    roles, wide = data.whole.roles, data.whole.roles.wide
    reach = max(horizon or 0, 2 * max(max(fold.lengths) for fold in data.folds))
    width = wide.variables if wide else roles.series
    steps = max(1, min(reach, _VALUES // (_STARTS * width)))

    def pooled(values: Array) -> Array:
        return wide.pooled(values, 1 + wide.sites // _SITES) if wide else values

    def run(task: tuple[Ensemble, Split]) -> tuple[Array, Array]:
        truth, path = _free_run(*task, steps)
        return pooled(truth), pooled(path)

    if roles.feedback:
        tasks, rows = [], []
        for fit, fold in zip(fits, data.folds, strict=True):
            places = spread_starts(fold.onward.lengths, roles.starts(_STARTS), 1)[0]
            tasks += [(fit, fold.onward.at(place, steps)) for place in places]
            rows += fold.rows[places].tolist()
        pairs = run_each(run, tasks)
        # Each of a lattice's pooled sites counts as a trajectory of its own.
        offsets = sum(data.whole.extent.lengths) * np.arange(len(pairs[0][0]))
        starts = np.add.outer(rows, offsets).ravel()
    else:
        pairs, starts = list(map(_predictions, fits, data.folds)), None
    truths, paths = zip(*pairs, strict=True)

    training = data.whole.paths
    saturated = any(getattr(member, "saturate", False) for member in members)
    spread = Spread.of(
        np.concatenate(truths),
        np.concatenate(paths),
        pooled(np.concatenate(training)),
        drifting=roles.feedback and drifts(training),
        sqrt=any(member.sqrt for member in members),
        stops=stops(training) if saturated else _NO_STOPS,
        starts=starts,
    )
    if not wide:
        return spread
    return spread._replace(sizes=wide.spread(spread.sizes), ignorance=wide.spread(spread.ignorance))
