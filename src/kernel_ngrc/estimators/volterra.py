"""Ridge regression with the Volterra kernel."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.scaling import Normalize, TrainingSet
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators.base import Cost
from kernel_ngrc.estimators.kernel import KernelRidge, Precision
from kernel_ngrc.estimators.regression import Regression
from kernel_ngrc.limits import Count, Fraction, NonNegative, Whole
from kernel_ngrc.models.model import Model
from kernel_ngrc.recurrences.basis import Basis, Inputs, steps_to_forget
from kernel_ngrc.recurrences.volterra import VolterraSections
from kernel_ngrc.recurrences.volterra_extended import ExtendedVolterra, holds_gram
from kernel_ngrc.solvers import Solutions


@dataclass(eq=False, kw_only=True)
class VolterraKernel(Regression):
    """Ridge regression with the Volterra kernel, which holds every monomial of every lag.

    For two histories z and z', whose latest inputs are z_0 and z'_0,

        K(z, z') = 1 + lambda^2 K(past of z, past of z') / (1 - theta^2 <z_0, z'_0>).

    So neither a number of delays nor a degree is chosen.

    Parameters
    ----------
    memory : float
        lambda / sqrt(1 - theta^2 M^2), in (0, 1). Larger values remember longer. M is 1, or the
        largest norm of a scaled training input if that is more.
    theta : float
        The weight of higher degrees, in (0, 1 / M). Larger values are more nonlinear.

    Examples
    --------
    >>> import numpy as np
    >>> wave = np.sin(0.5 * np.arange(210))
    >>> model = VolterraKernel(memory=0.6).fit(wave[:200])
    >>> np.allclose(model.forecast(10), wave[200:], atol=0.01)
    True
    """

    name = "volterra"
    remembers = True

    memory: Fraction = 0.9
    theta: Fraction = 0.3
    ridge: NonNegative = 1e-9
    washout: Whole = 100
    normalize: Normalize = "standard_ball"
    intercept: bool = True
    landmarks: Count | None = None
    precision: Precision = "double"
    leads: Count = 1

    def _model(self, data: TrainingSet) -> Model:
        design = self.design(data)
        kernel, (weights,) = self._solve(design.inputs, design.targets, [self.ridge])
        return design.model(kernel, weights)

    def _solve(
        self, inputs: Inputs, targets: Array, ridges: Sequence[float]
    ) -> tuple[Basis, Solutions]:
        return KernelRidge.of(self).solve(partial(self._kernel, inputs), inputs, targets, ridges)

    def _kernel(self, inputs: Inputs, times: Indices) -> VolterraSections:
        """Form K(z, z') as a function of z, for the history z' that ends at each of `times`."""
        bound = max(1.0, float(np.linalg.norm(inputs.values, axis=1).max()))
        if self.theta * bound >= 1:
            raise FitError(
                f"The scaled inputs reach a norm of {bound:.3g}, so theta must be below "
                f"{1 / bound:.3g}. Lower `theta`, or set `normalize` to standard_ball."
            )
        kind = ExtendedVolterra if self.precision == "extended" else VolterraSections
        begins = inputs.starts[np.searchsorted(inputs.starts, times, side="right") - 1]
        if len(times) == len(inputs.times):
            kept = np.arange(len(inputs.values))
        else:
            # Each landmark carries its history, and these are laid end to end. What precedes a
            # history is then another's, but that is still a sequence, so the sections are exact.
            length = min(steps_to_forget(self.memory**2, kind.remainder), len(inputs.values))
            kept = np.unique(np.maximum(times[:, None] - np.arange(length), begins[:, None]))
        support = np.ascontiguousarray(inputs.values[kept].T)
        positions = np.searchsorted(kept, times)
        starts = np.searchsorted(kept, np.unique(begins))
        return kind(support, positions, starts, float(self.memory), float(self.theta), bound)

    def _cost(self, rows: int, roles: Roles) -> Cost:
        solver = KernelRidge.of(self)
        return solver.cost(rows, holds_gram(solver.centres(rows), self.memory))
