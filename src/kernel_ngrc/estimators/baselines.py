"""Forecasts that learn nothing, for a model to beat. The linear baseline is NG-RC of degree 1."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.patterns import period
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators.base import Cost
from kernel_ngrc.estimators.regression import Lags, Regression
from kernel_ngrc.limits import Count, NonNegative
from kernel_ngrc.models.fit import Fit
from kernel_ngrc.models.model import Model
from kernel_ngrc.models.smoothing import Repetition
from kernel_ngrc.recurrences.basis import Basis, Inputs, Window
from kernel_ngrc.recurrences.monomials import Monomials
from kernel_ngrc.recurrences.nearest import Replay
from kernel_ngrc.solvers import Solution, Solutions


@dataclass(eq=False, kw_only=True)
class Mean(Regression):
    """Always the training mean."""

    name = "mean"
    takes_many_columns = True
    shares_features = False
    needs_even_steps = False

    def _level(self, data: TrainingSet) -> tuple[Array, bool]:
        """Return the readout's bias, and whether the last value is added to it."""
        return data.series.mean, False

    def _cost(self, rows: int, roles: Roles) -> Cost:
        return Cost(f"{rows:,} rows", 0, rows, "")

    def _model(self, data: TrainingSet) -> Model:
        level, increments = self._level(data)
        featureless = Monomials.up_to(0, Window.over(([0], 1)))
        solution = Solution(np.empty((len(level), 0)), level)
        return self.readout(data, featureless, solution, increments)


@dataclass(eq=False, kw_only=True)
class Persistence(Mean):
    """The last value seen: the one that is fed back, or else the last training target."""

    name = "persistence"

    def _level(self, data: TrainingSet) -> tuple[Array, bool]:
        if data.roles.feedback:
            return np.zeros(data.roles.series), True
        return data.trajectories[-1].series[-1].copy(), False


@dataclass(eq=False, kw_only=True)
class PriorAlone(Mean):
    """The `prior` as it is, with nothing learned."""

    name = "prior"
    needs_even_steps = True

    _reads_out_corrections = True

    def _level(self, data: TrainingSet) -> tuple[Array, bool]:
        if self.prior is None:
            raise FitError("There is no `prior` to run. Give one.")
        return np.zeros(data.roles.series), False


@dataclass(eq=False, kw_only=True)
class Seasonal(Persistence):
    """The last season, repeated. A series that has none, or is not fed back, just persists.

    Parameters
    ----------
    period
        The rows in a season. None finds it in the training data.
    """

    name = "seasonal"
    needs_even_steps = True

    period: Count | None = None

    @property
    def span(self) -> int:
        return self.period or 1

    def _model(self, data: TrainingSet) -> Model:
        if not data.roles.feedback:
            return super()._model(data)
        rows = self.period or period(data.paths, min(*data.extent.pairs, data.warmup or np.inf))
        return Repetition(int(rows))

    def completed(self, model: Model, data: TrainingSet) -> Fit:
        fit = super().completed(model, data)
        return replace(fit, method=f"period {model.span} on {fit.method}")


@dataclass(eq=False, kw_only=True)
class Analogue(Regression):
    """Replay what followed the training window that is closest to the present one."""

    name = "analogue"
    shares_features = False

    delays: Count = 1
    stride: Count = 1
    lags: Lags | None = None
    driver_delays: Count | None = None
    leads: Count = 1
    fading: NonNegative = 0.0
    components: Count | None = None
    level: int = 0
    cycles: NonNegative = 0.0

    def _model(self, data: TrainingSet) -> Model:
        return replace(self, increments=self.increments and self.is_direct)._models(data, [0])[0]

    def _cost(self, rows: int, roles: Roles) -> Cost:
        size = rows * self.window(roles).width
        return Cost(f"{rows:,} rows", 32 * size, 1000 * size, "Lower `delays`.")

    def _solve(
        self, inputs: Inputs, targets: Array, ridges: Sequence[float]
    ) -> tuple[Basis, Solutions]:
        window = self.window(inputs.roles)
        starts = np.searchsorted(inputs.times, inputs.starts)
        centres = window.at(inputs.values, inputs.times)
        identity = Solution(np.eye(targets.shape[1]), np.zeros(targets.shape[1]))
        basis = Replay(window.lags, window.columns, centres, targets, starts)
        return basis, [identity]
