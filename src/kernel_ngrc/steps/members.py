"""The name of the member that stands for `auto` in the long run."""

from kernel_ngrc.estimators import Estimator
from kernel_ngrc.selection.auto import Auto


def name_long_runner(model: Estimator | Auto) -> str:
    """Name it by its estimator and its place in `tables/hyperparameters`. Others get no name."""
    if not isinstance(model, Auto):
        return ""
    ensemble = model.fitted_
    place = ensemble.fits.index(ensemble.long_runner)
    name = ensemble.models[place].name
    return f"{name} (member {place + 1} of {ensemble.size})" if ensemble.size > 1 else name
