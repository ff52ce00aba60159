"""How many components of a map, or of a very wide table, are worth a model of their own."""

from contextlib import suppress
from math import inf

import numpy as np

from kernel_ngrc.data.patterns import period
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import NGRC
from kernel_ngrc.metrics.valid_time import spread_starts
from kernel_ngrc.models.reduced import Reduced, Reduction, reduced
from kernel_ngrc.selection.parallel import run_each
from kernel_ngrc.selection.training_data import Fold, TrainingData

_WIDE = 100  # columns. More cost a search too much, and are too many for its rows
_COUNTS = (2, 4, 8, 16, 32)


def is_wide(data: TrainingSet) -> bool:
    roles = data.roles
    plain = roles.feedback and not (roles.lattice or roles.uneven or roles.parameters)
    return plain and roles.series > (_COUNTS[1] if data.labels.grid else _WIDE)


def _errors(fold: Fold, season: int, lags: int, horizon: int | None) -> list[float]:
    """Score the best of a few linear models of each number of components, on all the columns."""
    data = fold.data
    every = Reduction.of(fold.data, _COUNTS[-1])
    starts, steps = spread_starts(fold.lengths, 10, horizon)
    truth = fold.truth[starts[:, None] + np.arange(steps)]
    unit = every.scale
    weights = 1 if data.labels.weights is None else data.labels.weights
    windows = [[0], [0, 1]] + ([[0, 1, season - 1, season]] if 2 < season < lags else [])

    def error(count: int) -> float:
        reduction = every._replace(axes=every.axes[:count]).with_rest(data.paths, lags)
        narrow = reduced(data, reduction)
        found = [inf]
        for window in windows:
            model = NGRC(lags=window, degree=1, relative_ridge=True)
            with suppress(FitError):  # the rows are too few
                for fit in model.fit_ridges(narrow, [1e-3, 0.1]):
                    whole = Reduced.around(fit, reduction, data)
                    paths = [whole.answers(*test, steps) for test in fold.by_test(starts)]
                    found.append(np.mean(((np.concatenate(paths) - truth) * weights / unit) ** 2))
        return float(np.nanmin(found))

    return list(run_each(error, _COUNTS))


def choose_reduction(data: TrainingData, horizon: int | None) -> Reduction:
    """Take the number that validates best. The rest looks back over two seasons."""
    whole = data.whole
    every = Reduction.of(data.whole, _COUNTS[-1])
    shortest = min(min(fold.data.extent.lengths) for fold in data.folds)
    leading = [every.components(path)[:, : _COUNTS[1]] for path in whole.paths]
    season = period(leading, shortest / 3)
    lags = max(1, min(2 * season + 4, shortest // 3))
    errors = np.sum([_errors(fold, season, lags, horizon) for fold in data.folds], axis=0)
    return every._replace(axes=every.axes[: _COUNTS[errors.argmin()]]).with_rest(whole.paths, lags)
