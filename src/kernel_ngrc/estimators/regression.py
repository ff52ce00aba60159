"""What the estimators that learn share: a linear readout of a basis, by ridge regression."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators.ridge import Learned, RidgeEstimator
from kernel_ngrc.models.fitted import SingleFit
from kernel_ngrc.recurrences.basis import Basis, Inputs
from kernel_ngrc.solvers import Solution, Solutions
from kernel_ngrc.solvers.ridge.on_demand import OnDemand

_SMALL = 0.03  # a scaled input with less spread than this is far from the units that ridges assume
_SWAMPED = 0.01  # a ridge of this share of an input's variation visibly bends a forecast


@dataclass(eq=False, kw_only=True)
class Regression(RidgeEstimator):
    scale_free: ClassVar[bool] = False  # whether the ridge means the same in any units

    @abstractmethod
    def _solve(
        self, inputs: Inputs, targets: Array, ridges: Sequence[float]
    ) -> tuple[Basis, Solutions]:
        """Regress `targets` on the features at `inputs.times`."""

    def _caution(self, fit: SingleFit, data: TrainingSet) -> str:
        if self.relative_ridge or self.scale_free:
            return ""
        scale = data.input_scaler(self.normalize).scale
        spread = data.input_spread / scale
        # A window learns from how an input changes, which in smooth data is less than its spread.
        changes = sum(
            ((np.diff(t.inputs, axis=0) / scale) ** 2).sum(axis=0) for t in data.trajectories
        )
        variation = np.minimum(changes, sum(data.extent.pairs) * spread**2)
        swamped = (spread > 0) & (spread < _SMALL) & (self.ridge > _SWAMPED * variation)
        if not swamped.any():
            return ""
        return (
            f"The ridge, {self.ridge:g}, swamps the data: after `normalize: {self.normalize}` an "
            f"input has a spread of only {spread[swamped].min():.1g}, so little of it is learned. "
            "Rescale it, choose another `normalize`, or lower `ridge`."
        )

    def _learn(self, data: TrainingSet, ridges: Sequence[float]) -> Learned:
        roles, pairs = data.roles, data.extent.pairs
        values = np.concatenate([trajectory.inputs for trajectory in data.trajectories])
        if self.noise:
            draws = np.random.default_rng(self.seed).standard_normal(values.shape)
            values += self.noise * data.input_spread * draws
        scaled = self._scaler(data).transform(values)
        inputs = Inputs(scaled, np.cumsum([0, *pairs[:-1]]), self.first_row, roles)

        increments = bool(roles.feedback and self.increments)
        # Ridge regression commutes with scaling a target, so only the target's origin matters.
        origin = self._origin(data, increments)
        targets = np.concatenate([t.targets[self.first_row :] for t in data.trajectories])
        targets -= values[inputs.times, : roles.fed] if increments else origin
        del values
        with np.errstate(over="ignore", invalid="ignore"):
            basis, solutions = self._solve(inputs, targets, ridges)

        def moved(solution: Solution | FitError) -> Solution | FitError:
            if isinstance(solution, FitError):
                return solution
            return Solution(solution.weights, solution.bias + origin)

        return Learned(basis, OnDemand(moved, solutions), increments)
