"""Time-series forecasting with NG-RC and its kernel extensions.

The names in `__all__` are the public library. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kernel_ngrc.errors import DivergenceWarning, DomainWarning, FitError, InputError

if TYPE_CHECKING:
    from kernel_ngrc.estimators import (
        NGRC,
        AdditiveNGRC,
        ContinuousNGRC,
        FilteredNGRC,
        GaussianKernel,
        LocalNGRC,
        PolynomialKernel,
        StateSpaceNGRC,
        VolterraKernel,
    )
    from kernel_ngrc.readers.files import read
    from kernel_ngrc.selection.auto import Auto, load

__all__ = [
    "NGRC",
    "AdditiveNGRC",
    "Auto",
    "ContinuousNGRC",
    "DivergenceWarning",
    "DomainWarning",
    "FilteredNGRC",
    "FitError",
    "GaussianKernel",
    "InputError",
    "LocalNGRC",
    "PolynomialKernel",
    "StateSpaceNGRC",
    "VolterraKernel",
    "load",
    "read",
]
_HOMES = {"Auto": "selection.auto", "load": "selection.auto", "read": "readers.files"}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that a job which only draws or tabulates never loads numba.
    if name in __all__:
        return getattr(import_module(f"kernel_ngrc.{_HOMES.get(name, 'estimators')}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
