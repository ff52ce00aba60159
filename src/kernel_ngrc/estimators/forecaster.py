"""The methods that users call. They check the arguments, and shape the results."""

from abc import ABC, abstractmethod
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, fields, replace
from math import isqrt
from typing import Any, Self

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.analysis.exponents import agreed_spectrum
from kernel_ngrc.analysis.spectrum import MOST_STEPS
from kernel_ngrc.analysis.volterra_series import volterra_series
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.door import Request, Start, training_set
from kernel_ngrc.data.labels import Key, stacked
from kernel_ngrc.data.rows import Rows, Times, beside, require_same_order
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.tables import is_several, keys_of, parts_beside, table, trajectories
from kernel_ngrc.data.trajectory import Split
from kernel_ngrc.equations.law import Law
from kernel_ngrc.errors import DivergenceWarning, InputError, require_among, unfitted, warn
from kernel_ngrc.estimators.docstrings import with_all_parameters
from kernel_ngrc.estimators.hindcasting import hindcasts, known_before, tracks_of
from kernel_ngrc.estimators.live import Live
from kernel_ngrc.estimators.model_file import packed, unpacked, write_model
from kernel_ngrc.estimators.predicting import one_step_outputs
from kernel_ngrc.estimators.updating import Backlog, with_rows
from kernel_ngrc.limits import require_kind, require_real, require_whole
from kernel_ngrc.metrics.hindcast import Hindcast
from kernel_ngrc.metrics.intervals import Spread
from kernel_ngrc.models.fit import (
    Fit,
    answer,
    request_of,
    strange_drivers,
    warn_of,
    warn_of_many,
    warn_of_path,
    with_late_values,
)
from kernel_ngrc.models.members import best_smoother, best_with_law, long_runner, samples, smoothed
from kernel_ngrc.models.preparation import reduced, repaired, with_reduction, with_repair
from kernel_ngrc.models.reduced import Reduced, Reduction
from kernel_ngrc.recurrences.lapack import one_blas_thread
from kernel_ngrc.storage.files import PathLike

Data = Any  # an array of shape (n,) or (n, d), a DataFrame or a Series, in raw units
_PACKED = ("fitted_", "_findings", "_backlog")  # what a pickle holds as a model file would


@dataclass(eq=False, kw_only=True)
class Forecaster(ABC):
    """The methods of every estimator, and of `Auto`.

    Data are in their own units, with a row for each time step. Those that have labels are aligned
    by them, and only arrays go by position.
    """

    _backlog = None  # type: Backlog | None

    def __init_subclass__(cls) -> None:
        cls.__doc__ = with_all_parameters(cls)

    def fit(self, inputs: Data, targets: Data = None, *, drivers: Data = None) -> Self:
        """Learn to continue a series, or to map inputs to targets.

        Each argument may also be a list with an item for each trajectory, or a panel: a DataFrame
        whose index has the name of a series and then the time. After an error the model is as it
        was.

        Parameters
        ----------
        inputs : array_like or DataFrame of shape (n,) or (n, d)
            The series that is to be continued or, with `targets`, the inputs. A NaN is a value that
            was not measured.
        targets : array_like or DataFrame of shape (n,) or (n, m), optional
            The output for each input. With these nothing is fed back, and `predict` gives the
            results.
        drivers : array_like or DataFrame of shape (n,) or (n, k), optional
            Exogenous covariates, which are given and not forecast. Each may act on the series at
            its own time step.

        Returns
        -------
        self

        Examples
        --------
        >>> from kernel_ngrc import NGRC
        >>> model = NGRC(delays=2, degree=1, ridge=0).fit([1, 1, 2, 3, 5, 8, 13])
        >>> model.forecast(1).round(6)
        array([21.])
        """
        self.fitted_ = self._fit(training_set(inputs, targets, drivers, self._times))
        warn_of(self.fitted_.repairs, self.fitted_.caution)
        return self

    def forecast(
        self,
        steps: int | Data,
        history: Data = None,
        *,
        drivers: Data = None,
        as_frame: bool = False,
    ) -> Any:
        """Forecast in closed loop, with each output fed back as the next input.

        A path that diverges is NaN from there on, with a `DivergenceWarning`.

        Parameters
        ----------
        steps : int or array_like
            The number of time steps. A model in continuous time also takes their times.
        history : array_like or DataFrame of shape (n, d), optional
            The observations from which to start. The default is the end of the training data. A NaN
            at its end has not come in yet, and is forecast too. A panel or a list gives a forecast
            of each series.
        drivers : array_like, DataFrame or dict, optional
            The covariates. An array has a row for each row of any `history`, and then one for each
            step. A dict such as {"K": 1.0} holds each at one value.
        as_frame : bool
            Return a DataFrame with the names of the variables and the times of the steps.

        Returns
        -------
        ndarray or DataFrame of shape (steps,) or (steps, d)
            In the units of the data. A panel has a first axis, or first levels, for its series.

        Examples
        --------
        >>> from kernel_ngrc import NGRC
        >>> model = NGRC(delays=2, degree=1, ridge=0).fit([1, 1, 2, 3, 5, 8, 13])
        >>> model.forecast(2).round(6)
        array([21., 34.])
        >>> model.forecast(2, history=[2, 1]).round(6)
        array([3., 4.])
        """
        keys, starts = self._starts(steps, history, drivers)
        results = []
        for fit, start in starts:
            found = answer(fit, start.past, start.drivers, start.times)
            warn_of_path(fit, found)
            index = start.steps_index() if as_frame else None
            results.append(fit.labels.result(found.values, index))
        return stacked(results, keys)

    def predict(
        self, inputs: Data, history: Data = None, *, drivers: Data = None, as_frame: bool = False
    ) -> Any:
        """Give one output for each input, in open loop.

        Where the series is fed back, each output is the forecast of the next time step.

        Parameters
        ----------
        inputs : array_like or DataFrame of shape (n,) or (n, d)
            They follow `history`, or else the training inputs. If their times follow neither, the
            first outputs lack a past and are NaN.
        history : array_like or DataFrame, optional
            The inputs that came just before.
        drivers : array_like or DataFrame, optional
            The covariates of `history`, of `inputs`, and of the one time step after them.
        as_frame : bool
            Return a DataFrame with the names of the variables and the times of the steps.

        Returns
        -------
        ndarray or DataFrame of shape (n,) or (n, m)
            In the units of the targets.

        Examples
        --------
        >>> from kernel_ngrc import NGRC
        >>> model = NGRC(delays=1, ridge=0).fit([1, 2, 3, 4, 5], [1, 4, 9, 16, 25])
        >>> model.predict([6, 7]).round(6)
        array([36., 49.])
        """
        fitted, outputs, _ = self._predict(inputs, history, drivers)
        index = outputs.timeline.index[outputs.places] if as_frame else None
        return fitted.labels.result(outputs.values[outputs.places], index)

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
        """Backtest: forecast from many starts in the past, each from the observations before it.

        A start that the model was fitted to is refused, unless `refit` is set.

        Parameters
        ----------
        series : array_like or DataFrame of shape (n, d), or a panel, or a list
            The observations before and after the starts.
        start : time or int
            The first time step that is forecast. A number that is not among the times is its
            position.
        steps : int
            The length of each forecast. Only starts that have all their steps count.
        drivers : array_like or DataFrame of shape (n, k), optional
            The covariates of `series`.
        every : int
            The time steps from one start to the next.
        refit : bool or int
            Fit again before each start, or before every so-many-th, to all the earlier
            observations.
        level : float
            The intended coverage of the intervals, if the model has any.

        Returns
        -------
        Hindcast
            The forecasts beside the truth, with their `scores` by lead.

        Examples
        --------
        >>> from kernel_ngrc import NGRC
        >>> wave = np.sin(0.5 * np.arange(60))
        >>> model = NGRC(delays=2, degree=1).fit(wave[:40])
        >>> model.hindcast(wave, start=40, steps=3)
        Hindcast of 3 leads from 18 starts, 40 to 57
        """
        fit = self._require_feedback()
        require_whole("steps", steps, 1)
        require_whole("every", every, 1)
        require_whole("refit", int(refit) if isinstance(refit, bool) else refit, 0)
        require_real("level", level, 1)
        tracks, seen = tracks_of(fit, series, drivers, start, steps, every)
        if seen and not refit:
            raise InputError(
                "The model was fitted to rows from that start on, which would flatter it. Set "
                "`refit`, or fit it to the rows before the start."
            )
        model = self
        if seen and self.spread:  # its search has seen them too
            first = min(track.times[0] for track in tracks)
            model = replace(self).fit_prepared(known_before(tracks, first, fit.labels))

        def fit_before(time: float) -> tuple[Fit, Spread | None]:
            own = model.refitted(known_before(tracks, time, fit.labels)) if refit else model
            return own.fitted_, own.spread

        with one_blas_thread():
            past = Hindcast.joined(
                hindcasts(fit_before, tracks, steps, level, fit.labels, int(refit))
            )
        for rows, _, starts, _ in tracks:
            warn_of(strange_drivers(fit, rows[starts[0] :].drivers))
        warn_of_many(past.paths, "forecasts")
        return past

    def score(self, inputs: Data, targets: Data) -> float:
        """Return the R^2 of `predict`, which scikit-learn's searches maximise.

        Parameters
        ----------
        inputs : array_like or DataFrame of shape (n,) or (n, d)
            As for `predict`.
        targets : array_like or DataFrame of shape (n,) or (n, m)
            The true outputs.

        Returns
        -------
        float
            1 - MSE / variance, as a mean over the targets.

        Examples
        --------
        >>> from kernel_ngrc import NGRC
        >>> model = NGRC(delays=1, ridge=0).fit([1, 2, 3, 4, 5], [1, 4, 9, 16, 25])
        >>> round(model.score([6, 7], [36, 49]), 6)
        1.0
        """
        outputs = self._predict(inputs, None, None)[1]
        given = table(targets, "targets", self._request.expected.series)
        require_same_order(given, outputs.labels)
        truth = beside(given, outputs.timeline, outputs.places, "each input")
        known = np.isfinite(truth + outputs.values).all(axis=1)
        errors = ((outputs.values - truth)[known] ** 2).mean(axis=0)
        spread = truth[known].var(axis=0)
        unexplained = np.divide(errors, spread, out=np.sign(errors), where=spread > 0)
        return float(1 - unexplained.mean())

    def simulate(
        self,
        steps: int,
        paths: int = 1,
        *,
        seed: int | None = 0,
        history: Data = None,
        drivers: Data = None,
    ) -> Array:
        """Draw sample paths, with the noise that the model leaves unexplained.

        Noise in the dynamics is fed back. Noise of observation is only added, where the model can
        tell the two apart.

        Parameters
        ----------
        steps : int
            The length of each path.
        paths : int
            The number of paths.
        seed : int or None
            Of the noise. None draws anew at each call.
        history : array_like or DataFrame of shape (n, d), optional
            As for `forecast`.
        drivers : array_like, DataFrame or dict, optional
            As for `forecast`.

        Returns
        -------
        ndarray of shape (paths, steps, d)
            In the units of the data.

        Examples
        --------
        >>> from kernel_ngrc import NGRC
        >>> walk = np.random.default_rng(0).normal(size=100).cumsum()
        >>> NGRC(delays=1, degree=1).fit(walk).simulate(12, paths=50).shape
        (50, 12, 1)
        """
        require_whole("steps", steps, 0)
        fitted, start = self._start(steps, history, drivers)
        require_whole("paths", paths, 1, limits.VALUES // (fitted.roles.series * max(steps, 1)))
        if seed is not None:
            require_whole("seed", seed, 0, 2**63)
        found = samples(fitted, start.past, start.drivers, paths, seed)
        warn_of(*found.notes)
        warn_of_many(found.values, "paths")
        return fitted.labels.grid.shaped(found.values) if fitted.labels.grid else found.values

    def equations(self) -> dict[str, str]:
        """Write the model as equations, in the units of the data and the syntax of a config.

        Returns
        -------
        dict of str
            For each variable, its derivative if the model is in continuous time, or else its next
            value.

        Examples
        --------
        >>> from kernel_ngrc import NGRC
        >>> model = NGRC(delays=1, degree=1, ridge=0).fit(0.5 ** np.arange(8))
        >>> list(model.equations())
        ['x']
        """
        return self._law().equations()

    def coefficients(self) -> Any:
        """Return the weights of `equations`.

        Returns
        -------
        DataFrame of shape (terms, d)
            A row for each term, and a column for each variable.

        Examples
        --------
        >>> from kernel_ngrc import NGRC
        >>> series = [0.3]
        >>> for _ in range(200):
        ...     series.append(4 * series[-1] * (1 - series[-1]))
        >>> model = NGRC(delays=1, degree=2, ridge=0).fit(series)
        >>> model.coefficients().round(6).loc[["x", "x^2"], "x"].tolist()
        [4.0, -4.0]
        """
        import pandas as pd

        law = self._law()
        return pd.DataFrame(law.weights, pd.Index(law.terms, name="term"), law.variables)

    def volterra_series(self, delays: int = 12) -> tuple[Array, Array]:
        """Give the first two Volterra kernels of the model's one-step map, in the units of the
        data.

        They are its gradient and its Hessian, around a history that rests at the training mean. The
        inputs are any series that is fed back, and then the drivers. A model that looks up
        analogues has none, and an ensemble leaves such members out.

        Parameters
        ----------
        delays : int
            The number of lags. Lag 0 is the latest input, and comes first.

        Returns
        -------
        first : ndarray of shape (delays, inputs, outputs)
            The slope of each output in each lagged input.
        second : ndarray of shape (delays, inputs, delays, inputs, outputs)
            A term w u(t) u(t - 9) gives w at lags 0 and 9, and w u(t)^2 gives 2 w at lags 0 and 0.

        Examples
        --------
        >>> from kernel_ngrc import NGRC
        >>> series = [0.3]
        >>> for _ in range(200):
        ...     series.append(4 * series[-1] * (1 - series[-1]))
        >>> model = NGRC(delays=1, degree=2, ridge=0).fit(series)
        >>> first, second = model.volterra_series(delays=1)
        >>> second.round(3).item()
        -8.0
        """
        fitted = self._require_fitted()
        require_whole(
            "delays", delays, 1, isqrt(limits.VALUES // fitted.roles.series) // fitted.roles.inputs
        )
        return volterra_series(fitted, delays)

    def smooth(self, series: Data, *, drivers: Data = None, as_frame: bool = False) -> Any:
        """Remove the noise of observation, by finding the likeliest path under the model.

        Each value is estimated from those before and after it.

        Parameters
        ----------
        series : array_like or DataFrame of shape (n,) or (n, d), or a list of them
            The noisy observations.
        drivers : array_like or DataFrame of shape (n, k), optional
            The covariates of `series`.
        as_frame : bool
            Return a DataFrame with the names of the variables and the times of the steps.

        Returns
        -------
        ndarray, DataFrame or list
            The path, in the shape and the units of `series`.

        Examples
        --------
        >>> from kernel_ngrc import ContinuousNGRC
        >>> decay = np.exp(-0.02 * np.arange(200))
        >>> noisy = decay + np.random.default_rng(0).normal(0, 0.02, 200)
        >>> smooth = ContinuousNGRC(degree=1).fit(noisy).smooth(noisy)
        >>> bool(np.std(smooth - decay) < 0.005)
        True
        """
        if is_several(series):
            keys = keys_of(series, trajectories(series, "The series"))
            each = zip(series, parts_beside(drivers, series, keys, "drivers"), strict=True)
            return [self.smooth(run, drivers=given, as_frame=as_frame) for run, given in each]
        fitted = self._require_fitted()
        request = self._request
        smoother = best_smoother(fitted)
        rows = request.rows(series, "The series", smoother.model.span + 1)
        given = request.trajectory(rows, request.drivers(drivers, rows, 0), "The series")
        found = smoothed(smoother, given)
        warn_of(*found.notes)
        values = found.values[rows.places]
        if as_frame:
            return fitted.labels.frame(values, rows.timeline.index[rows.places])
        return values[:, 0] if np.ndim(series) == 1 else values

    def lyapunov_spectrum(
        self,
        count: int | None = None,
        steps: int | None = None,
        *,
        history: Data = None,
        drivers: Data = None,
    ) -> Array:
        """Measure the model's Lyapunov exponents along its own free run.

        Parameters
        ----------
        count : int, optional
            The number of exponents that are wanted.
        steps : int, optional
            The length of the run. By default it lasts a few seconds at most.
        history : array_like or DataFrame of shape (n, d), optional
            As for `forecast`.
        drivers : array_like, DataFrame or dict, optional
            As for `forecast`.

        Returns
        -------
        ndarray of shape (count,)
            The largest first, per unit of the data's time.

        Examples
        --------
        The logistic map has the exponent ln 2.

        >>> from kernel_ngrc import NGRC
        >>> series = [0.3]
        >>> for _ in range(200):
        ...     series.append(4 * series[-1] * (1 - series[-1]))
        >>> model = NGRC(delays=1, degree=2, ridge=0).fit(series)
        >>> model.lyapunov_spectrum(steps=2000).round(2)
        array([0.69])
        """
        roles = self._require_feedback().roles
        if count is not None:
            require_whole("count", count, 1)
        if steps is not None:
            require_whole("steps", steps, 1, limits.VALUES // roles.inputs)
        run = steps or MOST_STEPS
        if roles.forced and steps is None:
            rows = self._request.driver_table(drivers, run).values
            run = max(0, len(rows) - (0 if history is None else len(history)))
        fitted, start = self._start(run, history, drivers)
        runner = long_runner(fitted)
        if history is not None and len(start.past) < runner.model.span:
            raise InputError(
                f"history has {len(start.past)} rows. Give at least {runner.model.span}."
            )
        asked = fitted if runner.model.bare.context > 1 else runner  # others tell what delays add
        found = agreed_spectrum(asked, start.past, start.drivers, count, steps is not None)
        exponents = found.spectrum.exponents
        if count and count > len(exponents):
            problem = f"count is {count}, and this model has {len(exponents)} exponents."
            raise InputError(f"{problem} Lower it.")
        if np.isnan(exponents).any():
            message = "The model blew up in its free run, so it has no exponents. They are NaN."
            warn(message, DivergenceWarning)
        else:
            warn_of(found.note)
        return exponents / fitted.history.clock.step if fitted.history.clock else exponents

    def start(self, history: Data = None, drivers: Data = None) -> Live:
        """Return a state for the caller to step, as in a control loop.

        Parameters
        ----------
        history : array_like or DataFrame of shape (n, d), optional
            The observations from which to start. The default is the end of the training data.
        drivers : array_like or DataFrame of shape (n, k), optional
            The covariates of `history`.

        Returns
        -------
        Live
            It has `observe`, `forecast` and `jacobian`, and keeps the weights that the model has
            now.

        Examples
        --------
        >>> from kernel_ngrc import NGRC
        >>> model = NGRC(delays=2, degree=1, ridge=0).fit([1, 1, 2, 3, 5, 8, 13])
        >>> state = model.start()
        >>> error = state.observe(21)
        >>> state.forecast(1).round(6)
        array([34.])
        """
        if history is None and drivers is not None:
            raise InputError("`drivers` are those of `history`. Give both, or neither.")
        if history is None and self._require_feedback().roles.driven:
            drivers = self.fitted_.history.drivers[:0]
        fitted, start = self._start(0, history, drivers)
        expected = self._suited(history)._request.expected
        return Live(fitted, expected, start.past, self.spread)

    def partial_fit(self, rows: Data, drivers: Data = None, forgetting: float = 1.0) -> Self:
        """Learn from further observations too, at a cost that does not grow with those before.

        The scaling and any landmarks stay those of `fit`. After an error the model is as it was.

        Parameters
        ----------
        rows : array_like or DataFrame of shape (n, d), or one row
            What follows the data so far or, where nothing is fed back, the inputs. Nothing is
            learned from a window that reaches a NaN or a gap in time. Times that the model has
            passed are refused.
        drivers : array_like or DataFrame of shape (n, k), optional
            Their covariates or, where nothing is fed back, their targets.
        forgetting : float
            In (0, 1]. With each time step, all the earlier ones count for this much of what they
            did.

        Returns
        -------
        self

        Examples
        --------
        >>> from kernel_ngrc import NGRC
        >>> model = NGRC(delays=2, degree=1, ridge=0).fit([1, 1, 2, 3, 5, 8, 13])
        >>> model.partial_fit([21, 34]).forecast(1).round(6)
        array([55.])
        """
        backlog = self._backlog
        if not (backlog and backlog.goes_on(self.fitted_, forgetting)):
            backlog = Backlog.of(self._require_fitted(), forgetting)
        if longer := backlog.with_row(rows, drivers):
            self._backlog = longer
        else:
            self.fitted_ = with_rows(self._require_fitted(), rows, drivers, forgetting)
        return self

    def save(self, path: PathLike) -> None:
        """Write the fitted model to a file, which `kernel_ngrc.load` reads.

        Parameters
        ----------
        path : str or Path
            The file is an .npz archive of plain arrays, and holds no pickle.

        Examples
        --------
        >>> model.save("model.npz")  # doctest: +SKIP
        """
        write_model(path, *packed({"estimator": self} | self._parts()))

    # scikit-learn's protocol

    def check(self) -> None:
        """Raise ParameterError if an argument is inadmissible, whatever the data."""
        for field in fields(self):
            require_kind(field.name, getattr(self, field.name), field.type)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the constructor's arguments, as in scikit-learn.

        Parameters
        ----------
        deep : bool
            Add those of an estimator among them, under names such as `estimator__degree`.

        Returns
        -------
        dict

        Examples
        --------
        >>> from kernel_ngrc import NGRC
        >>> NGRC(degree=3).get_params()["degree"]
        3
        """
        params = {field.name: getattr(self, field.name) for field in fields(self)}
        return params | _inner_params(params) if deep else params

    def set_params(self, **params: Any) -> Self:
        """Change arguments, as in scikit-learn. They take effect at the next `fit`.

        Parameters
        ----------
        **params
            New values, by the names that `get_params` gives.

        Returns
        -------
        self

        Examples
        --------
        >>> from kernel_ngrc import NGRC
        >>> NGRC().set_params(degree=3).degree
        3
        """
        known = self.get_params(deep=False)
        # An estimator that is given here takes the inner arguments that are given with it.
        known |= {name: value for name, value in params.items() if name in known}
        known |= _inner_params(known)
        require_among(params, known, f"{type(self).__name__} has no '{{}}'.")
        for name, value in sorted(params.items()):
            if "__" in name:
                outer, inner = name.split("__", 1)
                getattr(self, outer).set_params(**{inner: value})
            else:
                setattr(self, name, value)
        return self

    @property
    def n_features_in_(self) -> int:
        """The number of columns in the first argument of `fit`."""
        roles = self.fitted_.roles
        return roles.series if roles.feedback else roles.drivers

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import RegressorTags, Tags, TargetTags  # only scikit-learn calls this

        targets = TargetTags(required=False, multi_output=True)
        tags = Tags("regressor", targets, regressor_tags=RegressorTags())
        tags.input_tags.allow_nan = True
        return tags

    # Fitting, which a subclass gives or adapts

    @abstractmethod
    def _fit(self, data: TrainingSet) -> Fit:
        """Do the work of `fit`."""

    def fit_prepared(self, data: TrainingSet) -> Self:
        """Do what `fit` does, for data that have been checked already."""
        self.fitted_ = self._fit(data)
        return self

    def refitted(self, data: TrainingSet) -> Self:
        """Return a copy with the same hyperparameters, fitted to data that are repaired alike."""
        other = copy(self)
        old = self.fitted_
        seen = repaired(data, old.repair)
        if isinstance(old.model, Reduced):
            count = len(old.model.reduction.axes)
            lags = min(len(old.model.reduction.memory), *seen.extent.pairs)
            reduction = Reduction.of(seen, count).with_rest(seen.paths, lags)
            fit = with_reduction(other._fit_again(reduced(seen, reduction)), reduction, seen)
        else:
            fit = other._fit_again(seen)
        other.fitted_ = with_repair(fit, old.repair, data)
        return other

    def _fit_again(self, data: TrainingSet) -> Fit:
        return self._fit(data)

    @property
    def _times(self) -> Times:
        """The times that it can be fitted to."""
        return "even"

    @property
    def spread(self) -> Spread | None:
        """What its intervals rest on, if it has any."""
        return None

    # From a caller's arguments to a fit's arrays

    def _require_fitted(self) -> Fit:
        if not hasattr(self, "fitted_"):
            raise unfitted(f"This {type(self).__name__} is not fitted yet: call fit first.")
        backlog = self._backlog
        if backlog and backlog.fit is self.fitted_:
            self.fitted_ = backlog.applied()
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
        return request_of(self._require_fitted())

    def _start(
        self, steps: int | Data, history: Data, drivers: Data, name: str = ""
    ) -> tuple[Fit, Start]:
        """Check the arguments of one free run, and return it with the fit that takes its columns.

        Without a history, it follows the series of that `name` in the panel, or else the last one.
        The model's own forecasts stand in for the values that have not come in.
        """

        suited = self._suited(history)
        fitted = suited._require_feedback()
        if not np.ndim(steps):
            require_whole("steps", steps, 0, limits.VALUES // fitted.roles.series)
        start = suited._request.of_series(name).start(steps, history, drivers, fitted.model.span)
        return fitted, start._replace(past=with_late_values(fitted, start.past))

    def _starts(
        self, steps: int | Data, history: Data, drivers: Data
    ) -> tuple[list[Key], list[tuple[Fit, Start]]]:
        """Do that for each series of the history or of the panel. Return their keys too."""
        panel = self._require_fitted().labels.panel
        if history is None and panel:
            keys = {past.rows.name: past.key for past in panel}
            parts = dict.fromkeys(keys)
        else:
            parts = trajectories(history, "history")
            keys = keys_of(history, parts)
        each = zip(parts, parts_beside(drivers, history, keys, "drivers"), strict=True)
        starts = [self._start(steps, parts[name], given, name) for name, given in each]
        return list(keys.values()), starts

    def _predict(self, inputs: Data, history: Data, drivers: Data) -> tuple[Fit, Rows, Split]:

        fitted = self._suited(history)._require_fitted()
        return fitted, *one_step_outputs(fitted, inputs, history, drivers)

    def _law(self) -> Law:
        _, law = best_with_law(self._require_fitted())
        warn_of(law.caution)
        return law

    # Saving and copying

    def _parts(self) -> dict[str, Any]:
        """Return all that its fit has left."""
        return {"fitted": self._require_fitted()}

    def restore(self, parts: dict[str, Any]) -> None:
        """Take on the fitted parts of a model file, or of a pickle."""
        self.fitted_ = parts["fitted"]

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def __getstate__(self) -> dict[str, Any]:
        """Pickle a fit as a model file holds it, so that no pickle names our inner modules."""
        state = dict(vars(self))
        if "fitted_" in state:
            with suppress(InputError):  # it is the user's, and holds what only a pickle can
                archive = packed(self._parts())
                state = {name: value for name, value in state.items() if name not in _PACKED}
                state["_archive"] = archive
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        header, arrays = state.pop("_archive", ({}, {}))
        vars(self).update(state)
        if header:
            self.restore(unpacked(header, arrays, Forecaster))


def _inner_params(params: dict[str, Any]) -> dict[str, Any]:
    return {
        f"{name}__{key}": inner
        for name, value in params.items()
        if isinstance(value, Forecaster)
        for key, inner in value.get_params().items()
    }
