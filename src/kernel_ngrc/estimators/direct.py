"""Two estimators that `Auto` tries beside the public ones: analogues, and the calendar."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.calendar import Calendar, Cycle, Term
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators.base import Cost
from kernel_ngrc.estimators.ngrc import NGRC
from kernel_ngrc.estimators.parameters import (
    Count,
    Degree,
    Positive,
    require_list,
)
from kernel_ngrc.estimators.windowed import Windowed, lookup_cost
from kernel_ngrc.models.direct import NearestWindows
from kernel_ngrc.models.fitted import SingleFit
from kernel_ngrc.recurrences.basis import Basis, Inputs
from kernel_ngrc.solvers import Solutions
from kernel_ngrc.solvers.ridge.folds import FoldRidges, for_rows


@dataclass(eq=False, kw_only=True)
class Neighbours(Windowed):
    """Average what followed the closest windows, in the training data and in the history.

    Parameters
    ----------
    neighbours
        The windows that are averaged.
    """

    name = "neighbours"
    path_argument = "neighbours"

    neighbours: Count = 4
    increments: bool = False

    is_direct = True

    @property
    def penalty(self) -> float:
        return self.neighbours

    def _cost(self, rows: int, roles: Roles) -> Cost:
        return lookup_cost(rows, self.window(roles))

    def _solve(
        self, inputs: Inputs, targets: Array, ridges: Sequence[float]
    ) -> tuple[Basis, Solutions]:
        raise NotImplementedError  # it has no weights

    def _models(self, data: TrainingSet, ridges: Sequence[float]) -> Sequence[NearestWindows]:
        embedding, inputs, times = self._embedded(data)
        series = np.concatenate(data.paths)
        points = inputs.values[inputs.times]
        frame = self._frame(data)
        ridges = for_rows(ridges, times + 1, times + self.leads)
        if not isinstance(ridges, FoldRidges):
            model = NearestWindows(embedding, *frame, self.neighbours, series, times, points)
            return [model] * len(ridges)
        models = []
        for fold in ridges.folds:
            if not fold.any():
                raise FitError("A fold has no windows. Shorten the delays or the leads.")
            kept = series, times[fold], points[fold], bool(fold.all())
            models += [NearestWindows(embedding, *frame, int(count), *kept) for count in ridges]
        return models

    def completed(self, fit: SingleFit, data: TrainingSet) -> SingleFit:
        return fit  # it would find each training row itself, and so has no residuals


@dataclass(eq=False, kw_only=True)
class CalendarNGRC(NGRC):
    """NG-RC of a window and of the date of the row that is forecast. The data must have dates.

    Parameters
    ----------
    terms
        Columns that are added to the window: one for each `hour`, `weekday`, `monthday` or `date`
        in the year, or a few smooth waves over the `year`.
    factors
        Cycles whose sine and cosine multiply the window: `day`, `week` or `year`.
    strength
        A factor on those products. The less it is, the more the ridge holds them back.
    """

    name = "calendar"
    may_have_law = False

    degree: Degree = 1
    terms: Annotated[Sequence[Term], partial(require_list, each=Term)] = ()
    factors: Annotated[Sequence[Cycle], partial(require_list, each=Cycle)] = ()
    strength: Positive = 1.0

    is_direct = True

    def _embedded_roles(self, roles: Roles) -> Roles:
        plain = super()._embedded_roles(roles)
        width = self._calendar_of(1.0).add_to(np.zeros(plain.inputs), np.zeros(())).size
        return plain._replace(drivers=width - plain.series)

    def _calendar(self, data: TrainingSet) -> Calendar:
        return self._calendar_of(data.day_step)

    def _calendar_of(self, step: float) -> Calendar:
        terms = tuple(self.terms)
        factors = tuple(self.factors)
        return Calendar(terms, factors, float(self.strength), step, local=True)
