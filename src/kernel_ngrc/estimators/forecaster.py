"""The methods that users call. They check the arguments, and warn of what a result would hide."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arguments import one_trajectory, training_set
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.labels import Ending, is_pandas
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import DivergenceWarning, DomainWarning, InputError, warn
from kernel_ngrc.estimators.fitted import Predictor
from kernel_ngrc.estimators.model_file import write_model
from kernel_ngrc.estimators.parameters import Parameters, require_whole
from kernel_ngrc.storage.files import PathLike

Data = Any  # an array of shape (n,) or (n, d), a DataFrame or a Series, in raw units
Fit = TypeVar("Fit", bound=Predictor)


@dataclass(eq=False, kw_only=True)
class Forecaster(Parameters, ABC, Generic[Fit]):
    """The methods of every estimator, and of `Auto`.

    DataFrames are matched by column name. Results are arrays, unless `as_frame` asks for a
    DataFrame with the columns' names and the rows' times.
    """

    @abstractmethod
    def _fit(self, data: TrainingSet) -> Fit:
        """Do the work of `fit`."""

    @abstractmethod
    def contents(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the header and the arrays of its model file."""

    def fit(self, inputs: Data, targets: Data = None, *, drivers: Data = None) -> Self:
        """Learn to continue the series `inputs`, given any `drivers`, or to map it to `targets`.

        Each may be a list with an item for each trajectory. After an error the model is as it was.
        """
        self.fit_prepared(training_set(inputs, targets, drivers))
        if self.fitted_.caution:
            warn(self.fitted_.caution)
        return self

    def fit_prepared(self, data: TrainingSet) -> Self:
        """Do what `fit` does, for data that have been checked already."""
        self.fitted_: Fit = self._fit(data)
        return self

    def refitted(self, data: TrainingSet) -> Fit:
        """Return the fit of the same hyperparameters to other data."""
        return self._fit(data)

    def forecast(
        self, steps: int, history: Data = None, *, drivers: Data = None, as_frame: bool = False
    ) -> Any:
        """Forecast the `steps` values after the training data or `history`, in closed loop.

        `drivers` has a row for each row of `history`, if that is given, and then for each step.
        If the path diverges it is NaN from there on, with a DivergenceWarning.
        """
        if (suited := self._suited(history)) is not self:
            return suited.forecast(steps, history, drivers=drivers, as_frame=as_frame)
        fitted = self._require_fitted()
        if not fitted.roles.feedback:
            raise InputError("This model maps inputs to targets: call predict(new_inputs).")
        require_whole("steps", steps, 0, limits.VALUES // fitted.roles.series)
        past, ahead = self._begin(history, fitted.span, drivers, steps, "each step")
        path, note = fitted.attempt(past, ahead)
        if note:
            warn(note)
        if fitted.roles.drivers and steps:
            self._warn_of_domain(past.extended(ahead, path).inputs)
        else:  # without drivers, a path stops at the domain's edge, and only its start can be out
            self._warn_of_domain(past.extended(ahead[:1]).inputs)
        if (lost := np.isnan(path[:, 0])).any():
            message = (
                f"The forecast blew up or left the kernel's domain at step {lost.argmax()}, and "
                "is NaN from there on. A larger `ridge` or some `noise` may steady it."
            )
            warn(message, DivergenceWarning)
        if as_frame:
            return fitted.labels.frame(path, self._ending(history).after(steps))
        return fitted.labels.array(path)

    def predict(
        self, inputs: Data, history: Data = None, *, drivers: Data = None, as_frame: bool = False
    ) -> Any:
        """Predict the target at each of `inputs`, which follow the training inputs or `history`.

        Where the series is fed back the target is the next row, so these are one-step forecasts.
        `drivers` then has a row for each row of `history` and `inputs`, and for that next one.
        """
        if (suited := self._suited(history)) is not self:
            return suited.predict(inputs, history, drivers=drivers, as_frame=as_frame)
        fitted, new = self._require_fitted(), self._given(inputs, "inputs")
        lag, rows = fitted.roles.lag, "each input and one more"
        past, ahead = self._begin(history, fitted.span - 1, drivers, len(new) + lag, rows)
        whole = past.extended(ahead, new) if lag else past.extended(new)
        self._warn_of_domain(whole[len(past) if history is None else 0 :].inputs)
        outputs = fitted.predict(Split(whole, len(past) + lag, True))
        if not as_frame:
            return fitted.labels.array(outputs)
        if not is_pandas(inputs):
            index = self._ending(history).after(len(new) + lag)
        else:
            index = inputs.index.append(self._ending(inputs).after(1)) if lag else inputs.index
        return fitted.labels.frame(outputs, index[lag:])

    def score(self, inputs: Data, targets: Data) -> float:
        """Return the R^2 of `predict(inputs)`, as a mean over the targets.

        scikit-learn maximises it.
        """
        fitted = self._require_fitted()
        truth = one_trajectory(targets, "targets", fitted.labels.series, fitted.roles.series)
        outputs = self.predict(inputs).reshape(-1, fitted.roles.series)
        if len(truth) != len(outputs):
            raise InputError(
                f"inputs has {len(outputs)} rows and targets {len(truth)}. Give one each a step."
            )
        errors, spread = ((outputs - truth) ** 2).mean(axis=0), truth.var(axis=0)
        unexplained = np.divide(errors, spread, out=np.sign(errors), where=spread > 0)
        return float(1 - unexplained.mean())

    def save(self, path: PathLike) -> None:
        """Write the fitted model to `path`, for `kernel_ngrc.load`."""
        self._require_fitted()
        write_model(path, *self.contents())

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import RegressorTags, Tags, TargetTags  # only scikit-learn calls this

        targets = TargetTags(required=False, multi_output=True)
        return Tags("regressor", targets, regressor_tags=RegressorTags())

    def _require_fitted(self) -> Fit:
        if not hasattr(self, "fitted_"):
            raise InputError(f"This {type(self).__name__} is not fitted yet: call fit first.")
        return self.fitted_

    def _suited(self, history: Data) -> Self:
        """Return the model that takes the columns of `history`.

        Most take only those that they fitted.
        """
        return self

    def _given(self, values: Data, what: str) -> Array:
        """Check rows that should be like the first argument of `fit`."""
        roles, labels = self.fitted_.roles, self.fitted_.labels
        if roles.feedback:
            return one_trajectory(values, what, labels.series, roles.series)
        return one_trajectory(values, what, labels.drivers, roles.drivers)

    def _begin(
        self, history: Data, least: int, drivers: Data, steps: int, each: str
    ) -> tuple[Trajectory, Array]:
        """Return the rows to start from, and the drivers of the `steps` rows after them."""
        fitted, past = self.fitted_, None if history is None else self._given(history, "history")
        known = 0 if past is None else len(past)
        if past is not None and known < least:
            raise InputError(f"history has {known} rows. Give this model at least {least}.")
        rows = f"each row of history, {each}" if known else each
        needed = f"{known + steps} rows: one for {rows}"
        if not fitted.roles.driven:
            if drivers is not None:
                raise InputError("This model was fitted without `drivers`. Leave them out.")
            given = np.empty((known + steps, 0))
        elif drivers is None:
            raise InputError(f"This model was fitted with drivers. Give `drivers` of {needed}.")
        else:
            labels, columns = fitted.labels.drivers, fitted.roles.drivers
            given = one_trajectory(drivers, "drivers", labels, columns, strict=True)
            if len(given) != known + steps:
                raise InputError(f"drivers has {len(given)} rows. Give {needed}.")
        if past is None:
            return fitted.history, given
        blank = fitted.history[:0]
        whole = blank.extended(given[:known], past) if blank.feedback else blank.extended(past)
        return whole[-fitted.context :], given[known:]

    def _ending(self, rows: Data) -> Ending:
        """Find where those rows end in time or, if they are None, where the training data did."""
        own = self.fitted_.labels.ending
        if rows is not None:
            return Ending.of(rows, own)
        return own or Ending(-1)

    def _warn_of_domain(self, inputs: Array) -> None:
        if count := self.fitted_.count_outside(inputs):
            message = (
                f"{count} of {len(inputs)} inputs lay outside the kernel's domain and were pulled "
                "back to its edge. A smaller `theta` or `memory` widens it."
            )
            warn(message, DomainWarning)
