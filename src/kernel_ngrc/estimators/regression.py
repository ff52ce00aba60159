"""What the estimators that learn share: a linear readout of a basis, by ridge regression."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.calendar import Calendar
from kernel_ngrc.data.envelope import BLOWN_UP
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators.base import Cost
from kernel_ngrc.estimators.parameters import Count, ParameterError
from kernel_ngrc.estimators.ridge import Learned, RidgeEstimator
from kernel_ngrc.models.direct import DirectReadout, blocks_after
from kernel_ngrc.models.embedding import Embedding
from kernel_ngrc.models.model import Model
from kernel_ngrc.recurrences.basis import Basis, Inputs
from kernel_ngrc.recurrences.delays import Window
from kernel_ngrc.solvers import Solution, Solutions
from kernel_ngrc.solvers.ridge.folds import for_rows
from kernel_ngrc.solvers.ridge.on_demand import OnDemand


@dataclass(eq=False, kw_only=True)
class Regression(RidgeEstimator):
    """Ridge regression of the next time step, or of the next few.

    Parameters
    ----------
    leads : int
        The time steps that are forecast directly, each by a readout of its own. Past those, the
        whole block is fed back. The drivers of all its steps are inputs.
    """

    shares_folds: ClassVar[bool] = True

    leads: Count = 1

    @abstractmethod
    def _solve(
        self, inputs: Inputs, targets: Array, ridges: Sequence[float]
    ) -> tuple[Basis, Solutions]:
        """Regress `targets` on the features at `inputs.times`."""

    def check(self) -> None:
        super().check()
        if self.leads > 1 and self.prior is not None:
            raise ParameterError("leads", "must be 1, since a `prior` takes one step at a time.")

    def _learn(self, data: TrainingSet, ridges: Sequence[float]) -> Learned:
        roles = data.roles
        values = self._with_noise(np.concatenate([t.inputs for t in data.trajectories]), data)
        scaled = self._scaler(data).transform(values)
        inputs = Inputs(scaled, np.cumsum([0, *data.extent.pairs[:-1]]), self.first_row, roles)

        increments = bool(roles.feedback and self.increments and not data.expected)
        # Ridge regression commutes with scaling a target, so only the target's origin matters.
        origin = self._origin(data, increments)
        targets = np.concatenate([t.targets[self.first_row :] for t in data.trajectories])
        targets -= values[inputs.times, : roles.fed] if increments else origin
        if data.expected:
            targets -= np.concatenate([rows[self.first_row :] for rows in data.expected])
        del values
        ends = inputs.times + roles.lag * np.searchsorted(inputs.starts, inputs.times, "right")
        ridges = for_rows(ridges, ends, ends)
        with np.errstate(over="ignore", invalid="ignore"):
            basis, solutions = self._solve(inputs, targets, ridges)

        def moved(solution: Solution) -> Solution:
            problem = None
            if solution.problem and not self.noise:  # rows that come later would lack the noise
                problem = solution.problem._replace(origin=origin)
            return Solution(solution.weights, solution.bias + origin, problem)

        return Learned(basis, OnDemand(moved, solutions), increments)

    def _with_noise(self, inputs: Array, data: TrainingSet) -> Array:
        if self.noise:
            draws = np.random.default_rng(self.seed).standard_normal(inputs.shape)
            inputs += self.noise * data.input_spread * draws
        return inputs

    # A direct model embeds its window first. It is then the same regression, of one delay.

    @property
    def is_direct(self) -> bool:
        return self.leads > 1

    @property
    def _reads_out_corrections(self) -> bool:
        return not self.is_direct

    @property
    def unfitted_rows(self) -> int:
        return self.first_row + self.leads - 1

    def window(self, roles: Roles) -> Window:
        return Window.over((np.zeros(1, np.int64), roles.inputs))

    def _of_one_delay(self) -> Self:
        return self

    def _calendar(self, data: TrainingSet) -> Calendar | None:
        return None

    def _direct_window(self, roles: Roles) -> Window:
        """Add the drivers of the later leads to its window."""
        lags, columns = self.window(roles)
        ahead = Window.over((-np.arange(1, self.leads), roles.drivers))
        return Window(np.r_[lags, ahead.lags], np.r_[columns, roles.fed + ahead.columns])

    def _embedded_roles(self, roles: Roles) -> Roles:
        given = self._direct_window(roles).columns >= roles.fed
        return Roles(int((~given).sum()), int(given.sum()), True)

    def _embedding(self, data: TrainingSet, inputs: Array, times: Indices) -> Embedding:
        window = self._direct_window(data.roles)
        return Embedding(self._scaler(data), window, np.ones(window.width))

    def _whole_cost(self, rows: int, roles: Roles) -> Cost:
        if not self.is_direct:
            return self._cost(rows, roles)
        if not roles.feedback:
            raise FitError(
                "Only a series that is fed back takes `leads`, `fading` or `components`. Unset it."
            )
        embedded = self._embedded_roles(roles)
        outputs = self.leads * roles.series
        cost = self._of_one_delay()._cost(rows, embedded)
        memory = 8 * (3 * rows * (outputs + embedded.inputs) + 2 * outputs**2)
        return cost._replace(bytes=cost.bytes + memory)

    def _embedded(self, data: TrainingSet) -> tuple[Embedding, Inputs, Indices]:
        """Embed the training rows. Also return those that are fitted, counted through them all."""
        runs = data.trajectories
        first = self.span - 1
        edges = np.cumsum([0, *data.extent.lengths])
        each = list(map(np.arange, edges[:-1] + first, edges[1:] - self.leads))
        times = np.concatenate(each)

        def embed() -> tuple[Embedding, Array]:
            # A row's input holds the next row's drivers, so the last row has none to speak of.
            rows = [run.extended(run.held_drivers(1)).inputs for run in runs]
            values = self._with_noise(np.concatenate(rows), data)
            embedding = self._embedding(data, values, times)
            return embedding, embedding.at(values, times)

        embedding, points = data.once(self._embedding_key(), embed)
        if calendar := self._calendar(data):
            embedding = embedding._replace(calendar=calendar)
            days = np.concatenate([run.days(len(run)) for run in runs])
            points = calendar.add_to(points, days[times + 1])
        roles = self._embedded_roles(data.roles)
        roles = roles._replace(series=points.shape[1] - roles.drivers)  # the rank may be less
        starts = np.cumsum([0, *map(len, each[:-1])])
        inputs = Inputs(points, starts, self.first_row - first, roles)
        return embedding, inputs, times[inputs.times]

    def _embedding_key(self) -> str:
        """Write out all that its embedding depends on, so that like estimators can share one."""
        names = "leads normalize noise seed parameter_scale delays stride lags driver_delays"
        names += " fading components level"
        return repr([np.asarray(getattr(self, name, 0)).tolist() for name in names.split()])

    def _frame(self, data: TrainingSet) -> tuple[int, bool, Array, Array]:
        """Return the fields that every direct model has after its embedding."""
        stops = self._stops(data) if self.saturate else np.array([[-np.inf], [np.inf]])
        bounds = np.array(data.envelope.bounds(BLOWN_UP))
        return int(self.leads), bool(self.increments), bounds, stops

    def _models(self, data: TrainingSet, ridges: Sequence[float]) -> Sequence[Model]:
        if not self.is_direct:
            return super()._models(data, ridges)
        embedding, inputs, times = self._embedded(data)
        frame = self._frame(data)
        level = embedding.level or int(self.increments)
        origin = np.tile(self._origin(data, bool(level)), self.leads)
        targets = blocks_after(np.concatenate(data.paths), times, self.leads, level)
        ridges = for_rows(ridges, times + 1, times + self.leads)
        with np.errstate(over="ignore", invalid="ignore"):
            basis, solutions = self._of_one_delay()._solve(inputs, targets - origin, ridges)

        def as_model(solution: Solution) -> DirectReadout:
            return DirectReadout(embedding, *frame, basis, solution.weights, solution.bias + origin)

        return OnDemand(as_model, solutions)
