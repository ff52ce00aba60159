"""What the estimators of a linear readout share: a ridge, and the scaling of the inputs."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, ClassVar, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.envelope import BLOWN_UP
from kernel_ngrc.data.patterns import stops
from kernel_ngrc.data.scaling import Normalize, Scaler, TrainingSet
from kernel_ngrc.estimators.base import Estimator
from kernel_ngrc.estimators.parameters import (
    NonNegative,
    Positive,
    Whole,
    require_whole,
)
from kernel_ngrc.models.model import Model
from kernel_ngrc.models.readout import LinearReadout
from kernel_ngrc.recurrences.basis import Basis, Readout
from kernel_ngrc.solvers import Solution, Solutions
from kernel_ngrc.solvers.ridge.on_demand import OnDemand


class Learned(NamedTuple):
    basis: Basis
    solutions: Solutions  # in raw units, one for each ridge
    increments: bool


@dataclass(eq=False, kw_only=True)
class RidgeEstimator(Estimator):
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

    @abstractmethod
    def _learn(self, data: TrainingSet, ridges: Sequence[float]) -> Learned:
        """Build the basis, and solve for its weights at each ridge."""

    @property
    def first_row(self) -> int:
        return max(self.washout, self.span - 1)

    @property
    def penalty(self) -> float:
        return float(self.ridge)

    def repeat_seed(self) -> tuple[str, int] | None:
        return ("seed", self.seed) if self.noise or getattr(self, "landmarks", None) else None

    def _stops(self, data: TrainingSet) -> Array:
        return stops(data.paths)

    def _scaler(self, data: TrainingSet) -> Scaler:
        """Return the scaler of the basis's inputs."""
        return data.input_scaler(self.normalize, self.parameter_scale)

    def _origin(self, data: TrainingSet, increments: bool) -> Array:
        """Return the value from which the targets are measured. Any change is measured from 0."""
        shift = data.series.scaler(self.normalize).shift
        return np.zeros_like(shift) if increments or data.expected else shift

    def _models(self, data: TrainingSet, ridges: Sequence[float]) -> Sequence[Model]:
        basis, solutions, increments = self._learn(data, ridges)
        scaler = self._scaler(data)
        bounds = data.envelope.bounds(BLOWN_UP)
        held = [self._stops(data)] if self.saturate else []

        def as_model(solution: Solution) -> LinearReadout:
            weights, bias, problem = solution
            readout = Readout(weights, bias, increments, *scaler, *bounds, *held)
            return LinearReadout(basis, readout, problem)

        return OnDemand(as_model, solutions)
