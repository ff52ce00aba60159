"""Ridge regression with the Gaussian kernel."""

from dataclasses import dataclass

from kernel_ngrc.data.arrays import Indices
from kernel_ngrc.estimators.kernel import PreciseKernel
from kernel_ngrc.estimators.parameters import Count, Positive
from kernel_ngrc.estimators.windowed import Windowed
from kernel_ngrc.recurrences.basis import Inputs
from kernel_ngrc.recurrences.gaussian import GaussianSections
from kernel_ngrc.recurrences.gaussian_extended import ExtendedGaussian


@dataclass(eq=False, kw_only=True)
class GaussianKernel(PreciseKernel, Windowed):
    """K(a, b) = exp(-gamma mean((a - b)^2)) on delay windows a and b.

    Args:
        gamma: The inverse squared width. As the distance is a mean, one value suits any window.

    `RidgeEstimator`, `Delayed`, `Kernel` and `PreciseKernel` describe the other arguments.
    """

    name = "gaussian"

    delays: Count = 6
    gamma: Positive = 1.0

    def _sections(self, inputs: Inputs, times: Indices) -> GaussianSections:
        window = self.window(inputs.roles)
        kind = ExtendedGaussian if self.precision == "extended" else GaussianSections
        return kind.at(inputs.values, window, times, float(self.gamma))
