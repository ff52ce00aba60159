"""What the estimators on a delay window share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Self

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.calendar import Calendar
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators.base import Cost
from kernel_ngrc.estimators.parameters import (
    Count,
    NonNegative,
    ParameterError,
    Whole,
    require_list,
    require_whole,
)
from kernel_ngrc.estimators.regression import Regression
from kernel_ngrc.estimators.ridge import RidgeEstimator
from kernel_ngrc.models.embedding import Embedding
from kernel_ngrc.recurrences.basis import BLOCK
from kernel_ngrc.recurrences.delays import Window


@dataclass(eq=False, kw_only=True)
class Delayed(RidgeEstimator):
    """An estimator that sees the inputs at a few lags.

    Parameters
    ----------
    delays : int
        The paper's tau, the number of lags. They are 0, stride, ..., (delays - 1) * stride.
    stride : int
        The time steps between two lags.
    lags : list of int, optional
        The lags themselves, in place of `delays` and `stride`.
    driver_delays : int, optional
        The drivers' own number of lags, `stride` apart. Their lag 0 is the time step that is
        forecast. By default they have the lags of the series.
    """

    delays: Count = 1
    stride: Count = 1
    lags: Annotated[Sequence[int], partial(require_list, each=Whole)] | None = None
    driver_delays: Count | None = None

    @property
    def window_lags(self) -> Indices:
        if self.lags is not None:
            return np.array(self.lags, dtype=np.int64)
        return np.arange(self.delays, dtype=np.int64) * self.stride

    @property
    def driver_lags(self) -> Indices:
        if self.driver_delays is None:
            return self.window_lags
        return np.arange(self.driver_delays, dtype=np.int64) * self.stride

    def window(self, roles: Roles) -> Window:
        if self.driver_delays is not None and not roles.driven:
            raise FitError(
                "`driver_delays` is set, and there are no `drivers`. Use `delays` alone."
            )
        return Window.over((self.window_lags, roles.fed), (self.driver_lags, roles.drivers))

    @property
    def span(self) -> int:
        return int(max(self.window_lags.max(), self.driver_lags.max())) + 1

    def check(self) -> None:
        super().check()
        if self.lags is not None and not len(self.lags):
            raise ParameterError("lags", "is empty. List at least one, such as [0].")


@dataclass(eq=False, kw_only=True)
class Windowed(Delayed, Regression):
    """Ridge regression on features of a delay window.

    Parameters
    ----------
    fading : float
        Older values in the window count for less, down to exp(-fading) at the longest lag.
    components : int, optional
        Keep only so many leading principal components of the window.
    level : int
        Measure the window and the forecast from the mean of the last so many time steps. The model
        then follows a level that moves or shifts.
    cycles : float
        Add the time of day, of the week and of the year to the window, with this weight. At 1 they
        count as much as the window does. The data must have dates.
    """

    fading: NonNegative = 0.0
    components: Count | None = None
    level: int = 0
    cycles: NonNegative = 0.0

    def check(self) -> None:
        super().check()
        require_whole("level", self.level, 0, self.span)

    @property
    def is_direct(self) -> bool:
        return super().is_direct or any([self.fading, self.components, self.level, self.cycles])

    def _of_one_delay(self) -> Self:
        return replace(self, delays=1, stride=1, lags=None, driver_delays=None, level=0)

    def _embedded_roles(self, roles: Roles) -> Roles:
        whole = super()._embedded_roles(roles)
        if self.components and self.components < whole.inputs:
            return Roles(int(self.components), 0, True)
        return whole

    def _calendar(self, data: TrainingSet) -> Calendar | None:
        if not self.cycles:
            return None
        return Calendar((), (), float(self.cycles), data.day_step, data.cycles, local=True)

    def _embedding(self, data: TrainingSet, inputs: Array, times: Indices) -> Embedding:
        embedding = super()._embedding(data, inputs, times).faded(self.fading)
        embedding = embedding._replace(level=int(self.level), fed=data.roles.fed)
        if self.components and self.components < embedding.window.width:
            return embedding.reduced(self.components, inputs, times)
        return embedding


def lookup_cost(rows: int, window: Window) -> Cost:
    """Return the cost of keeping every training window, to look the nearest up."""
    size = rows * window.width
    return Cost(f"{rows:,} rows", 32 * size, 1000 * size, "Lower `delays`.")


def feature_cost(rows: int, features: int, remedy: str) -> Cost:
    """Return the cost of a streamed QR factorisation."""
    if features > limits.FEATURES:
        count = f"{features:,}" if features < 1e15 else "over 1e15"
        raise FitError(
            f"There are {count} features, and the limit is {limits.FEATURES:,}. {remedy}"
        )
    memory = 8 * features * (4 * features + 3 * BLOCK)
    method = f"{features:,} features on {rows:,} rows"
    return Cost(method, memory, 2 * (rows + features) * features**2, remedy)
