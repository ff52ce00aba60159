"""The estimators, by the names that configs use."""

from kernel_ngrc.estimators.additive import AdditiveNGRC
from kernel_ngrc.estimators.base import Estimator
from kernel_ngrc.estimators.baselines import Analogue, Mean, Persistence, Seasonal
from kernel_ngrc.estimators.continuous import ContinuousNGRC
from kernel_ngrc.estimators.filtered import FilteredNGRC
from kernel_ngrc.estimators.gaussian import GaussianKernel
from kernel_ngrc.estimators.local import LocalNGRC
from kernel_ngrc.estimators.ngrc import NGRC
from kernel_ngrc.estimators.polynomial import PolynomialKernel
from kernel_ngrc.estimators.state_space import StateSpaceNGRC
from kernel_ngrc.estimators.volterra import VolterraKernel

__all__ = [
    "ESTIMATORS",
    "NGRC",
    "AdditiveNGRC",
    "ContinuousNGRC",
    "Estimator",
    "FilteredNGRC",
    "GaussianKernel",
    "LocalNGRC",
    "PolynomialKernel",
    "StateSpaceNGRC",
    "VolterraKernel",
]

ESTIMATORS: dict[str, type[Estimator]] = {
    estimator.name: estimator
    for estimator in (
        NGRC,
        PolynomialKernel,
        VolterraKernel,
        GaussianKernel,
        AdditiveNGRC,
        FilteredNGRC,
        ContinuousNGRC,
        LocalNGRC,
        StateSpaceNGRC,
        Mean,
        Persistence,
        Seasonal,
        Analogue,
    )
}
