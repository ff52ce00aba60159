"""The stages of a default search, for `Auto`, the workflow's rules and studies alike.

prepare     angles are unwrapped, and many columns are reduced to a few components
treat       a few quick candidates choose among the treatments of the series
contest     the table's candidates forecast from the same starts
answer      the best are fitted to all the rows: one winner, or a blend
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, inf
from typing import Any

import numpy as np

from kernel_ngrc.data.patterns import drifts, period
from kernel_ngrc.data.repair import Repair
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.equations.prior import Given
from kernel_ngrc.errors import FitError, InputError
from kernel_ngrc.estimators import NGRC, Estimator
from kernel_ngrc.metrics.errors import spread_starts
from kernel_ngrc.models.fit import Fit
from kernel_ngrc.models.preparation import reduced, repaired, with_reduction, with_repair
from kernel_ngrc.models.quantities import Declared, Quantities, angles_of
from kernel_ngrc.models.reduced import Reduced, Reduction
from kernel_ngrc.selection.candidates import Entry
from kernel_ngrc.selection.contest import Contest, Named, repaired_contest
from kernel_ngrc.selection.folds import Fold, Piece, TrainingData, default_search_folds
from kernel_ngrc.selection.portfolio import PROBES
from kernel_ngrc.selection.recommendation import Recommendation, fitted, recommend, winner
from kernel_ngrc.selection.shape import Shape
from kernel_ngrc.selection.trials import choice_of, run_each
from kernel_ngrc.selection.validation import Validation

# How many components of a map, or of a very wide table, are worth a model of their own.


_WIDE = 100  # columns. More cost a search too much, and are too many for its rows
_COUNTS = (2, 4, 8, 16, 32)


def is_wide(data: TrainingSet) -> bool:
    roles = data.roles
    plain = roles.feedback and not (roles.lattice or roles.uneven or roles.parameters)
    return plain and roles.series > (_COUNTS[1] if data.labels.grid else _WIDE)


def _errors(fold: Fold, season: int, lags: int, horizon: int | None) -> list[float]:
    """Score the best of a few linear models of each number of components, on all the columns."""
    data = fold.data
    every = Reduction.of(fold.data, _COUNTS[-1])
    starts, steps = spread_starts(fold.lengths, 10, horizon)
    truth = fold.truth[starts[:, None] + np.arange(steps)]
    unit = every.scale
    weights = 1 if data.labels.weights is None else data.labels.weights
    windows = [[0], [0, 1]] + ([[0, 1, season - 1, season]] if 2 < season < lags else [])

    def error(count: int) -> float:
        reduction = every._replace(axes=every.axes[:count]).with_rest(data.paths, lags)
        narrow = reduced(data, reduction)
        found = [inf]
        for window in windows:
            model = NGRC(lags=window, degree=1, relative_ridge=True)
            with suppress(FitError):  # the rows are too few
                for inner in model.ridge_path(narrow, [1e-3, 0.1]):
                    whole = Reduced(inner, reduction)
                    paths = [whole.runs(*test, steps) for test in fold.by_test(starts)]
                    found.append(np.mean(((np.concatenate(paths) - truth) * weights / unit) ** 2))
        return float(np.nanmin(found))

    return list(run_each(error, _COUNTS))


def choose_reduction(data: TrainingData, horizon: int | None) -> Reduction:
    """Take the number that validates best. The rest looks back over two seasons."""
    whole = data.whole
    every = Reduction.of(data.whole, _COUNTS[-1])
    shortest = min(min(fold.data.extent.lengths) for fold in data.folds)
    leading = [every.components(path)[:, : _COUNTS[1]] for path in whole.paths]
    season = period(leading, shortest / 3)
    lags = max(1, min(2 * season + 4, shortest // 3))
    errors = np.sum([_errors(fold, season, lags, horizon) for fold in data.folds], axis=0)
    return every._replace(axes=every.axes[: _COUNTS[errors.argmin()]]).with_rest(whole.paths, lags)


MOST_ROWS = 12_000  # that are validated. The chosen models are then fitted to all the rows
_LEAST_TAIL = 1000  # rows of a trajectory, that are kept of it if any are
_MOST_FLOPS = 6e10  # of one candidate's fit
_PARAMETER_SCALES = (0.01, 0.1, 1.0)


def _thinned(data: TrainingSet) -> TrainingSet:
    """Keep the last rows of evenly chosen trajectories, if there are too many to validate."""
    lengths = data.extent.lengths
    if sum(lengths) <= MOST_ROWS:
        return data
    tail = max(_LEAST_TAIL, MOST_ROWS // len(lengths))
    every = 1 if data.roles.parameters else ceil(np.minimum(lengths, tail).sum() / MOST_ROWS)
    return data.with_rows(run[-tail:] for run in data.trajectories[::every])


@dataclass
class DefaultSearch:
    """`Auto` describes most of the arguments.

    Parameters
    ----------
    pieces
        The folds, if the caller has chosen them.
    adapt
        Changes each candidate's estimator, as to give it a seed.
    """

    whole: TrainingSet
    horizon: int | None = None
    repair: bool = True
    quantity: Declared = None
    prior: Given = None
    pieces: list[list[Piece]] | None = None
    adapt: Callable[[Estimator], Estimator] = lambda model: model

    @cached_property
    def _angles(self) -> Repair:
        return Repair.of_angles(self.whole.paths, angles_of(self.whole, self.quantity))

    @cached_property
    def _unwrapped(self) -> TrainingSet:
        return repaired(self.whole, self._angles)

    @cached_property
    def _reduction(self) -> Reduction | None:
        if not is_wide(self.whole):
            return None
        if self.prior is not None:
            raise InputError(
                "So many columns are modelled by their components, which a `prior` does not "
                "have. Give it to one estimator instead, or take fewer columns."
            )
        return choose_reduction(TrainingData.of(self._unwrapped), self.horizon)

    @cached_property
    def data(self) -> TrainingSet:
        """What the models are fitted to, before any spike is masked or size taken out."""
        return reduced(self._unwrapped, self._reduction) if self._reduction else self._unwrapped

    @cached_property
    def shape(self) -> Shape:
        return Shape(self.data if self.pieces else _thinned(self.data), self.horizon, self.prior)

    def candidates(self, entries: Sequence[Entry]) -> list[Named]:
        """List those that apply to these data, and do not cost too much at their size."""
        found = []
        roles = self.data.roles
        for entry in entries:
            if not (candidate := entry.kind(self.shape, **entry.sizes)):
                continue
            if roles.wide and not candidate.model.takes_many_columns:
                continue
            models = [self.adapt(candidate.model)]
            if roles.parameters and candidate.path and hasattr(models[0], "parameter_scale"):
                models = [
                    replace(models[0]).set_params(parameter_scale=s) for s in _PARAMETER_SCALES
                ]
            for model in models:
                try:
                    flops = model.cost(self.shape.data.extent).flops
                except FitError:
                    continue
                if candidate.rows or flops < _MOST_FLOPS:
                    found.append((entry.name, candidate._replace(model=model)))
        return found

    @cached_property
    def _validation(self) -> Validation:
        data = self.shape.data
        horizon = self.shape.horizon
        pieces = self.pieces or default_search_folds(data.extent, horizon, drifts(data.paths))
        return Validation(data, pieces, horizon)

    def _exact_contest(self, candidates: Sequence[Named]) -> Contest:
        """On exact data, models differ by orders of magnitude, and one fold tells them apart."""
        pieces = self._validation.pieces
        contest = Contest(replace(self._validation, pieces=pieces[-1:], share=1 / len(pieces)))
        for named in candidates:  # the simplest first, as it is the steadiest
            if named[1].grade == "exact" and contest.best > named[1].floor:
                contest.try_all([named], {})
        return contest

    def begin(self, probes: Sequence[Entry]) -> Contest:
        """Start a contest, under the treatments that the probes gain by."""
        candidates = self.candidates(probes)
        probed = self._exact_contest(candidates)
        if probed.is_exact and not self.shape.data.roles.parameters:
            return probed
        candidates = [named for named in candidates if named[1].grade != "exact"]
        # What is sudden in one cell of a map, such as a front, is in many.
        if self.repair and self.shape.data.roles.feedback and not self._reduction:
            contest = repaired_contest(self._validation, candidates)
        else:
            contest = Contest(self._validation)
        contest.choose_form(candidates)
        return contest

    def run(self, probes: Sequence[Entry], table: Sequence[Entry]) -> Contest:
        contest = self.begin(probes)
        contest.run(self.candidates(table))
        return contest

    def compare(self, grid: Sequence[Entry]) -> Contest:
        """Score one estimator's grid in full, with no treatment. Every grid gets the same folds."""
        probed = self._exact_contest(self.candidates(PROBES))
        one_fold = probed.is_exact and not (self.pieces or self.data.roles.parameters)
        validation = probed.validation if one_fold else self._validation
        contest = Contest(replace(validation, in_full=True))
        contest.run_in_full(self.candidates(grid), probed)
        return contest

    def final_data(self, contest: Contest) -> TrainingSet:
        """Give the rows that the chosen models fit. Validation may have fitted those too."""
        validation = contest.validation
        if not validation.repair:
            return self.data
        if validation.data is self.data and not validation.repair.relative.any():
            return validation.seen
        return repaired(self.data, validation.repair)

    def wrapped(self, fit: Fit, contest: Contest, quantities: Quantities | None = None) -> Fit:
        """Make a fit to the final data into one that takes the caller's."""
        if self._reduction:
            fit = with_reduction(fit, self._reduction, self._unwrapped)
        fit = replace(fit, quantities=quantities)
        repair = self._angles
        if found := contest.validation.repair:
            repair = repair._replace(relative=found.relative, heights=found.heights)
        return with_repair(fit, repair, self.whole)

    def recommend(self, contest: Contest, blended: bool) -> Recommendation:
        fit, findings = recommend(contest, self.final_data(contest), blended)
        quantities = Quantities.of(self.whole, self.quantity)
        spread = findings.spread._replace(quantities=quantities, reduction=self._reduction)
        if self._reduction:
            spread = spread._replace(relative=np.zeros(1, bool))
        if (
            self._reduction or self._angles.acts
        ):  # the conditions are not those of the caller's rows
            spread = spread._replace(conditions=None)
        return Recommendation(
            self.wrapped(fit, contest, quantities), findings._replace(spread=spread)
        )

    def winner(self, contest: Contest) -> tuple[Estimator, dict[str, Any]]:
        """Give the best model that is stable, and its description."""
        best = winner(contest, self.final_data(contest))
        model = copy(fitted(best))
        model.fitted_ = self.wrapped(model.fitted_, contest)
        return model, choice_of(best.record, best.trial)
