"""The methods that users call. They check the arguments, and shape the results."""

from abc import ABC, abstractmethod
from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np

from kernel_ngrc.data.labels import stacked
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.splits import Split
from kernel_ngrc.errors import InputError
from kernel_ngrc.estimators.explaining import Explaining
from kernel_ngrc.estimators.hindcasting import (
    Fit,
    Track,
    first_row,
    has_seen,
    hindcasts,
    known_before,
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
from kernel_ngrc.frames.panels import keys_of, parts_beside, trajectories
from kernel_ngrc.frames.rows import Rows, beside
from kernel_ngrc.frames.tables import table
from kernel_ngrc.frames.training import training_set
from kernel_ngrc.metrics.hindcast import Hindcast
from kernel_ngrc.models.fitted import Fitted
from kernel_ngrc.models.reduced import Reduced, Reduction, reduced
from kernel_ngrc.models.repaired import Repaired, behind, repaired
from kernel_ngrc.recurrences.threads import one_blas_thread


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
        self._panel = {past.rows.name: past for past in data.panel}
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

        A model of a named panel forecasts all its series, and so does a `history` that is a panel
        or a list. The result then has a first axis, or first levels, for the series.
        """
        keys, starts = self._starts(steps, history, drivers)
        results = []
        for fitted, start in starts:
            answer = fitted.answer(start.past, start.drivers, start.times)
            warn_of_path(fitted, answer)
            index = start.steps_index() if as_frame else None
            results.append(fitted.labels.result(answer.values, index))
        return stacked(results, keys)

    def predict(
        self, inputs: Data, history: Data = None, *, drivers: Data = None, as_frame: bool = False
    ) -> Any:
        """Predict the target at each of `inputs`, which follow the training inputs or `history`.

        Where the series is fed back the target is the next row, so these are one-step forecasts.
        `drivers` then has a row for each row of `history` and `inputs`, and for that next one.
        If their times follow neither, the first outputs lack a past, and are NaN.
        """
        fitted, outputs, _ = self._predict(inputs, history, drivers)
        index = outputs.timeline.index[outputs.places] if as_frame else None
        return fitted.labels.result(outputs.values[outputs.places], index)

    def _predict(self, inputs: Data, history: Data, drivers: Data) -> tuple[Fitted, Rows, Split]:

        suited = self._suited(history)
        fitted = suited._require_fitted()
        return fitted, *one_step_outputs(fitted, suited._request, inputs, history, drivers)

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
            series: The rows before and after the starts, of one series, a panel or a list.
                `drivers` has a row for each.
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
        parts = trajectories(series, "The series")
        given = parts_beside(drivers, series, list(parts), "drivers")
        tracks = []
        seen = False
        for name, key, own in zip(parts, keys_of(series, parts), given, strict=True):
            request = self._request_of(name)
            placed = request.rows(parts[name], "The series", 2)
            rows = request.trajectory(placed, request.drivers(own, placed, 0), "The series")
            rows = replace(rows, lattice=fitted.roles.lattice, name=name)
            starts = schedule(rows, first_row(start, placed), steps, every, fitted.span)
            tracks.append(Track(rows, placed.timeline, starts, key))
            seen |= has_seen(request, tracks[-1])
        if seen and not refit:
            raise InputError(
                "The model was fitted to rows from that start on, which would flatter it. Set "
                "`refit`, or fit it to the rows before the start."
            )
        model = self
        if seen and self._spread:  # its search has seen them too
            first = min(track.times[0] for track in tracks)
            model = replace(self).fit_prepared(known_before(tracks, first, fitted.labels))

        def fit_before(time: float) -> Fit:
            own = model.refitted(known_before(tracks, time, fitted.labels)) if refit else model
            return own.fitted_, own._spread

        with one_blas_thread():
            found = hindcasts(fit_before, tracks, steps, level, fitted.labels, int(refit))
        for rows, _, starts, _ in tracks:
            warn_of(*fitted.strange_drivers(rows[starts[0] :].drivers))
        past = Hindcast.joined(found)
        warn_of_many(past.paths, "forecasts")
        return past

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
