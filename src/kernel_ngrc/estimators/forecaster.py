"""The methods that users call. They check the arguments, and shape the results."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.analysis.spectrum import MOST_STEPS
from kernel_ngrc.data.arguments import is_several, one_trajectory, training_set
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.labels import is_pandas
from kernel_ngrc.data.repairs.flaws import Subject
from kernel_ngrc.data.repairs.repair import Mended
from kernel_ngrc.data.requests import Request, Rows, last_of_panel
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.settings import count_rows
from kernel_ngrc.data.timeline import Spacing
from kernel_ngrc.equations.law import Law
from kernel_ngrc.errors import DivergenceWarning, InputError, unfitted, warn
from kernel_ngrc.estimators.answers import forecast_from, mend, predict_after, training_end
from kernel_ngrc.estimators.cautions import (
    warn_of_domain,
    warn_of_fit,
    warn_of_flaws,
    warn_of_path,
    warn_of_samples,
)
from kernel_ngrc.estimators.exponents import learned_spectrum, memory_note
from kernel_ngrc.estimators.fitted import Predictor
from kernel_ngrc.estimators.laws import best_with_law
from kernel_ngrc.estimators.model_file import write_model
from kernel_ngrc.estimators.parameters import Parameters, require_whole
from kernel_ngrc.estimators.sample_paths import sample_paths
from kernel_ngrc.estimators.smoothing import best_smoother, smoothed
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
        data = training_set(inputs, targets, drivers, self._spacing)
        self.fit_prepared(data)
        warn_of_fit(self.fitted_, data)
        return self

    def fit_prepared(self, data: TrainingSet) -> Self:
        """Do what `fit` does, for data that have been checked already."""
        self.fitted_: Fit = self._fit(data)
        return self

    def refitted(self, data: TrainingSet) -> Fit:
        """Return the fit of the same hyperparameters to other data, which are repaired alike."""
        repair = self.fitted_.repair
        return self._fit_again(data.repaired(repair) if repair else data)

    def _fit_again(self, data: TrainingSet) -> Fit:
        return self._fit(data)

    def forecast(
        self,
        steps: int | Data,
        history: Data = None,
        *,
        drivers: Data = None,
        as_frame: bool = False,
    ) -> Any:
        """Forecast the `steps` values after the training data or `history`, in closed loop.

        A model in continuous time takes their times in place of `steps`, too.
        `drivers` has a row for each row of `history`, if that is given, and then for each step.
        It may also be one value for each driver, such as {"K": 1.0}.
        If the path diverges it is NaN from there on, with a DivergenceWarning.
        """
        history, drivers = last_of_panel(history, drivers)
        if (suited := self._suited(history)) is not self:
            return suited.forecast(steps, history, drivers=drivers, as_frame=as_frame)
        fitted, request = self._require_feedback(), self._request
        rows = self._history(history, fitted.span)
        ending = rows.ending if rows else request.trained_until
        index = times = None
        if np.ndim(steps) == 1:
            index, times = request.times(steps, rows)
            steps = len(times)
        require_whole("steps", steps, 0, limits.VALUES // fitted.roles.series)
        start, given = self._start(rows, drivers, steps, index)
        answer = forecast_from(fitted, start, given, times)
        warn_of_path(fitted, answer)
        if as_frame:
            return fitted.labels.frame(
                answer.values, ending.after(steps) if index is None else index
            )
        return fitted.labels.array(answer.values)

    def predict(
        self, inputs: Data, history: Data = None, *, drivers: Data = None, as_frame: bool = False
    ) -> Any:
        """Predict the target at each of `inputs`, which follow the training inputs or `history`.

        Where the series is fed back the target is the next row, so these are one-step forecasts.
        `drivers` then has a row for each row of `history` and `inputs`, and for that next one.
        """
        history, drivers = last_of_panel(history, drivers)
        if (suited := self._suited(history)) is not self:
            return suited.predict(inputs, history, drivers=drivers, as_frame=as_frame)
        fitted, request = self._require_fitted(), self._request
        rows, lag = request.rows(inputs, "inputs"), fitted.roles.lag
        each = "each input and one more"
        if history is None:
            past, ending = None, request.trained_until
            given = request.drivers(drivers, [rows], lag, each)
        else:
            before = request.history(history, fitted.span - 1)
            given = request.drivers(drivers, [before, rows], lag, f"each row of history, {each}")
            past, ending = request.trajectory(before, given), before.ending
            given = given[len(past) :]
        new = request.trajectory(rows, given)
        answer = predict_after(fitted, past, new.extended(given[-1:]) if lag else new)
        flaws = [flaw for flaw in answer.flaws if flaw.row >= 0 or flaw.kind == "level"]
        warn_of_flaws(fitted, flaws, Subject("inputs", rows.timeline.index))
        if past is not None:
            earlier = [
                own._replace(row=own.row + len(past)) for own in answer.flaws if own not in flaws
            ]
            warn_of_flaws(fitted, earlier, Subject("history", before.timeline.index))
        checked = len(new) + lag + (0 if past is None else min(len(past), fitted.context))
        warn_of_domain(fitted, answer.seen[len(answer.seen) - checked :].inputs)

        outputs = answer.values[rows.timeline.places]
        if not as_frame:
            return fitted.labels.array(outputs)
        if not is_pandas(inputs):
            return fitted.labels.frame(outputs, ending.after(len(outputs) + lag)[lag:])
        return fitted.labels.frame(outputs, rows.next_times(inputs) if lag else inputs.index)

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

    def equations(self) -> dict[str, str]:
        """Write the model in raw units, as a config's `equations` are written.

        They give the derivatives of a model in continuous time, and the next value of any other.
        """
        return self._law().equations()

    def coefficients(self) -> Any:
        """Return the weights of `equations`: a row for each term, a column for each variable."""
        import pandas as pd

        law = self._law()
        return pd.DataFrame(law.weights, pd.Index(law.terms, name="term"), law.variables)

    def _law(self) -> Law:
        _, law = best_with_law(self._require_fitted())
        if law.doubt:
            warn(law.doubt)
        return law

    def smooth(self, series: Data, *, drivers: Data = None, as_frame: bool = False) -> Any:
        """Return the series without its noise of observation: the likeliest path under the model.

        Each row is estimated from those before and after it. `drivers` has a row for each.
        A list of trajectories gives a list.
        """
        if is_several(series):
            each = zip(series, drivers or [None] * len(series), strict=True)
            return [self.smooth(own, drivers=given, as_frame=as_frame) for own, given in each]
        fitted, request = self._require_fitted(), self._request
        smoother = best_smoother(fitted)
        rows = request.history(series, smoother.span + 1, "The series")
        given = request.drivers(drivers, [rows], 0, "each row of the series")
        answer = smoothed(smoother, request.trajectory(rows, given))
        warn_of_flaws(fitted, answer.flaws, Subject("The series", rows.timeline.index))
        if answer.note:
            warn(answer.note)
        values = answer.values[rows.timeline.places]
        if as_frame:
            return fitted.labels.frame(values, series.index if is_pandas(series) else None)
        return values[:, 0] if np.ndim(series) == 1 else values

    def simulate(
        self,
        steps: int,
        paths: int = 1,
        *,
        seed: int | None = 0,
        history: Data = None,
        drivers: Data = None,
    ) -> Array:
        """Draw sample paths, of shape (paths, steps, d), with the noise that the model leaves.

        Noise in the dynamics is fed back. Noise of observation, where the model can tell the two
        apart, is only added. `history` and `drivers` are as for `forecast`.
        """
        history, drivers = last_of_panel(history, drivers)
        if (suited := self._suited(history)) is not self:
            return suited.simulate(steps, paths, seed=seed, history=history, drivers=drivers)
        fitted = self._require_feedback()
        require_whole("steps", steps, 0, limits.VALUES // fitted.roles.series)
        require_whole("paths", paths, 1, limits.VALUES // (fitted.roles.series * max(steps, 1)))
        if seed is not None:
            require_whole("seed", seed, 0, 2**63)
        (past, units, _), given = self._start(self._history(history, fitted.span), drivers, steps)
        found = sample_paths(fitted, past, given, paths, seed)
        warn_of_samples(fitted, past, found)
        return units.restore(found)

    def lyapunov_spectrum(
        self,
        count: int | None = None,
        steps: int | None = None,
        *,
        history: Data = None,
        drivers: Data = None,
    ) -> Array:
        """Return the model's Lyapunov exponents, largest first, per unit of the data's time.

        They come from its own free run of `steps`, which by default lasts a few seconds at most.
        `count` is how many are found. `history` and `drivers` are as for `forecast`.
        """
        history, drivers = last_of_panel(history, drivers)
        if (suited := self._suited(history)) is not self:
            return suited.lyapunov_spectrum(count, steps, history=history, drivers=drivers)
        fitted = self._require_feedback()
        if count is not None:
            require_whole("count", count, 1)
        if steps is not None:
            require_whole("steps", steps, 1, limits.VALUES // fitted.roles.inputs)
        model, run = fitted.for_exponents, steps or MOST_STEPS
        if fitted.roles.forced and steps is None:
            run = max(0, count_rows(drivers, run) - count_rows(history, 0))
        (past, _, _), given = self._start(self._history(history, model.span), drivers, run)
        exponents = learned_spectrum(model, past, given, count, whole=steps is not None).exponents
        if np.isnan(exponents).any():
            message = "The model blew up in its free run, so it has no exponents. They are NaN."
            warn(message, DivergenceWarning)
        elif note := memory_note(model):
            warn(note)
        clock = fitted.history.clock
        return exponents / clock.step if clock else exponents

    def _history(self, history: Data, least: int) -> Rows | None:
        return None if history is None else self._request.history(history, least)

    def _start(
        self, rows: Rows | None, drivers: Data, steps: int, index: Any = None
    ) -> tuple[Mended, Array]:
        """Return the start of a free run after those rows, and the drivers of its steps.

        Without rows it follows the training data. `index` has the steps' times, if they are given.
        """
        fitted, request = self.fitted_, self._request
        if rows is None:
            return training_end(fitted), request.drivers(drivers, [], steps, "each step", index)
        given = request.drivers(drivers, [rows], steps, "each row of history, each step", index)
        past = request.trajectory(rows, given)
        mended = mend(fitted, past, fitted.context)
        warn_of_flaws(fitted, mended.flaws, Subject("history", rows.timeline.index))
        return mended, given[len(past) :]

    def save(self, path: PathLike) -> None:
        """Write the fitted model to `path`, for `kernel_ngrc.load`."""
        self._require_fitted()
        write_model(path, *self.contents())

    @property
    def n_features_in_(self) -> int:
        """The number of columns in the first argument of `fit`."""
        roles = self.fitted_.roles
        return roles.series if roles.feedback else roles.drivers

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import RegressorTags, Tags, TargetTags  # only scikit-learn calls this

        targets = TargetTags(required=False, multi_output=True)
        return Tags("regressor", targets, regressor_tags=RegressorTags())

    def _require_fitted(self) -> Fit:
        if not hasattr(self, "fitted_"):
            raise unfitted(f"This {type(self).__name__} is not fitted yet: call fit first.")
        return self.fitted_

    def _require_feedback(self) -> Fit:
        if not self._require_fitted().roles.feedback:
            raise InputError("This model maps inputs to targets: call predict(new_inputs).")
        return self.fitted_

    def _suited(self, history: Data) -> Self:
        """Return the model that takes the columns of `history`.

        Most take only those that they fitted.
        """
        return self

    @property
    def _request(self) -> Request:
        fitted = self.fitted_
        return Request(fitted.labels, fitted.history, fitted.timed)

    @property
    def _spacing(self) -> Spacing:
        """The times that it can be fitted to."""
        return "even"
