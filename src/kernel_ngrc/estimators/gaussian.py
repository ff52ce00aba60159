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
    """Ridge regression with the kernel K(a, b) = exp(-gamma mean((a - b)^2)), on delay windows.

    Parameters
    ----------
    gamma : float
        The inverse squared width, in scaled units. As the distance is a mean, one value suits a
        window of any length.

    Examples
    --------
    >>> import numpy as np
    >>> wave = np.sin(0.5 * np.arange(210))
    >>> model = GaussianKernel(delays=4).fit(wave[:200])
    >>> np.allclose(model.forecast(10), wave[200:], atol=0.01)
    True
    """

    name = "gaussian"

    delays: Count = 6
    gamma: Positive = 1.0

    def _sections(self, inputs: Inputs, times: Indices) -> GaussianSections:
        window = self.window(inputs.roles)
        kind = ExtendedGaussian if self.precision == "extended" else GaussianSections
        return kind.at(inputs.values, window, times, float(self.gamma))
