"""What training ends in, and how `model.npz` hands that on: a model, or why there is none."""

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.estimators.model_file import read_model, write_failure
from kernel_ngrc.estimators.user_class import is_user_class, user_estimator
from kernel_ngrc.models.fit import Fit
from kernel_ngrc.selection.auto import Auto, load
from kernel_ngrc.storage.files import PathLike

Trained = Estimator | Auto | FitError


def fit_of(outcome: Trained) -> Fit:
    if isinstance(outcome, FitError):
        raise outcome
    return outcome.fitted_


def save_outcome(outcome: Trained, path: PathLike) -> None:
    if isinstance(outcome, FitError):
        write_failure(path, str(outcome))
    else:
        outcome.save(path)


def load_outcome(path: PathLike, estimator: str, data: Dataset) -> Trained:
    """Read it back. A pickle is run only if the config's `estimator` is the user's own class."""
    try:
        if not is_user_class(estimator):
            return load(path)
        with read_model(path) as (header, arrays):
            return user_estimator(estimator).reopen(header, arrays, data.training_set())
    except FitError as error:
        return error
