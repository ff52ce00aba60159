"""Two estimators that `Auto` tries beside the public ones: analogues, and the calendar."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np

from kernel_ngrc.data.calendar import Calendar, Cycle, Term
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators.baselines import Analogue
from kernel_ngrc.estimators.leads import embedded
from kernel_ngrc.estimators.ngrc import NGRC
from kernel_ngrc.limits import Count, Degree, Positive, require_list
from kernel_ngrc.models.direct import NearestWindows
from kernel_ngrc.models.fit import Fit
from kernel_ngrc.models.model import Model
from kernel_ngrc.solvers.ridge.folds import for_rows


@dataclass(eq=False, kw_only=True)
class Neighbours(Analogue):
    """Average what followed the closest windows, in the training data and in the history.

    Parameters
    ----------
    neighbours
        The windows that are averaged.
    """

    name = "neighbours"
    path_argument = "neighbours"
    shares_features = True

    neighbours: Count = 4
    increments: bool = False

    is_direct = True

    @property
    def penalty(self) -> float:
        return self.neighbours

    def _models(self, data: TrainingSet, ridges: Sequence[float]) -> Sequence[NearestWindows]:
        frame, inputs, times = embedded(self, data)
        series = np.concatenate(data.paths)
        points = inputs.values[inputs.times]
        every = [np.ones(len(times), bool)]
        models = []
        for fold in getattr(for_rows(ridges, times + 1, self.leads), "folds", every):
            if not fold.any():
                raise FitError("A fold has no windows. Shorten the delays or the leads.")
            kept = series, times[fold], points[fold], bool(fold.all())
            models += [NearestWindows(*frame, int(count), *kept) for count in ridges]
        return models

    def _model(self, data: TrainingSet) -> Model:
        return self._models(data, [self.neighbours])[0]

    def completed(self, model: Model, data: TrainingSet) -> Fit:
        """It would find each training row itself, and so has no residuals."""
        return Fit.of(model, data, self.cost(data.extent).method)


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

    def embedded_roles(self, roles: Roles) -> Roles:
        plain = super().embedded_roles(roles)
        width = self._calendar_of(1.0).add_to(np.zeros(plain.inputs), np.zeros(())).size
        return plain._replace(drivers=width - plain.series)

    def calendar(self, data: TrainingSet) -> Calendar:
        return self._calendar_of(data.day_step)

    def _calendar_of(self, step: float) -> Calendar:
        terms = tuple(self.terms)
        factors = tuple(self.factors)
        return Calendar(terms, factors, float(self.strength), step, local=True)
