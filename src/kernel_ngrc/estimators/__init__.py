"""The estimators, by the names that configs use."""

from kernel_ngrc.estimators.additive import AdditiveNGRC
from kernel_ngrc.estimators.base import Estimator
from kernel_ngrc.estimators.baselines import Analogue, Mean, Persistence, Seasonal
from kernel_ngrc.estimators.continuous import ContinuousNGRC
from kernel_ngrc.estimators.filtered import FilteredNGRC
from kernel_ngrc.estimators.gaussian import GaussianKernel
from kernel_ngrc.estimators.local import LocalNGRC
from kernel_ngrc.estimators.model_file import read_model
from kernel_ngrc.estimators.ngrc import NGRC
from kernel_ngrc.estimators.polynomial import PolynomialKernel
from kernel_ngrc.estimators.volterra import VolterraKernel
from kernel_ngrc.storage.files import PathLike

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
    "VolterraKernel",
    "load",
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
        Mean,
        Persistence,
        Seasonal,
        Analogue,
    )
}


def load(path: PathLike) -> Estimator:
    """Read a model that `save` wrote. Nothing in the file is ever executed."""
    with read_model(path) as (header, arrays):
        return Estimator.restore(header, arrays)
