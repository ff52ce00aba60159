"""Tries candidates in the order of a table, and keeps each one's forecasts as its evidence."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from math import ceil, inf
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array, Mask
from kernel_ngrc.data.patterns import event_period, stops
from kernel_ngrc.data.repair import Repair, spike_heights
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.display import progress
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.estimators.base import changed_arguments
from kernel_ngrc.models.model import Model
from kernel_ngrc.selection.candidates import Candidate
from kernel_ngrc.selection.scores import Scorer, lost_share
from kernel_ngrc.selection.trials import Record, Trial, run_each
from kernel_ngrc.selection.validation import Validation, score_of
from kernel_ngrc.solvers.ridge.folds import FoldRidges, OnDemand

# These are scores, or shares of the variance.
EXACT = 1e-7  # below this, a model is exact, and no rough one can beat it
_FIRST_ERRORS = {"exact": 7e-5, "dear": 7e-5, "extended": 1e-9}  # that call for each grade

# Times the best score. Once a kind of candidate is so far behind, no more of it are tried.
_HOPELESS = {"plain": inf, "rough": 4, "exact": inf, "dear": 50, "extended": 1e5}
_LAWFUL = 1e-3  # the one-step error of a model that has found the whole state
_GAIN = 0.97  # a treatment must bring the best score down to this share, or further
_MASK_GAIN = 0.8  # the same for masking, which throws measured values away
_PAST_THE_BEST = 2.0  # times the best score on a path of ridges, at which the rest is left out
_NEAR = 1.3  # times the best score, within which a model is as good as in the lead
_AKIN = 2.0  # the same, for a cheap model that speaks for a dear one of its kind
_DEAR = 2e8  # flops of a fit that shares nothing between folds. It then gets two in place of four
_AXES = ("delays", "stride", "degree", "memory", "theta", "gamma")
# The extended candidates are offered twice, since a dear one may be the first to call for them.
_STAGES = ("plain", "rough", "exact", "extended", "dear", "extended")
_LEAST_STRETCH = 50  # rows

Named = tuple[str, Candidate]
Fits = Sequence[Model]


class Contender(NamedTuple):
    """A candidate at one of its ridges."""

    record: Record
    trial: Trial
    paths: Array
    score: float
    first_error: float  # at the first lead
    model: Estimator
    whole: Callable[[], Model] | None  # gives its fit to all the rows, if shared


def _fold_data(validation: Validation, fold: Mask, candidate: Candidate) -> TrainingSet:
    """Gather what a fold fits. Where that is more than the candidate can afford, thin it evenly."""
    runs = validation.stretches(fold)
    rows = [stretch for own in runs for stretch in own]
    if candidate.rows and fold.sum() > candidate.rows:
        longest = [max(own, key=len) for own in runs if own]
        kept = longest[:: ceil(len(longest) * _LEAST_STRETCH / candidate.rows)]
        rows = [stretch[-(candidate.rows // len(kept)) :] for stretch in kept]
    least = candidate.model.unfitted_rows + candidate.model.difference + 1
    rows = [own for own in rows if len(own) > least] or rows
    key = fold.tobytes(), tuple(map(len, rows))
    return validation.seen.once(key, lambda: validation.seen.with_rows(rows))


def _merged(candidate: Candidate, path: Sequence[float], validation: Validation) -> list[Mask]:
    """Let folds share a fit to the rows that all of them fit, where a fit each would cost much."""
    folds = validation.folds
    quick = candidate.model.shares_folds and min(path) > 1e-15
    if quick or validation.in_full or len(folds) != 4 or validation.data.roles.parameters:
        return folds
    halves = [folds[0] & folds[1], folds[2] & folds[3]]
    if candidate.rows and (halves[0] & halves[1]).sum() >= candidate.rows:
        return [halves[0] & halves[1]]
    dear = candidate.model.cost(validation.seen.extent).flops > _DEAR
    return halves if dear and all(half.any() for half in halves) else folds


def _fits(candidate: Candidate, path: Sequence[float], validation: Validation) -> list[Fits]:
    """Fit each ridge to each fold. If they share their features, a last item is of all the rows."""
    model = candidate.model
    folds = _merged(candidate, path, validation)
    each: list[Fits] = []
    if model.shares_folds and model.pooled and not candidate.rows:
        found = model.ridge_path(
            validation.seen, FoldRidges(path, [*folds, np.ones_like(folds[0])])
        )
        places = np.arange(len(found)).reshape(-1, len(path)).tolist()
        each = [OnDemand(found.__getitem__, own) for own in places]
    if len(each) <= 1:  # a subclass's own solver may know no folds
        each = [model.ridge_path(_fold_data(validation, fold, candidate), path) for fold in folds]
    repeats = len(validation.folds) // len(folds)
    return [fits for fits in each[: len(folds)] for _ in range(repeats)] + each[len(folds) :]


def try_out(
    named: Named, validation: Validation, stand_in: Array
) -> tuple[Record, list[Contender]]:
    """Validate a candidate at each of its ridges."""
    name, candidate = named
    model = candidate.model
    path = candidate.path or [candidate.model.penalty]
    arguments = changed_arguments(model)
    count = len(validation.folds)
    if validation.in_full:  # a grid names its axes, even where they have their default values
        arguments |= {name: value for name, value in vars(model).items() if name in _AXES}
    trials = [
        Trial(index, arguments | ({model.path_argument: value} if candidate.path else {}))
        for index, value in enumerate(path)
    ]
    record = Record(name, type(model), {}, trials)
    contenders = list[Contender]()
    fits = cache(partial(_fits, candidate, path, validation))
    for place, trial in enumerate(trials):
        scores = [one.score for one in contenders]
        if scores and not validation.in_full and scores[-1] > _PAST_THE_BEST * min(scores):
            trial.status = "pruned"
            continue
        with trial.attempt(), np.errstate(over="ignore", invalid="ignore"):
            paths = validation.paths([own[place] for own in fits()[:count]], stand_in)
            errors = validation.band_errors(paths)
            trial.fold_scores = [score_of(errors)]
            whole = partial(fits()[-1].__getitem__, place) if len(fits()) > count else None
            found = paths, trial.score, errors[0], record.build(trial), whole
            contenders.append(Contender(record, trial, *found))
    return record, contenders


def _first_error(contenders: Sequence[Contender]) -> float:
    return min((one.first_error for one in contenders), default=inf)


@dataclass
class Contest:
    validation: Validation
    form: dict[str, Any] = field(default_factory=dict)  # arguments of all that are not `raw`
    records: list[Record] = field(default_factory=list)
    contenders: list[Contender] = field(default_factory=list)
    _tried: set[str] = field(default_factory=set)

    @property
    def best(self) -> float:
        return min((contender.score for contender in self.contenders), default=inf)

    @property
    def is_exact(self) -> bool:
        """A driven run is never taken to be: however small its first errors, they may add up."""
        return self.best < EXACT and not self.validation.data.roles.forced

    def ranking(self) -> list[Contender]:
        return sorted(self.contenders, key=lambda contender: contender.score)

    def rank_by(self, scorer: Scorer) -> None:
        """Score the same forecasts as a config asks. The usual score is its `horizons`."""
        validation = self.validation
        for place, one in enumerate(self.contenders if scorer.score != "horizons" else ()):
            if scorer.score == "valid_time":
                paths = np.nan_to_num([validation.truth, one.paths])
                score = lost_share(scorer, paths[0], paths[1], validation.known, validation.data)
            else:
                leads = slice(1 if scorer.score == "one_step" else None)
                score = float(np.mean(validation.errors(one.paths)[:, leads] ** 2))
            one.trial.fold_scores = [score]
            self.contenders[place] = one._replace(score=score)

    def _stand_in(self) -> Array:
        if self.contenders:
            return self.ranking()[0].paths
        return np.zeros_like(self.validation.truth) + self.validation.data.series.mean

    @property
    def lawful(self) -> list[Contender]:
        """With parameters, list the models whose state is one row, and which have found a law.

        They stand alone. Any other could ignore the values that it is given, or read those of
        training from a longer memory.
        """
        if not self.validation.data.roles.parameters:
            return []
        return [
            one for one in self.ranking() if one.first_error < _LAWFUL and not one.model.remembers
        ]

    def _may_win(self, named: Named) -> bool:
        """Tell whether it could beat those that have been tried."""
        name, candidate = named
        best = self.best
        grade = candidate.grade
        if best < candidate.floor or (grade == "rough" and self.is_exact):
            return False
        if candidate.model.remembers and self.lawful:
            return False
        if grade == "dear" and self.is_exact:  # a law of a higher degree may be the true one
            return True
        alike = [one.score for one in self.contenders if one.record.name == name]
        if alike and min(alike) > _HOPELESS[grade] * best:
            return False
        if grade in ("plain", "rough"):
            return True
        if _first_error(self.contenders) < _FIRST_ERRORS[grade]:
            return True
        direct = min((one.score for one in self.contenders if one.model.is_direct), default=inf)
        promising = best < direct / _NEAR or min(alike, default=inf) < _AKIN * best
        return grade == "dear" and best < candidate.ceiling and promising

    def _treated(self, named: Named, form: dict[str, Any]) -> Named:
        name, candidate = named
        own = {key: value for key, value in form.items() if hasattr(candidate.model, key)}
        if candidate.raw or not own:
            return named
        return name, candidate._replace(model=replace(candidate.model, **own))

    def try_all(self, candidates: Sequence[Named], form: dict[str, Any]) -> None:
        """Try those that are new. Any number of threads may share them."""
        new = []
        for named in (self._treated(named, form) for named in candidates):
            if (key := repr(named[1])) not in self._tried:
                self._tried.add(key)
                new.append(named)
        tried = partial(try_out, validation=self.validation, stand_in=self._stand_in())
        for record, contenders in run_each(tried, new):
            for index, trial in enumerate(record.trials, sum(len(r.trials) for r in self.records)):
                trial.index = index
            self.records.append(record)
            self.contenders += contenders

    def run(self, candidates: Sequence[Named]) -> None:
        """Try the rough candidates together. Any other is judged by all that came before it."""
        stages: list[list[Named]] = []
        for grade in _STAGES:
            alike = [named for named in candidates if named[1].grade == grade]
            stages += [alike] if grade == "rough" else [[named] for named in alike]
        for stage in progress(stages, "Searching"):
            self.try_all([named for named in stage if self._may_win(named)], self.form)

    def run_in_full(self, candidates: Sequence[Named], probed: "Contest") -> None:
        """Try them all. Only the smallest ridges wait for a sign that the data have the digits."""
        for grades in (["plain", "rough", "dear"], ["exact"], ["extended"]):
            first_error = _first_error(self.contenders + probed.contenders)
            if "plain" in grades or first_error < _FIRST_ERRORS[grades[0]]:
                self.try_all([named for named in candidates if named[1].grade in grades], {})

    def choose_form(self, probes: Sequence[Named]) -> None:
        """Let a few quick candidates show whether a root, a log or a limit helps all the others."""
        data = self.validation.seen
        scales = [{"sqrt": True}, {"log": True}] if data.series.low.min() >= 0 else []
        limits = [{"saturate": True}] if np.isfinite(stops(data.paths)).any() else []
        self.try_all(probes, {})
        for options in (scales, limits):
            plain = self.form
            for option in options if self.best >= EXACT else ():
                before = self.best
                self.try_all(probes, plain | option)
                if not self.best < _GAIN * before:
                    break  # the log goes further than the root
                self.form = plain | option


def repaired_contest(validation: Validation, probes: Sequence[Named]) -> Contest:
    """Begin a contest. Mask spikes, or give each series its own size, if the probes gain by it."""
    data = validation.data

    def probed(repair: Repair) -> Contest:
        contest = Contest(replace(validation, repair=repair) if repair.acts else validation)
        contest.try_all(probes, {})
        return contest

    nothing = np.zeros(data.roles.series, bool)
    repair = Repair.of_angles(data.paths, nothing)
    best = probed(repair)
    if len(data.trajectories) > 1 and best.best >= EXACT:
        sizing = repair._replace(relative=~nothing)
        sized = probed(sizing)
        if sized.best < _GAIN * best.best:
            best = sized
            repair = sizing
    heights = spike_heights(best.validation.seen.paths)
    if np.isfinite(heights).any() and event_period(data.paths[-1]) == 1:  # or else they recur
        masked = probed(repair._replace(heights=heights))
        if masked.best < _MASK_GAIN * best.best:
            best = masked
    return best
