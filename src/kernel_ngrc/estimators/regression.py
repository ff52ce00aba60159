"""What the estimators that learn share: a linear readout of a basis, by ridge regression."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators.base import Estimator, Learned
from kernel_ngrc.recurrences.basis import Basis, Inputs
from kernel_ngrc.solvers import Solution, Solutions


@dataclass(eq=False, kw_only=True)
class Regression(Estimator):
    @abstractmethod
    def _solve(
        self, inputs: Inputs, targets: Array, ridges: Sequence[float]
    ) -> tuple[Basis, Solutions]:
        """Regress `targets` on the features at `inputs.times`."""

    def _learn(self, data: TrainingSet, ridges: Sequence[float]) -> Learned:
        roles, pairs = data.roles, data.extent.pairs
        values = np.concatenate([trajectory.inputs for trajectory in data.trajectories])
        if self.noise:
            draws = np.random.default_rng(self.seed).standard_normal(values.shape)
            values += self.noise * data.input_spread * draws
        scaled = data.input_scaler(self.normalize).transform(values)
        inputs = Inputs(scaled, np.cumsum([0, *pairs[:-1]]), self.first_row, roles)

        increments = bool(roles.feedback and self.increments)
        # Ridge regression commutes with scaling a target, so only the target's origin matters.
        origin = data.series.scaler(self.normalize).shift * (not increments)
        targets = np.concatenate([t.targets[self.first_row :] for t in data.trajectories])
        targets -= values[inputs.times, : roles.fed] if increments else origin
        del values
        with np.errstate(over="ignore", invalid="ignore"):
            basis, solutions = self._solve(inputs, targets, ridges)
        moved = {
            id(s): s if isinstance(s, FitError) else Solution(s.weights, s.bias + origin)
            for s in solutions
        }
        return Learned(basis, [moved[id(solution)] for solution in solutions], increments)
