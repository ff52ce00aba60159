"""The methods that users call. They check the arguments, and shape the results."""

from abc import ABC, abstractmethod
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import InputError
from kernel_ngrc.estimators.explaining import Explaining
from kernel_ngrc.estimators.hindcasting import (
    Fit,
    beside_the_truth,
    first_row,
    has_seen,
    run_from_starts,
    schedule,
)
from kernel_ngrc.estimators.holder import Data
from kernel_ngrc.estimators.in_the_loop import InTheLoop
from kernel_ngrc.estimators.parameters import require_real, require_whole
from kernel_ngrc.estimators.predicting import one_step_outputs
from kernel_ngrc.estimators.user_warnings import (
    warn_of,
    warn_of_many,
    warn_of_path,
)
from kernel_ngrc.frames.requests import last_of_panel
from kernel_ngrc.frames.rows import Rows, beside
from kernel_ngrc.frames.tables import table
from kernel_ngrc.frames.training import training_set
from kernel_ngrc.metrics.hindcast import Hindcast
from kernel_ngrc.models.fitted import Fitted
from kernel_ngrc.models.reduced import Reduced, Reduction, reduced
from kernel_ngrc.models.repaired import Repaired, behind, repaired
from kernel_ngrc.recurrences.threads import one_blas_thread


@dataclass(eq=False, kw_only=True)
class Forecaster(Explaining, InTheLoop, ABC):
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
        data = training_set(inputs, targets, drivers, self._times)
        self.fit_prepared(data)
        warn_of(self.fitted_.repairs, self.fitted_.caution)
        return self

    def fit_prepared(self, data: TrainingSet) -> Self:
        """Do what `fit` does, for data that have been checked already."""
        self.fitted_ = self._fit(data)
        return self

    def refitted(self, data: TrainingSet) -> Self:
        """Return a copy with the same hyperparameters, fitted to data that are repaired alike."""
        other = copy(self)
        outer = self.fitted_
        given = data
        inner = outer
        if isinstance(outer, Repaired):
            data = repaired(given, outer.repair)
            inner = outer.model
        if isinstance(inner, Reduced):
            count = len(inner.reduction.axes)
            lags = len(inner.reduction.memory)
            reduction = Reduction.of(data, count).with_rest(
                data.paths, min(lags, min(data.extent.pairs))
            )
            fitted: Fitted = Reduced.around(
                other._fit_again(reduced(data, reduction)), reduction, data
            )
        else:
            fitted = other._fit_again(data)
        fitted = other._held(fitted, data)
        other.fitted_ = (
            behind(outer.repair, fitted, given) if isinstance(outer, Repaired) else fitted
        )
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
        A NaN at the end of `history` has not come in yet, and its own forecast stands in for it.
        If the path diverges it is NaN from there on, with a DivergenceWarning.
        """
        fitted, start = self._start(steps, history, drivers)
        answer = fitted.answer(start.past, start.drivers, start.times)
        warn_of_path(fitted, answer)
        if as_frame:
            return fitted.labels.frame(answer.values, start.steps_index())
        return fitted.labels.array(answer.values)

    def predict(
        self, inputs: Data, history: Data = None, *, drivers: Data = None, as_frame: bool = False
    ) -> Any:
        """Predict the target at each of `inputs`, which follow the training inputs or `history`.

        Where the series is fed back the target is the next row, so these are one-step forecasts.
        `drivers` then has a row for each row of `history` and `inputs`, and for that next one.
        If their times follow neither, the first outputs lack a past, and are NaN.
        """
        fitted, outputs = self._predict(inputs, history, drivers)
        values = outputs.values[outputs.places]
        if as_frame:
            return fitted.labels.frame(values, outputs.timeline.index[outputs.places])
        return fitted.labels.array(values)

    def _predict(self, inputs: Data, history: Data, drivers: Data) -> tuple[Fitted, Rows]:
        history, drivers = last_of_panel(history, drivers)
        suited = self._suited(history)
        return suited._require_fitted(), one_step_outputs(
            suited.fitted_, suited._request, inputs, history, drivers
        )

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
            start: The first row that is forecast: its time or, if it is none of those, its number.
            every: The rows from one start to the next. Only starts with all their steps count.
            refit: Learn again from the rows before each start, or before every so-many-th.
            level: Of the intervals, if the model has any.
        """
        fitted = self._require_feedback()
        require_whole("steps", steps, 1)
        require_whole("every", every, 1)
        require_whole("refit", int(refit) if isinstance(refit, bool) else refit, 0)
        require_real("level", level, 1)
        given = self._request.rows(series, "The series", 2)
        rows = self._request.trajectory(
            given, self._request.drivers(drivers, given, 0), "The series"
        )
        rows = replace(rows, lattice=fitted.roles.lattice)
        wanted = schedule(rows, first_row(start, given), steps, every, level)
        if (first := int(wanted.starts[0])) < fitted.span:
            raise InputError(f"start is row {first}, and this model needs {fitted.span} before it.")
        model = self
        if has_seen(fitted, rows, given.timeline, first):
            if not refit:
                raise InputError(
                    "The model was fitted to rows from that start on, which would flatter it. Set "
                    "`refit`, or fit it to the rows before the start."
                )
            if self._spread:  # its search has seen them too
                known = TrainingSet.of([rows.until(first)], labels=fitted.labels)
                model = replace(self).fit_prepared(known)

        def fit_for(row: int) -> Fit:
            known = TrainingSet.of([rows.until(row)], labels=fitted.labels) if refit else None
            own = model.refitted(known) if known else model
            return own.fitted_, own._spread

        with one_blas_thread():
            found = run_from_starts(fit_for, rows, wanted, int(refit) or len(wanted.starts))
        warn_of(*fitted.strange_drivers(rows[first:].drivers))
        warn_of_many(found[0], "forecasts")
        return beside_the_truth(found, rows, wanted, fitted.labels, given.timeline)

    def score(self, inputs: Data, targets: Data) -> float:
        """Return the R^2 of `predict(inputs)`, as a mean over the targets.

        scikit-learn maximises it.
        """
        outputs = self._predict(inputs, None, None)[1]
        given = table(targets, "targets", self._request.expected.series)
        truth = beside(given, outputs.timeline, outputs.places, "each input")
        known = np.isfinite(truth + outputs.values).all(axis=1)
        errors = ((outputs.values - truth)[known] ** 2).mean(axis=0)
        spread = truth[known].var(axis=0)
        unexplained = np.divide(errors, spread, out=np.sign(errors), where=spread > 0)
        return float(1 - unexplained.mean())

    @property
    def n_features_in_(self) -> int:
        """The number of columns in the first argument of `fit`."""
        return self._width

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import RegressorTags, Tags, TargetTags  # only scikit-learn calls this

        targets = TargetTags(required=False, multi_output=True)
        tags = Tags("regressor", targets, regressor_tags=RegressorTags())
        tags.input_tags.allow_nan = True
        return tags
