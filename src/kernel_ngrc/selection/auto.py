"""The whole search as an estimator."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from typing import Annotated, Any, Self

import numpy as np
from joblib import parallel_config

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.door import Start, training_set
from kernel_ngrc.data.labels import Label, stacked
from kernel_ngrc.data.rows import Times
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Split
from kernel_ngrc.equations.prior import Given, Prior
from kernel_ngrc.errors import FitError, InputError, warn
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.estimators.forecaster import Data, Forecaster
from kernel_ngrc.estimators.model_file import read_model, unpacked
from kernel_ngrc.limits import ParameterError, blaming_the_prior, require_real, require_whole
from kernel_ngrc.metrics.intervals import Spread, central
from kernel_ngrc.models.ensemble import Ensemble
from kernel_ngrc.models.fit import Fit, answer, warn_of, warn_of_path
from kernel_ngrc.models.members import members
from kernel_ngrc.models.quantities import Declared, Quantities
from kernel_ngrc.models.readout import LinearReadout
from kernel_ngrc.recurrences.lapack import one_blas_thread
from kernel_ngrc.selection.candidates import Candidate
from kernel_ngrc.selection.contest import Contest
from kernel_ngrc.selection.default_search import DefaultSearch
from kernel_ngrc.selection.defaults import search_around
from kernel_ngrc.selection.folds import TrainingData, default_warmup, shortness_note
from kernel_ngrc.selection.portfolio import PROBES, Effort, portfolio
from kernel_ngrc.selection.recommendation import Findings, Recommendation, recommend, refit_ensemble
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.shape import Shape
from kernel_ngrc.selection.spelled_out import search
from kernel_ngrc.selection.trials import Record, failure, given_candidates
from kernel_ngrc.selection.validation import Validation
from kernel_ngrc.storage.archive import FUNCTION
from kernel_ngrc.storage.files import PathLike

_UNEVEN = (
    "The times are uneven, so the models that need even steps are left out, and ContinuousNGRC "
    "stands alone beside the mean and the last value. To try them all, resample the data."
)


@dataclass(eq=False, kw_only=True)
class Auto(Forecaster):
    """Tries a portfolio of estimators by cross-validation, and forecasts with an ensemble of the
    best.

    Parameters
    ----------
    horizon : int, optional
        The time steps ahead that matter. Candidates are ranked by forecasts of that length. By
        default it is chosen from the data.
    estimator : Estimator, optional
        Search only this one, and take its winner. Arguments that differ from its defaults are kept.
    grid : dict or list of dict, optional
        The values to try of some arguments of `estimator`, in place of its default search. Every
        candidate is then scored in full, whatever the `effort`.
    effort : {"quick", "normal", "thorough"}
        How far down the table of candidates to go.
    n_jobs : int
        The threads that search, or -1 for one on each core. Any number gives the same model.
    repair : bool
        Mask outliers, with a warning, and measure each series of a panel in its own size, where
        validation gains by that. A `grid` always takes the data as they are.
    quantity : {"amount", "total", "angle", "signed"} or dict, optional
        What every variable is, or what some are. An amount is never negative, a total never falls,
        an angle wraps at 360, and a signed one is free. By default counts are amounts, and a
        variable that clearly wraps is an angle.
    targets : list, optional
        The variables by whose errors the models are chosen. All are still forecast.
    prior : dict or callable, optional
        Your own imperfect model, as `NGRC` takes it. Models that correct it compete with those that
        ignore it, and it is a baseline too.

    Attributes
    ----------
    leaderboard_ : DataFrame
        What was tried, with the members of the ensemble first. Lower scores are better.
    best_estimator_ : Estimator
        The member with the most weight, fitted to all the data.

    Examples
    --------
    >>> wave = np.sin(0.5 * np.arange(103))
    >>> np.allclose(Auto().fit(wave[:100]).forecast(3), wave[100:])
    True
    """

    horizon: Annotated[int, partial(require_whole, least=1, most=limits.VALUES)] | None = None
    estimator: Estimator | None = None
    grid: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None
    effort: Effort = "normal"
    n_jobs: int | None = 1
    repair: bool = True
    quantity: Declared = None
    targets: Sequence[Label] | None = None
    prior: Given = None

    def check(self) -> None:
        super().check()
        whole = isinstance(self.n_jobs, Integral) and not isinstance(self.n_jobs, bool)
        if self.n_jobs is not None and not (whole and self.n_jobs != 0):
            problem = f"must be a number of threads, or -1 for all the cores: got {self.n_jobs!r}."
            raise ParameterError("n_jobs", problem)
        given = self.estimator is not None or self.grid is not None
        if given and not isinstance(self.estimator, Estimator):
            problem = f"must be an estimator such as NGRC(): got {self.estimator!r}."
            raise ParameterError("estimator", problem)

    @property
    def _times(self) -> Times:
        if self.estimator is None:
            return "either"
        return "even" if getattr(self.estimator, "needs_even_steps", True) else "any"

    @property
    def _searched(self) -> Estimator | None:
        """The one estimator that it searches, with any prior."""
        if self.estimator is None or self.prior is None:
            return self.estimator
        return replace(self.estimator, prior=self.prior)

    def _fit(self, data: TrainingSet) -> Fit:
        self.check()
        if (rows := min(data.extent.lengths)) < limits.LEAST_ROWS:
            raise InputError(
                f"{data.extent.blame(data.extent.shortest)}There are {rows} rows, and a search "
                f"needs {limits.LEAST_ROWS}. Give more."
            )
        if self.prior is not None:
            with blaming_the_prior():
                Prior.for_columns(self.prior, data.labels, data.roles)
        if searched := self._searched:
            searched.check()
            searched.check_columns(data.labels, data.roles)
            data = data.on(searched.lattice(data.roles))
        if self.targets is not None:
            data = replace(data, labels=data.labels.scoring(self.targets, data.roles.series))
        run = self._run_defaults if self.grid is None else self._run_grid
        # One BLAS thread, as the workflow's jobs have. More would round differently.
        threads = parallel_config("threading", n_jobs=int(self.n_jobs or 1))
        with threads, one_blas_thread():
            found = run(data)
        return self.adopt(found).fitted_

    def _run_defaults(self, whole: TrainingSet) -> Recommendation:
        if note := shortness_note(whole.extent):
            warn(note)
        searched = self._searched
        if searched is None and whole.roles.uneven:
            warn(_UNEVEN)
        table = search_around(searched) if searched else portfolio(self.effort)
        prior = None if searched else self.prior  # a searched estimator carries its own
        stages = DefaultSearch(whole, self.horizon, self.repair, self.quantity, prior)
        contest = stages.run(table[:1] if searched else PROBES, table)
        return stages.recommend(contest, blended=searched is None)

    def _run_grid(self, whole: TrainingSet) -> Recommendation:
        searched = self._searched
        assert searched is not None
        candidates = given_candidates(searched, self.grid)
        record = Record.of(type(searched), searched.get_params(deep=False), candidates)
        # Where whole trajectories are held out, they make room for the longest window.
        longest = max(record.build(trial).least_history for trial in record.trials)
        if default_warmup(whole.extent) < longest <= min(whole.extent.lengths) // 2:
            whole = replace(whole, warmup=longest)
        quantities = Quantities.of(whole, self.quantity, assume=False)
        data = TrainingData.of(whole)
        best = search(record, data, Scorer("horizons", horizon=self.horizon), prune=False)
        if best is None:
            raise FitError(failure([record]))
        # The winner's forecasts on the same folds give its intervals.
        contest = Contest(Validation(whole, data.pieces, Shape(whole, self.horizon).horizon))
        contest.run([(record.name, Candidate(record.build(best), rows=limits.VALUES))])
        contest.records = [record]
        contest.contenders = [one._replace(record=record, trial=best) for one in contest.contenders]
        fitted, findings = recommend(contest, whole, blended=False)
        findings = findings._replace(spread=findings.spread._replace(quantities=quantities))
        return Recommendation(replace(fitted, quantities=quantities), findings)

    def adopt(self, found: Recommendation) -> Self:
        """Take the outcome of a search."""
        self.fitted_, self._findings = found
        self._findings.estimators[0].fitted_ = members(self.fitted_)[0]
        return self

    def _parts(self) -> dict[str, Any]:
        return super()._parts() | self._findings._asdict()

    def restore(self, parts: dict[str, Any]) -> None:
        findings = Findings._make(parts[name] for name in Findings._fields)
        self.adopt(Recommendation(parts["fitted"], findings))

    @property
    def spread(self) -> Spread:
        return self._findings.spread

    @property
    def choice(self) -> dict[str, Any]:
        return self._findings.choice

    @property
    def _ensemble(self) -> Ensemble:
        assert isinstance(self.fitted_.model.core, Ensemble)
        return self.fitted_.model.core

    def refit(self, inputs: Data, targets: Data = None, *, drivers: Data = None) -> Self:
        """Fit the same members, with the same hyperparameters, to other data. Nothing is searched.

        The leaderboard and the errors behind `quantiles` stay those of the search. After an error
        the model is as it was.

        Parameters
        ----------
        inputs : array_like or DataFrame of shape (n,) or (n, d)
            As for `fit`, with the same variables as before.
        targets : array_like or DataFrame of shape (n,) or (n, m), optional
            As for `fit`.
        drivers : array_like or DataFrame of shape (n,) or (n, k), optional
            As for `fit`.

        Returns
        -------
        self

        Examples
        --------
        >>> walk = np.random.default_rng(0).normal(size=120).cumsum()
        >>> model = Auto(horizon=4, effort="quick").fit(walk[:100])
        >>> model.refit(walk).forecast(4).shape
        (4,)
        """
        fitted = self._require_fitted()
        roles = fitted.roles
        if (targets is None, drivers is not None) != (roles.feedback, roles.driven):
            call = (
                "series, drivers=..."
                if roles.driven
                else "series"
                if roles.feedback
                else "inputs, targets"
            )
            raise InputError(
                f"To match how this model was fitted, call refit({call}). Or else call fit."
            )
        data = training_set(inputs, targets, drivers, self._request.times, self._request.expected)
        runs = [replace(run, parameters=roles.parameters) for run in data.trajectories]
        data = replace(
            data, trajectories=runs, labels=data.labels._replace(weights=fitted.labels.weights)
        )
        cores = (member.model.core for member in self._ensemble.members)
        lattices = (core.basis.lattice for core in cores if isinstance(core, LinearReadout))
        with one_blas_thread():
            other = self.refitted(data.on(next(filter(None, lattices), None)))
        self.adopt(Recommendation(other.fitted_, other._findings))
        warn_of(self.fitted_.repairs, self.fitted_.caution)
        return self

    def _fit_again(self, data: TrainingSet) -> Fit:
        fit, estimators = refit_ensemble(self._ensemble, self._findings.estimators, data)
        self._findings = self._findings._replace(estimators=estimators)
        return fit

    def refitted(self, data: TrainingSet) -> Self:
        """A guess of what a column is must hold for these rows too."""
        other = super().refitted(data)
        quantities = self.spread.quantities and self.spread.quantities.unless_refuted(data)
        spread = self.spread._replace(quantities=quantities)
        fit = replace(other.fitted_, quantities=quantities)
        return other.adopt(Recommendation(fit, other._findings._replace(spread=spread)))

    @property
    def leaderboard_(self) -> Any:
        import pandas as pd

        return pd.DataFrame(self._findings.leaderboard)

    @property
    def best_estimator_(self) -> Estimator:
        return self._findings.estimators[0]

    def quantiles(
        self,
        steps: int | Data,
        levels: Sequence[float] | Array,
        history: Data = None,
        *,
        drivers: Data = None,
        as_frame: bool = False,
    ) -> Any:
        """Give the values below which the truth should lie with each of some probabilities.

        They come from the validation errors. Their width follows the state, and they never cross.

        Parameters
        ----------
        steps : int or array_like
            As for `forecast`. Where nothing is fed back, give the inputs, as for `predict`.
        levels : array_like of shape (q,)
            The probabilities, each in (0, 1).
        history : array_like or DataFrame of shape (n, d), optional
            As for `forecast`.
        drivers : array_like, DataFrame or dict, optional
            As for `forecast`.
        as_frame : bool
            Return a DataFrame, whose index has `quantile` as its first level.

        Returns
        -------
        ndarray or DataFrame of shape (q, steps) or (q, steps, d)
            For each level, a result like that of `forecast`.

        Examples
        --------
        >>> walk = np.random.default_rng(0).normal(size=120).cumsum()
        >>> model = Auto(horizon=4, effort="quick").fit(walk[:100])
        >>> model.quantiles(4, [0.05, 0.5, 0.95]).shape
        (3, 4)
        """
        if not len(levels := np.ravel(levels).tolist()):
            raise InputError("levels is empty. Give some, such as [0.1, 0.5, 0.9].")
        for level in levels:
            require_real("levels", level, 1)
        results = self._quantiles(steps, np.array(levels), history, drivers, as_frame)
        return stacked(results, [{"quantile": level} for level in levels])

    def interval(
        self,
        steps: int | Data,
        level: float = 0.9,
        history: Data = None,
        *,
        drivers: Data = None,
        as_frame: bool = False,
    ) -> tuple[Any, Any]:
        """Give a prediction interval, which lies between two of the `quantiles`.

        Parameters
        ----------
        steps : int or array_like
            As for `forecast`. Where nothing is fed back, give the inputs, as for `predict`.
        level : float
            The share of the truth that it should cover, in (0, 1).
        history : array_like or DataFrame of shape (n, d), optional
            As for `forecast`.
        drivers : array_like, DataFrame or dict, optional
            As for `forecast`.
        as_frame : bool
            Return a DataFrame with the names of the variables and the times of the steps.

        Returns
        -------
        lower, upper : ndarray or DataFrame
            Each like the result of `forecast`.

        Examples
        --------
        >>> walk = np.random.default_rng(0).normal(size=120).cumsum()
        >>> model = Auto(horizon=4, effort="quick").fit(walk[:100])
        >>> lower, upper = model.interval(4, level=0.9)
        >>> bool((lower < upper).all())
        True
        """
        require_real("level", level, 1)
        lower, upper = self._quantiles(steps, central(level), history, drivers, as_frame)
        return lower, upper

    def _quantiles(
        self, steps: int | Data, levels: Array, history: Data, drivers: Data, as_frame: bool
    ) -> list[Any]:
        """List the result at each level."""
        labels = self._require_fitted().labels
        if not self.fitted_.roles.feedback:
            if np.isscalar(steps):
                raise InputError(
                    "This model maps inputs to targets: call interval(new_inputs), and so on."
                )
            fitted, (values, timeline, places, _), test = self._predict(steps, history, drivers)
            found = self.spread.around(levels, fitted, test, values)[:, places]
            index = timeline.index[places] if as_frame else None
            return [labels.result(own, index) for own in found]
        keys, starts = self._starts(steps, history, drivers)
        results = []
        for fitted, start in starts:
            index = start.steps_index() if as_frame else None
            results.append([labels.result(own, index) for own in self._from(fitted, start, levels)])
        return [stacked(own, keys) for own in zip(*results, strict=True)]

    def _from(self, fitted: Fit, start: Start, levels: Array) -> Array:
        """Give one forecast's quantiles. It has run through any rows that had not come in."""
        found = answer(fitted, start.past, start.drivers, start.times)
        warn_of_path(fitted, found)
        late = int(start.past.measured[::-1].argmax())
        rows = start.past.extended(start.drivers, found.values, start.times)
        test = Split(rows, len(start.past) - late, True)
        return self.spread.around(levels, fitted, test, test.rest.series)[:, late:]


def load(path: PathLike, prior: Callable[..., Any] | None = None) -> Estimator | Auto:
    """Read a model that `save` wrote, in this release or an earlier one.

    Nothing in the file is ever executed.

    Parameters
    ----------
    path : str or Path
        The model file.
    prior : callable, optional
        The function that was the model's `prior`, if it was one. No file holds that.

    Returns
    -------
    Estimator or Auto
        The fitted model.

    Examples
    --------
    >>> load("model.npz").forecast(10)  # doctest: +SKIP
    """
    with read_model(path) as (header, arrays):
        arrays[FUNCTION] = prior
        if "own" in header:
            raise InputError(
                f"{path} holds your own {header['own']} as a pickle, which `load` never runs. "
                "docs/studies.md shows how to open it, if you trust the file."
            )
        parts = unpacked(header, arrays, Forecaster)
        parts["estimator"].restore(parts)
        return parts["estimator"]
