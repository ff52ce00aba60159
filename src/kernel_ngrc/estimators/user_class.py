"""The user's own class as an estimator, which a config names as `module:Class`."""

import pickle
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np

from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import FitError, InputError, suggest
from kernel_ngrc.estimators.base import Estimator
from kernel_ngrc.estimators.model_file import write_model
from kernel_ngrc.estimators.parameters import ParameterError
from kernel_ngrc.models.fitted import SingleFit
from kernel_ngrc.models.user_object import UserObject, blaming, fit_object
from kernel_ngrc.storage.files import PathLike
from kernel_ngrc.storage.user_code import find_callable, keywords, takes

_SEEDS = ("seed", "random_state")  # the usual names of the argument


def is_user_class(estimator: str) -> bool:
    return ":" in estimator


class UserClass(Estimator):
    """Holds the arguments of the user's class, and fits a new object of it each time.

    `user_estimator` makes the subclass for one such class. Our own arguments mean nothing to it.
    """

    wrapped: ClassVar[Callable[..., Any]]

    def __init__(self, **arguments: Any) -> None:
        self.arguments = arguments

    def __repr__(self) -> str:
        return f"{self.name}({self.arguments})"

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return dict(self.arguments)

    def repeat_seed(self) -> tuple[str, int] | None:
        taken = keywords(type(self).wrapped)
        name = next((name for name in _SEEDS if name in taken), None)
        return (name, self.arguments.get(name, taken[name].default)) if name else None

    @classmethod
    def required(cls) -> list[str]:
        """List the arguments that have no default."""
        return [
            name for name, taken in keywords(cls.wrapped).items() if taken.default is taken.empty
        ]

    def check(self) -> None:
        wrapped = type(self).wrapped
        for name in self.arguments:
            if not takes(wrapped, name):
                hint = suggest(name, keywords(wrapped)) if keywords(wrapped) else "Remove it."
                raise ParameterError(name, f"is no argument of {self.name}. {hint}")

    def fit_ridges(
        self, data: TrainingSet, ridges: Sequence[float], updatable: bool = False
    ) -> Sequence[SingleFit]:
        """Fit it once. Any ridge that it has is among its arguments."""
        if data.roles.uneven:
            raise FitError(f"The times are uneven, and {self.name} is given none.")
        with blaming(self.name):
            model = type(self).wrapped(**self.arguments)
        fit_object(model, data)
        return [_fit_of(model, data)]

    def completed(self, fit: SingleFit, data: TrainingSet) -> SingleFit:
        return fit

    def save(self, path: PathLike) -> None:
        """Write its name and arguments, and a pickle of the user's object if that has one."""
        core: Any = self.fitted_.core
        try:
            pickled = np.frombuffer(pickle.dumps(core.model), np.uint8)
        except Exception:  # the user's object may raise anything. `reopen` then fits it again
            pickled = None
        write_model(path, {"own": self.name, "parameters": self.arguments}, {"pickle": pickled})

    @classmethod
    def reopen(cls, header: dict[str, Any], arrays: dict[str, Any], data: TrainingSet) -> Self:
        """Rebuild it from what `save` wrote, and its training data. This runs the pickle."""
        model = cls(**header["parameters"])
        if "pickle" not in arrays:
            return model.fit_prepared(data)
        with blaming(f"Unpickling {cls.name}"):
            model.fitted_ = _fit_of(pickle.loads(arrays["pickle"].tobytes()), data)
        return model


def _fit_of(fitted_object: Any, data: TrainingSet) -> SingleFit:
    last = data.trajectories[-1]
    method = f"{sum(data.extent.lengths):,} rows"
    model = UserObject(fitted_object, last, data.envelope)
    return SingleFit(model, last, method, data.labels, **data.description)


@cache
def user_estimator(reference: str) -> type[UserClass]:
    """Import the class of that `module:Class`, and make its estimator."""
    wrapped = find_callable(reference)
    answers = hasattr(wrapped, "forecast") or hasattr(wrapped, "predict")
    if not (hasattr(wrapped, "fit") and answers):
        raise InputError(f"{reference} must be a class with `fit`, and `forecast` or `predict`.")
    return type("UserClass", (UserClass,), {"name": reference, "wrapped": wrapped})
