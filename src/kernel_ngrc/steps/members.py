"""The name of a single model that stands for `auto`."""

from kernel_ngrc.estimators import Estimator
from kernel_ngrc.estimators.fitted import Fitted
from kernel_ngrc.selection.auto import Auto


def name_member(model: Estimator | Auto, fit: Fitted) -> str:
    """Name it by its estimator and its place in `tables/hyperparameters`. Others get no name."""
    if not isinstance(model, Auto):
        return ""
    ensemble = model.fitted_
    place = ensemble.fits.index(fit)
    name = ensemble.models[place].name
    if place >= ensemble.size:
        return f"{name} (a reserve)"
    return f"{name} (member {place + 1} of {ensemble.size})" if ensemble.size > 1 else name
