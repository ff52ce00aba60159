"""The methods that users call. They check the arguments, and warn of what a result would hide."""

import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array, as_matrix
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import DivergenceWarning, DomainWarning, InputError
from kernel_ngrc.estimators.fitted import Fitted
from kernel_ngrc.estimators.model_file import write_model
from kernel_ngrc.estimators.parameters import Parameters, require_whole
from kernel_ngrc.storage.files import PathLike


@dataclass(eq=False, kw_only=True)
class Forecaster(Parameters, ABC):
    @abstractmethod
    def _fit(self, data: TrainingSet) -> Fitted:
        """The work of `fit`."""

    @abstractmethod
    def header(self) -> dict[str, Any]:
        """What a model file needs to know, beside `fitted_`."""

    def fit(self, inputs: ArrayLike, targets: ArrayLike | None = None) -> Self:
        """Learn to continue the series `inputs`, or to map `inputs` to `targets`.

        Each has shape (n,) or (n, d), in raw units. After an error the model is as it was.
        """
        x = as_matrix(inputs, "The series" if targets is None else "inputs")
        y = None if targets is None else as_matrix(targets, "targets")
        if y is not None and len(y) != len(x):
            raise InputError(
                f"inputs has {len(x)} rows and targets {len(y)}. Give one each a step."
            )
        if not len(x):
            raise InputError("There is nothing to fit: give at least three rows.")
        flat = np.ndim(inputs if targets is None else targets) == 1
        trajectory = Trajectory.of(x) if y is None else Trajectory(y, x, False)
        return self.fit_prepared(TrainingSet.of([trajectory]), flat)

    def fit_prepared(self, data: TrainingSet, flat: bool = False) -> Self:
        """`fit`, for data whose statistics are known. `flat` asks for results of shape (n,)."""
        self.fitted_: Fitted = replace(self._fit(data), flat=flat)
        return self

    def forecast(self, steps: int, history: ArrayLike | None = None) -> Array:
        """The `steps` values after the training series, or after `history`, in closed loop.

        If the path diverges it is NaN from there on, with a DivergenceWarning.
        """
        fitted = self._require_fitted()
        if not fitted.roles.feedback:
            raise InputError("This model maps inputs to targets: call predict(new_inputs).")
        require_whole("steps", steps, 0, limits.VALUES // fitted.roles.series)
        past = self._history(history, fitted.basis.span)
        self._warn_of_domain(past.series)
        path = fitted.forecast(past, np.empty((steps, 0)))
        if (lost := np.isnan(path[:, 0])).any():
            message = (
                f"The forecast blew up or left the kernel's domain at step {lost.argmax()}, and "
                "is NaN from there on. A larger `ridge` or some `noise` may steady it."
            )
            warnings.warn(message, DivergenceWarning, stacklevel=2)
        return path[:, 0] if fitted.flat else path

    def predict(self, inputs: ArrayLike, history: ArrayLike | None = None) -> Array:
        """The target at each of `inputs`, which follow the training inputs, or `history`.

        In path continuation the target is the next value, so these are one-step forecasts.
        """
        fitted = self._require_fitted()
        new = as_matrix(inputs, "inputs", fitted.roles.inputs)
        past = self._history(history, fitted.basis.span - 1)
        feedback = fitted.roles.feedback
        whole = past.extended(np.empty((len(new) + 1, 0)), new) if feedback else past.extended(new)
        self._warn_of_domain(new if history is None else whole.inputs)
        outputs = fitted.predict(Split(whole, len(whole) - len(new), True))
        return outputs[:, 0] if fitted.flat else outputs

    def save(self, path: PathLike) -> None:
        """Write the fitted model to `path`, for `kernel_ngrc.load`."""
        fitted = self._require_fitted()
        write_model(path, self.header(), fitted)

    def _require_fitted(self) -> Fitted:
        if not hasattr(self, "fitted_"):
            raise InputError(f"This {type(self).__name__} is not fitted yet: call fit first.")
        return self.fitted_

    def _history(self, history: ArrayLike | None, least: int) -> Trajectory:
        own = self.fitted_.history
        if history is None:
            return own
        past = as_matrix(history, "history", own.roles.inputs)
        if len(past) < least:
            raise InputError(f"history has {len(past)} rows. Give this model at least {least}.")
        past = past[-self.fitted_.basis.context :]
        return Trajectory.of(past) if own.feedback else own[:0].extended(past)

    def _warn_of_domain(self, inputs: Array) -> None:
        if count := self.fitted_.count_outside(inputs):
            message = (
                f"{count} of {len(inputs)} inputs lay outside the kernel's domain and were pulled "
                "back to its edge. A smaller `theta` or `memory` widens it."
            )
            warnings.warn(message, DomainWarning, stacklevel=3)
