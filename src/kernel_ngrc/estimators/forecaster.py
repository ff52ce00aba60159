"""The methods that users call. They check the arguments, and shape the results."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.analysis.agreement import agreed_spectrum
from kernel_ngrc.analysis.members import best_smoother, best_with_law
from kernel_ngrc.analysis.spectrum import MOST_STEPS
from kernel_ngrc.cleaning.flaws import Flaw, Subject
from kernel_ngrc.cleaning.repair import repaired
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.labels import is_pandas
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.equations.law import Law
from kernel_ngrc.errors import DivergenceWarning, InputError, unfitted, warn
from kernel_ngrc.estimators.hindcasting import (
    Fit,
    beside_the_truth,
    first_row,
    has_seen,
    run_from_starts,
    schedule,
    whole_record,
)
from kernel_ngrc.estimators.model_file import write_parts
from kernel_ngrc.estimators.parameters import Parameters, require_real, require_whole
from kernel_ngrc.estimators.user_warnings import (
    warn_of_domain,
    warn_of_fit,
    warn_of_flaws,
    warn_of_hindcast,
    warn_of_path,
    warn_of_samples,
)
from kernel_ngrc.frames.arguments import is_several, one_trajectory, training_set
from kernel_ngrc.frames.constant_drivers import count_rows
from kernel_ngrc.frames.requests import Request, Rows, last_of_panel
from kernel_ngrc.frames.timeline import Spacing
from kernel_ngrc.metrics.hindcast import Hindcast
from kernel_ngrc.metrics.intervals import Spread
from kernel_ngrc.models.fitted import Fitted
from kernel_ngrc.models.reduced import Reduced, Reduction, reduced
from kernel_ngrc.models.repaired import Repaired, behind
from kernel_ngrc.recurrences.threads import one_blas_thread
from kernel_ngrc.solvers.progress_bar import PATIENCE, showing_progress
from kernel_ngrc.storage.archive import Arrays, Tree, pack, unpack
from kernel_ngrc.storage.files import PathLike
from kernel_ngrc.storage.versions import unpickled

Data = Any  # an array of shape (n,) or (n, d), a DataFrame or a Series, in raw units


@dataclass(eq=False, kw_only=True)
class Forecaster(Parameters, ABC):
    """The methods of every estimator, and of `Auto`.

    DataFrames are matched by column name. Results are arrays, unless `as_frame` asks for a
    DataFrame with the columns' names and the rows' times.
    """

    @abstractmethod
    def _fit(self, data: TrainingSet) -> Fitted:
        """Do the work of `fit`."""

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
        self.fitted_: Fitted = self._fit(data)
        return self

    def refitted(self, data: TrainingSet) -> Self:
        """Return a copy with the same hyperparameters, fitted to data that are repaired alike."""
        other, repair, inner = copy(self), None, self.fitted_
        if isinstance(inner, Repaired):
            (data, repair), inner = repaired(data, inner.repair), inner.model
        if isinstance(inner, Reduced):
            count, lags = len(inner.reduction.axes), len(inner.reduction.memory)
            reduction = Reduction.of(data, count).with_rest(
                data.paths, min(lags, min(data.extent.pairs))
            )
            fitted: Fitted = Reduced.around(
                other._fit_again(reduced(data, reduction)), reduction, data
            )
        else:
            fitted = other._fit_again(data)
        other.fitted_ = behind(repair, other._held(fitted, data))
        return other

    def _held(self, fitted: Fitted, data: TrainingSet) -> Fitted:
        """Hold a new fit to what the quantities of these data can do."""
        return fitted

    def _fit_again(self, data: TrainingSet) -> Fitted:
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
        answer = fitted.answer(*self._start(rows, drivers, steps, index), times)
        self._warn_of_flaws(answer.flaws, rows)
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
        inputs = request.table(inputs, "inputs")
        rows, lag = request.rows(inputs, "inputs"), fitted.roles.lag
        each = "each input and one more"
        if history is None:
            before, past, ending = None, fitted.history, request.trained_until
            given = request.drivers(drivers, [rows], lag, each)
        else:
            before = request.history(history, fitted.span - 1)
            given = request.drivers(drivers, [before, rows], lag, f"each row of history, {each}")
            past, ending = request.trajectory(before, given), before.ending
            given = given[len(past) :]
        new = request.trajectory(rows, given)
        # Where the series is fed back, the last row is only a target.
        whole = past.then(new.extended(given[-1:]) if lag else new)
        answer = fitted.answer_each(Split(whole, len(past) + lag, True), trained=before is None)
        earlier = [flaw for flaw in answer.flaws if flaw.row < len(past) and flaw.kind != "level"]
        later = [f._replace(row=f.row - len(past)) for f in answer.flaws if f not in earlier]
        self._warn_of_flaws(later, rows, "inputs")
        self._warn_of_flaws(earlier, before)
        checked = len(new) + lag + (min(len(past), fitted.context) if before else 0)
        warn_of_domain(fitted, answer.seen[len(answer.seen) - checked :])
        for doubt in answer.doubts:
            warn(doubt)
        outputs = answer.values[rows.timeline.places]
        if not as_frame:
            return fitted.labels.array(outputs)
        if not is_pandas(inputs):
            return fitted.labels.frame(outputs, ending.after(len(outputs) + lag)[lag:])
        return fitted.labels.frame(outputs, rows.next_times(inputs) if lag else inputs.index)

    def hindcast(
        self,
        series: Data,
        start: Any,
        steps: int,
        *,
        drivers: Data = None,
        every: int = 1,
        refit: bool | int = False,
        level: float = 0.9,
    ) -> Hindcast:
        """Forecast `steps` rows from each start, with all the rows before it as the history.

        Args:
            series: The rows before and after the starts. `drivers` has a row for each.
            start: The first row that is forecast: its number, or its time.
            every: The rows from one start to the next. Only starts with all their steps count.
            refit: Learn again from the rows before each start, or before every so-many-th.
            level: Of the intervals, if the model has any.
        """
        fitted = self._require_feedback()
        require_whole("steps", steps, 1)
        require_whole("every", every, 1)
        require_whole("refit", int(refit) if isinstance(refit, bool) else refit, 0)
        require_real("level", level, 1)
        rows, index, places = whole_record(self._request, series, drivers)
        wanted = schedule(rows, first_row(start, index, places), steps, every, level)
        if (first := int(wanted.starts[0])) < fitted.span:
            raise InputError(f"start is row {first}, and this model needs {fitted.span} before it.")
        if has_seen(fitted, rows, first) and (not refit or self._spread):
            warn("The model has seen rows after the start, which flatters it. Fit it to fewer.")

        def fit_for(row: int) -> Fit:
            model = (
                self.refitted(TrainingSet.of([rows.until(row)], labels=fitted.labels))
                if refit
                else self
            )
            return model.fitted_, model._spread

        with one_blas_thread(), showing_progress("Hindcasting", PATIENCE):
            found = run_from_starts(fit_for, rows, wanted, int(refit) or len(wanted.starts))
        warn_of_hindcast(fitted, found[0], rows[first:].drivers)
        return beside_the_truth(found, rows, wanted, fitted.labels, index)

    @property
    def _spread(self) -> Spread | None:
        """What its intervals rest on, if it has any."""
        return None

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
        if note := " ".join(filter(None, [law.doubt, law.sums_note])):
            warn(note)
        return law

    def smooth(self, series: Data, *, drivers: Data = None, as_frame: bool = False) -> Any:
        """Return the series without its noise of observation: the likeliest path under the model.

        Each row is estimated from those before and after it. `drivers` has a row for each.
        A list of trajectories gives a list.
        """
        if is_several(series):
            each = zip(series, drivers or [None] * len(series), strict=True)
            return [self.smooth(run, drivers=given, as_frame=as_frame) for run, given in each]
        fitted, request = self._require_fitted(), self._request
        smoother, series = best_smoother(fitted), request.table(series, "The series")
        rows = request.history(series, smoother.span + 1, "The series")
        given = request.drivers(drivers, [rows], 0, "each row of the series")
        answer = smoother.answer_smoothly(request.trajectory(rows, given))
        self._warn_of_flaws(answer.flaws, rows, "The series")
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
        rows = self._history(history, fitted.span)
        answer = fitted.samples(*self._start(rows, drivers, steps), paths, seed)
        self._warn_of_flaws(answer.flaws, rows)
        warn_of_samples(answer)
        return grid.shaped(answer.values) if (grid := fitted.labels.grid) else answer.values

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
        model, run = fitted.long_runner, steps or MOST_STEPS
        if fitted.roles.forced and steps is None:
            run = max(0, count_rows(drivers, run) - count_rows(history, 0))
        rows = self._history(history, model.span)
        past, given = self._start(rows, drivers, run)
        past = past if rows else model.history
        self._warn_of_flaws(model.view(past).flaws, rows)
        asked = fitted if model.bare.context > 1 else model  # others only tell what delays add
        found = agreed_spectrum(asked, past if rows else None, given, count, steps is not None)
        exponents = found.spectrum.exponents
        if count and count > len(exponents):
            problem = f"count is {count}, and this model has {len(exponents)} exponents."
            raise InputError(f"{problem} Lower it.")
        if np.isnan(exponents).any():
            message = "The model blew up in its free run, so it has no exponents. They are NaN."
            warn(message, DivergenceWarning)
        elif found.note:
            warn(found.note)
        clock = fitted.history.clock
        return exponents / clock.step if clock else exponents

    def _history(self, history: Data, least: int) -> Rows | None:
        return None if history is None else self._request.history(history, least)

    def _start(
        self, rows: Rows | None, drivers: Data, steps: int, index: Any = None
    ) -> tuple[Trajectory, Array]:
        """Return the past of a free run after those rows, and the drivers of its steps.

        Without rows it follows the training data. `index` has the steps' times, if they are given.
        """
        request = self._request
        if rows is None:
            return self.fitted_.history, request.drivers(drivers, [], steps, "each step", index)
        given = request.drivers(drivers, [rows], steps, "each row of history, each step", index)
        past = request.trajectory(rows, given)
        return past, given[len(past) :]

    def _warn_of_flaws(
        self, flaws: Sequence[Flaw], rows: Rows | None, what: str = "history"
    ) -> None:
        if rows:
            warn_of_flaws(self.fitted_, flaws, Subject(what, rows.timeline.index))

    def save(self, path: PathLike) -> None:
        """Write the fitted model to `path`, for `kernel_ngrc.load`."""
        self._require_fitted()
        write_parts(path, {"estimator": self} | self._parts())

    def _parts(self) -> dict[str, Any]:
        """Return all that its fit has left."""
        return {"fitted": self.fitted_}

    def restore(self, trees: dict[str, Tree], arrays: Arrays) -> None:
        """Take on the fitted parts of a model file, or of a pickle."""
        self.fitted_ = unpack(Fitted, trees["fitted"], arrays)

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def __getstate__(self) -> dict[str, Any]:
        """Pickle a fit as a model file holds it, so that no pickle names our inner modules."""
        state, arrays = dict(vars(self)), Arrays()
        if "fitted_" in state:
            with suppress(InputError):  # it is the user's, and holds what only a pickle can
                trees = {name: pack(part, arrays, name) for name, part in self._parts().items()}
                state = {
                    name: state[name] for name in state if name not in ("fitted_", "_findings")
                }
                state["_archive"] = trees, arrays
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        trees, arrays = state.pop("_archive", None) or (unpickled(state), {})
        vars(self).update(state)
        if trees:
            self.restore(trees, arrays)

    @property
    def n_features_in_(self) -> int:
        """The number of columns in the first argument of `fit`."""
        roles = self.fitted_.roles
        return roles.series if roles.feedback else roles.drivers

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import RegressorTags, Tags, TargetTags  # only scikit-learn calls this

        targets = TargetTags(required=False, multi_output=True)
        return Tags("regressor", targets, regressor_tags=RegressorTags())

    def _require_fitted(self) -> Fitted:
        if not hasattr(self, "fitted_"):
            raise unfitted(f"This {type(self).__name__} is not fitted yet: call fit first.")
        return self.fitted_

    def _require_feedback(self) -> Fitted:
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
