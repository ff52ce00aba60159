"""A smoothed level, trend and season, for series that are too short to learn much from."""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.patterns import NO_STOPS, stops
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators.base import Cost, Estimator
from kernel_ngrc.limits import Count, NonNegative
from kernel_ngrc.models.smoothing import (
    Smoother,
    first_state,
    phases_of,
    rows_of_a_start,
    squared_errors,
    usual_season,
)


@cache
def _choices(damped: bool, seasonal: bool) -> Array:
    """List the gains that a fit tries, as `Smoother` holds them."""
    levels = [0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0]
    slopes, dampings = ([0.0, 0.03, 0.1, 0.3], [0.9, 0.98]) if damped else ([0.0], [1.0])
    seasons = [0.1, 0.2, 0.4] if seasonal else [0.0]
    choices = np.array(list(product(levels, slopes, seasons, dampings)))
    choices[:, 1] *= choices[:, 0]
    return choices


def _day_step(data: TrainingSet, period: int) -> float:
    """Let a season of whole days follow the local clock, unless the data show that it does not."""
    if "day" not in data.cycles or abs(np.sin(np.pi * period * data.day_step)) > 1e-4:
        return 0.0
    rows = data.trajectories[-1]

    def explained(day_step: float) -> float:
        phases = phases_of(rows, len(rows), period, day_step)
        return float(np.var(usual_season(rows.series[:, 0].copy(), phases, period, False)))

    return max([data.day_step, 0.0], key=explained)


@dataclass(eq=False, kw_only=True)
class Smoothing(Estimator):
    """Exponential smoothing of each column, with the gains that predict it best one step ahead.

    Parameters
    ----------
    period
        The rows in a season.
    relative
        Take the season as a share of the level, in a column that is positive.
    drift
        Go on with this share of the history's mean slope. Half is the theta method of
        Assimakopoulos and Nikolopoulos (2000). None smooths the slope too, and damps it.
    saturate
        Hold outputs at any floor or ceiling on which the training series rests.
    nonnegative
        Hold them at 0.
    """

    name = "smoothing"
    remembers = True

    period: Count = 1
    relative: bool = True
    drift: NonNegative | None = None
    saturate: bool = False
    nonnegative: bool = False

    def _cost(self, rows: int, roles: Roles) -> Cost:
        if not roles.feedback:
            raise FitError("Only a series that is fed back can be smoothed. Use `ngrc`.")
        return super()._cost(rows, roles)

    def _model(self, data: TrainingSet) -> Smoother:
        period = int(self.period)
        choices = _choices(self.drift is None, bool(self.period > 1))
        drift = np.nan if self.drift is None else float(self.drift)
        errors = np.zeros((data.roles.series, len(choices)))
        day_step = _day_step(data, period)
        for run in data.trajectories:
            rows = run[-rows_of_a_start(period) :]
            phases = phases_of(rows, len(rows), period, day_step)
            columns = np.ascontiguousarray(rows.series.T)
            for totals, values in zip(errors, columns, strict=True):
                relative = bool(self.relative and values.min() > 0)
                first = first_state(values, phases, period, relative, drift)
                totals += squared_errors(values, phases, first, choices, relative)
        gains = choices[np.nan_to_num(errors, nan=np.inf).argmin(axis=1)]
        held = np.where(self.saturate, stops(data.paths), NO_STOPS)
        if self.nonnegative:
            held = np.maximum(held, 0.0)
        widths = data.envelope.widths
        return Smoother(gains, period, bool(self.relative), drift, widths, held, day_step)
