"""The user's own class as an estimator, which a config names as `module:Class`."""

import pickle
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np

from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.errors import FitError, InputError, suggest
from kernel_ngrc.estimators.base import Cost, Estimator, Learned
from kernel_ngrc.estimators.own_fit import OwnFit, blaming, fit_object
from kernel_ngrc.estimators.parameters import ParameterError
from kernel_ngrc.storage.user_code import find_callable, keywords, takes

_SEEDS = ("seed", "random_state")  # the usual names of the argument


def is_own(estimator: str) -> bool:
    return ":" in estimator


class Own(Estimator):
    """Holds the arguments of the user's class, and fits a new object of it each time.

    `own_estimator` makes the subclass for one such class. Our own arguments mean nothing to it.
    """

    wrapped: ClassVar[Callable[..., Any]]
    shares_features = False

    def __init__(self, **arguments: Any) -> None:
        self.arguments = arguments
        if name := self.seed_argument():
            self.seed = arguments.get(name, keywords(type(self).wrapped)[name].default)

    def __repr__(self) -> str:
        return f"{self.name}({self.arguments})"

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return dict(self.arguments)

    @classmethod
    def seed_argument(cls) -> str | None:
        return next((name for name in _SEEDS if name in keywords(cls.wrapped)), None)

    @property
    def random(self) -> bool:
        return self.seed_argument() is not None

    @classmethod
    def required(cls) -> list[str]:
        """List the arguments that have no default."""
        return [name for name, own in keywords(cls.wrapped).items() if own.default is own.empty]

    def check(self) -> None:
        wrapped = type(self).wrapped
        for name in self.arguments:
            if not takes(wrapped, name):
                hint = suggest(name, keywords(wrapped)) if keywords(wrapped) else "Remove it."
                raise ParameterError(name, f"is no argument of {self.name}. {hint}")

    def _cost(self, rows: int, roles: Roles) -> Cost:
        """Nothing is known of it."""
        return Cost(f"{rows:,} rows", 0, 0, "")

    def _learn(self, data: TrainingSet, ridges: Sequence[float]) -> Learned:
        raise NotImplementedError("It has no basis. `fit_ridges` does its work.")

    def fit_ridges(self, data: TrainingSet, ridges: Sequence[float]) -> Sequence[Any]:
        """Fit it once. A ridge of its own is among its arguments."""
        if data.roles.uneven:
            raise FitError(f"The times are uneven, and {self.name} is given none.")
        with blaming(self.name):
            model = type(self).wrapped(**self.arguments)
        fit_object(model, data)
        return [OwnFit(model, data)]

    def completed(self, fitted: Any, data: TrainingSet) -> Any:
        return fitted

    def contents(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Give its name and arguments, and a pickle of the user's object if that has one."""
        fitted: Any = self.fitted_
        try:
            pickled = np.frombuffer(pickle.dumps(fitted.model), np.uint8)
        except Exception:  # the user's object may raise anything. `reopen` then fits it again
            pickled = None
        return {"own": self.name, "parameters": self.arguments}, {"pickle": pickled}

    @classmethod
    def reopen(cls, header: dict[str, Any], arrays: dict[str, Any], data: TrainingSet) -> Self:
        """Rebuild it from what `contents` gave, and its training data. This runs the pickle."""
        model = cls(**header["parameters"])
        if "pickle" not in arrays:
            return model.fit_prepared(data)
        with blaming(f"Unpickling {cls.name}"):
            fitted: Any = OwnFit(pickle.loads(arrays["pickle"].tobytes()), data)
        model.fitted_ = fitted
        return model


@cache
def own_estimator(reference: str) -> type[Own]:
    """Import the class of that `module:Class`, and make its estimator."""
    wrapped = find_callable(reference)
    answers = hasattr(wrapped, "forecast") or hasattr(wrapped, "predict")
    if not (hasattr(wrapped, "fit") and answers):
        raise InputError(f"{reference} must be a class with `fit`, and `forecast` or `predict`.")
    return type("Own", (Own,), {"name": reference, "wrapped": wrapped})
