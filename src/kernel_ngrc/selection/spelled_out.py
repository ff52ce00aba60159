"""A search that a config or a `grid` spells out. Every candidate is scored on the folds in turn.

Every score comes from the very solver that training uses.
"""

from dataclasses import dataclass, replace
from math import inf, isfinite

from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.estimators.direct import CalendarNGRC
from kernel_ngrc.progress import progress
from kernel_ngrc.selection.grid import families
from kernel_ngrc.selection.parallel import run_each
from kernel_ngrc.selection.scores import Fits, Scorer, score_fits
from kernel_ngrc.selection.stability import instability
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.selection.trials import Record, Trial


@dataclass(eq=False)
class Family:
    """Candidates that differ only in their ridge. They share their features."""

    record: Record
    trials: list[Trial]  # by rising ridge
    data: TrainingData
    scorer: Scorer

    @property
    def running(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.status == "ok"]

    @property
    def score(self) -> float:
        return min((trial.score for trial in self.running), default=inf)

    def _fit(self, data: TrainingSet, trials: list[Trial]) -> Fits:
        """Build its features. The ridge of each trial is solved when that item is read."""
        ridges = [self.record.build(trial).penalty for trial in trials]
        try:
            return self.record.build(trials[0]).fit_ridges(data, ridges)
        except FitError as error:
            return [error] * len(trials)

    def evaluate(self, index: int, bound: float = inf) -> None:
        """Score its trials on one more fold, but for those that have passed the `bound` already."""
        for trial in self.running:
            if trial.total > bound:
                trial.status = "pruned"
        if not (due := self.running):
            return
        fold = self.data.folds[index]
        scores = score_fits(list(self._fit(fold.data, due)), fold, self.scorer)
        for trial, score in zip(due, scores, strict=True):
            if isinstance(score, FitError):
                trial.reject("failed", f"Fold {index + 1}: {score}")
            elif not isfinite(score):
                trial.reject("diverged", f"Fold {index + 1}: The forecast diverged.")
            else:
                trial.fold_scores.append(score)

    def confirm(self, bound: float) -> tuple[Trial, Estimator] | None:
        """Find its best trial within the bound that is stable once it is fitted to all the rows.

        A ridge that just suffices on a fold can leave that fit singular, or its closed loop
        unstable in the long run.
        """
        whole, ranked = self.data.whole, sorted(self.running, key=_rank)
        ranked = [trial for trial in ranked if trial.total <= bound]
        # The first is mostly stable, and on its own takes half the memory.
        for trials in filter(None, [ranked[:1], ranked[1:]]):
            for trial, fit in zip(trials, self._fit(whole, trials), strict=True):
                try:
                    if isinstance(fit, FitError):
                        raise fit
                    problem = instability(fit, whole)
                except FitError as error:  # the user's own model may also fail as it runs
                    trial.reject("failed", f"All the rows: {error}")
                    continue
                if not problem:
                    model = self.record.build(trial)
                    model.fitted_ = model.completed(fit, whole)
                    return trial, model
                trial.reject("diverged", f"All the rows: {problem}")
        return None


def _rank(trial: Trial) -> tuple[float, int]:
    return trial.total, trial.index


def _families(record: Record, data: TrainingData, scorer: Scorer) -> list[Family]:
    groups = [[index] for index in range(len(record.trials))]
    if record.estimator.shares_features:
        groups = families([trial.candidate for trial in record.trials])
    models = [record.build(record.trials[group[0]]) for group in groups]
    far = all(getattr(own, "leads", 1) > 1 or isinstance(own, CalendarNGRC) for own in models)
    found = []
    for group in groups:
        trials = [record.trials[index] for index in group]
        trials.sort(key=lambda trial: record.build(trial).penalty)
        found.append(Family(record, trials, data, replace(scorer, far=far)))
    return found


def search(record: Record, data: TrainingData, scorer: Scorer, prune: bool = True) -> Trial | None:
    """Give every trial its status, and return the best that is stable. The record keeps its fit.

    Pruning drops one whose folds so far already sum to more than the best stable total. No score
    is negative, so it could not have won. The most promising finish first, which makes that bound
    tight early.
    """
    found, folds = _families(record, data, scorer), len(data.folds)
    shared = 1 if prune else folds  # the folds that every family takes

    def begin(family: Family) -> Family:
        for index in range(shared):
            family.evaluate(index)
        return family

    begun = progress(run_each(begin, found), "Searching", len(found))
    leader = None
    for family in progress(sorted(begun, key=lambda family: family.score), "Finishing"):
        bound = leader.total if leader else inf
        for index in range(shared, folds):
            family.evaluate(index, bound)
        if stable := family.confirm(bound):
            trial, model = stable
            if leader is None or _rank(trial) < _rank(leader):
                leader, record.confirmed = trial, {trial.index: model}
    return leader
