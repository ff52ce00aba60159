"""Ridge regression with the Gaussian kernel."""

from dataclasses import dataclass

from kernel_ngrc.data.arrays import Indices
from kernel_ngrc.estimators.kernel import Kernel
from kernel_ngrc.estimators.parameters import require_real
from kernel_ngrc.estimators.windowed import Windowed
from kernel_ngrc.recurrences.basis import Inputs
from kernel_ngrc.recurrences.gaussian import GaussianSections


@dataclass(eq=False, kw_only=True)
class GaussianKernel(Kernel, Windowed):
    """K(a, b) = exp(-gamma mean((a - b)^2)) on delay windows a and b.

    Args:
        gamma: The inverse squared width. As the distance is a mean, one value suits any window.

    `Estimator`, `Windowed` and `Kernel` describe the other arguments.
    """

    name = "gaussian"
    bases = (GaussianSections,)

    delays: int = 6
    gamma: float = 1.0

    def check(self) -> None:
        super().check()
        require_real("gamma", self.gamma)

    def _sections(self, inputs: Inputs, times: Indices) -> GaussianSections:
        window = self.window(inputs.roles)
        return GaussianSections.at(inputs.values, window, times, float(self.gamma))
