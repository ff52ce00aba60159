"""Ridge regression of the next time step on features of the past."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, ClassVar

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.calendar import Calendar
from kernel_ngrc.data.patterns import stops
from kernel_ngrc.data.scaling import BLOWN_UP, Normalize, Scaler, TrainingSet
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators.base import Cost, Estimator
from kernel_ngrc.estimators.leads import Design, direct_design, direct_window
from kernel_ngrc.limits import (
    NonNegative,
    ParameterError,
    Positive,
    Whole,
    require_list,
    require_whole,
)
from kernel_ngrc.models.model import Model
from kernel_ngrc.models.readout import LinearReadout
from kernel_ngrc.recurrences.basis import BLOCK, Basis, Inputs, Readout, Window
from kernel_ngrc.solvers import Solution, Solutions
from kernel_ngrc.solvers.ridge.folds import OnDemand, for_rows

Lags = Annotated[Sequence[int], partial(require_list, each=Whole)]


@dataclass(eq=False, kw_only=True)
class Regression(Estimator):
    """A linear readout W of some features X, which minimises |Y - X W|^2 + ridge |W|^2.

    Parameters
    ----------
    ridge : float
        The paper's lambda_reg, which is added to the Gram matrix as it stands.
    relative_ridge : bool
        Measure `ridge` in units of the mean diagonal of the centred Gram matrix.
    normalize : {"none", "standard", "minmax", "unit_ball", "standard_ball"}
        How the inputs are scaled. Results are always in the units of the data.
    increments : bool
        Where the series is fed back, learn the change to the next value, and not the value.
    washout : int
        The first time steps of each trajectory, which only fill the memory and are not fitted.
    noise : float
        Gaussian noise on the training inputs, in standard deviations of each variable.
    seed : int
        Of that noise, and of the choice of any landmarks.
    saturate : bool
        Hold the outputs at any floor or ceiling on which the training series rests.
    parameter_scale : float
        A factor on each parameter, once it is normalised. A parameter is a driver that is constant
        within each trajectory. A small factor makes the ridge hold its higher powers back.
    """

    shares_features: ClassVar[bool] = True

    ridge: NonNegative = 1e-7
    relative_ridge: bool = False
    normalize: Normalize = "standard"
    increments: bool = True
    washout: Whole = 0
    noise: NonNegative = 0.0
    seed: Annotated[int, partial(require_whole, least=0, most=2**63)] = 0
    saturate: bool = False
    parameter_scale: Positive = 1.0

    # It sees one time step and forecasts one, unless a subclass makes these its arguments.
    delays = 1
    stride = 1
    lags = None  # type: Sequence[int] | None
    driver_delays = None  # type: int | None
    leads = 1
    fading = 0.0
    components = None  # type: int | None
    level = 0
    cycles = 0.0

    def design(self, data: TrainingSet) -> Design:
        """Scale the inputs, and pair each with the next value or with the change to that."""
        if self.is_direct:
            return direct_design(self, data)
        roles = data.roles
        values = self.with_noise(np.concatenate([run.inputs for run in data.trajectories]), data)
        starts = np.cumsum([0, *data.extent.pairs[:-1]])
        inputs = Inputs(self.scaler(data).transform(values), starts, self.first_row, roles)

        # Ridge regression commutes with scaling a target, so only the target's origin matters.
        increments = bool(roles.feedback and self.increments and not data.expected)
        origin = self.origin(data, increments)
        targets = np.concatenate([run.targets[self.first_row :] for run in data.trajectories])
        targets -= values[inputs.times, : roles.fed] if increments else origin
        if data.expected:
            targets -= np.concatenate([rows[self.first_row :] for rows in data.expected])

        def model(basis: Basis, solution: Solution) -> Model:
            weights, bias, problem = solution
            # Rows that `partial_fit` added would lack the noise.
            problem = problem._replace(origin=origin) if problem and not self.noise else None
            return self.readout(data, basis, Solution(weights, bias + origin, problem), increments)

        rows = inputs.times + roles.lag * np.searchsorted(starts, inputs.times, "right")
        return Design(inputs, targets, rows, model)

    def _solve(
        self, inputs: Inputs, targets: Array, ridges: Sequence[float]
    ) -> tuple[Basis, Solutions]:
        """Form the features at `inputs.times`, and regress the targets on them at each ridge."""
        raise NotImplementedError

    def _models(self, data: TrainingSet, ridges: Sequence[float]) -> Sequence[Model]:
        inputs, targets, rows, model = self.design(data)
        basis, solutions = self._solve(inputs, targets, for_rows(ridges, rows, self.leads))
        return OnDemand(partial(model, basis), solutions)

    def readout(
        self, data: TrainingSet, basis: Basis, solution: Solution, increments: bool = False
    ) -> LinearReadout:
        """Store the weights of a solution in raw units, beside the scaling of the inputs."""
        weights, bias, problem = solution
        bounds = data.envelope.bounds(BLOWN_UP)
        readout = Readout(weights, bias, increments, *self.scaler(data), *bounds)
        if self.saturate:
            readout = readout._replace(stops=self.stops(data))
        return LinearReadout(basis, readout, problem)

    def scaler(self, data: TrainingSet) -> Scaler:
        return data.input_scaler(self.normalize, self.parameter_scale)

    def origin(self, data: TrainingSet, increments: bool) -> Array:
        """Return the value from which the targets are measured. Any change is measured from 0."""
        shift = data.series.scaler(self.normalize).shift
        return np.zeros_like(shift) if increments or data.expected else shift

    def stops(self, data: TrainingSet) -> Array:
        return stops(data.paths)

    def with_noise(self, inputs: Array, data: TrainingSet) -> Array:
        if self.noise:
            draws = np.random.default_rng(self.seed).standard_normal(inputs.shape)
            inputs += self.noise * data.centre[1] * draws
        return inputs

    # The delay window

    def _lags(self) -> tuple[Indices, Indices]:
        """List those of the series, and those of the drivers."""
        lags = np.arange(self.delays) * self.stride if self.lags is None else np.array(self.lags)
        if self.driver_delays is None:
            return lags, lags
        return lags, np.arange(self.driver_delays) * self.stride

    def delay_window(self, roles: Roles) -> Window:
        if self.driver_delays is not None and not roles.driven:
            raise FitError(
                "`driver_delays` is set, and there are no `drivers`. Use `delays` alone."
            )
        lags, driver_lags = self._lags()
        return Window.over((lags, roles.fed), (driver_lags, roles.drivers))

    def window(self, roles: Roles) -> Window:
        """Give what the features are formed of. A direct model has embedded its delays already."""
        return Window.over(([0], roles.inputs)) if self.is_direct else self.delay_window(roles)

    def calendar(self, data: TrainingSet) -> Calendar | None:
        """Give any terms of the date that a direct model adds to its window."""
        if not self.cycles:
            return None
        return Calendar((), (), float(self.cycles), data.day_step, data.cycles, local=True)

    @property
    def span(self) -> int:
        return int(np.concatenate(self._lags()).max()) + 1

    @property
    def first_row(self) -> int:
        return max(self.washout, self.span - 1)

    @property
    def unfitted_rows(self) -> int:
        return self.first_row + self.leads - 1

    @property
    def is_direct(self) -> bool:
        return any([self.leads > 1, self.fading, self.components, self.level, self.cycles])

    @property
    def penalty(self) -> float:
        return float(self.ridge)

    @property
    def _reads_out_corrections(self) -> bool:
        return self.shares_features and not self.is_direct

    def repeat_seed(self) -> tuple[str, int] | None:
        return ("seed", self.seed) if self.noise or getattr(self, "landmarks", None) else None

    def check(self) -> None:
        super().check()
        if self.leads > 1 and self.prior is not None:
            raise ParameterError("leads", "must be 1, since a `prior` takes one step at a time.")
        if self.lags is not None and not len(self.lags):
            raise ParameterError("lags", "is empty. List at least one, such as [0].")
        require_whole("level", self.level, 0, self.span)

    def _whole_cost(self, rows: int, roles: Roles) -> Cost:
        if not self.is_direct:
            return self._cost(rows, roles)
        if not roles.feedback:
            raise FitError(
                "Only a series that is fed back takes `leads`, `fading` or `components`. Unset it."
            )
        embedded = self.embedded_roles(roles)
        outputs = self.leads * roles.series
        cost = self._cost(rows, embedded)
        memory = 8 * (3 * rows * (outputs + embedded.inputs) + 2 * outputs**2)
        return cost._replace(bytes=cost.bytes + memory)

    def embedded_roles(self, roles: Roles) -> Roles:
        """Count the columns of a direct model's embedding."""
        given = direct_window(self, roles).columns >= roles.fed
        if self.components and self.components < len(given):
            return Roles(int(self.components), 0, True)
        return Roles(int((~given).sum()), int(given.sum()), True)


def feature_cost(rows: int, features: int, remedy: str) -> Cost:
    """Return the cost of a streamed QR factorisation."""
    limits.require_few(features, "features", limits.FEATURES, remedy)
    memory = 8 * features * (4 * features + 3 * BLOCK)
    method = f"{features:,} features on {rows:,} rows"
    return Cost(method, memory, 2 * (rows + features) * features**2, remedy)
