"""A search that a config or a `grid` spells out. Every candidate is scored on the folds in turn.

Every score comes from the very solver that training uses.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from math import inf, isfinite

from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.display import progress
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.models.model import Model
from kernel_ngrc.selection.folds import TrainingData
from kernel_ngrc.selection.scores import Scorer, instability
from kernel_ngrc.selection.trials import Record, Trial, families, run_each

_WHOLE = "All the rows: "


@dataclass(eq=False)
class Family:
    """Candidates that differ only in their ridge. They share their features."""

    record: Record
    trials: list[Trial]
    data: TrainingData
    scorer: Scorer

    @property
    def running(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.status == "ok"]

    @property
    def score(self) -> float:
        return min((trial.score for trial in self.running), default=inf)

    def _fits(
        self, data: TrainingSet, trials: list[Trial], where: str
    ) -> Iterator[tuple[Trial, Model]]:
        """Fit one trial after another, from the same features. Any that fails is rejected."""
        ridges = [self.record.build(trial).penalty for trial in trials]
        fits = cache(lambda: self.record.build(trials[0]).ridge_path(data, ridges))
        for place, trial in enumerate(trials):
            with trial.attempt(where):
                yield trial, fits()[place]

    def evaluate(self, index: int, bound: float = inf) -> None:
        """Score its trials on one more fold, but for those that have passed the `bound` already."""
        for trial in self.running:
            if trial.total > bound:
                trial.status = "pruned"
        fold = self.data.folds[index]
        where = f"Fold {index + 1}: "
        for trial, fit in self._fits(fold.data, self.running, where):
            with trial.attempt(where):
                if isfinite(score := self.scorer(fit, fold)):
                    trial.fold_scores.append(score)
                else:
                    trial.reject("diverged", f"{where}The forecast diverged.")

    def confirm(self, bound: float) -> tuple[Trial, Estimator] | None:
        """Find its best trial within the bound that is stable once it is fitted to all the rows.

        A ridge that just suffices on a fold can leave that fit singular, or its closed loop
        unstable in the long run.
        """
        whole = self.data.whole
        ranked = sorted(self.running, key=_rank)
        ranked = [trial for trial in ranked if trial.total <= bound]
        # The first is mostly stable, and on its own takes half the memory.
        for trials in (ranked[:1], ranked[1:]):
            for trial, fit in self._fits(whole, trials, _WHOLE):
                with trial.attempt(_WHOLE):  # the user's own model may also fail as it runs
                    if not (problem := instability(fit, whole)):
                        model = self.record.build(trial)
                        model.fitted_ = model.completed(fit, whole)
                        return trial, model
                    trial.reject("diverged", _WHOLE + problem)
        return None


def _rank(trial: Trial) -> tuple[float, int]:
    return trial.total, trial.index


def _families(record: Record, data: TrainingData, scorer: Scorer) -> list[Family]:
    groups = [[trial] for trial in record.trials]
    if record.estimator.shares_features:
        alike = families([trial.candidate for trial in record.trials])
        groups = [[record.trials[index] for index in family] for family in alike]
    return [Family(record, trials, data, scorer) for trials in groups]


def search(record: Record, data: TrainingData, scorer: Scorer, prune: bool = True) -> Trial | None:
    """Give every trial its status, and return the best that is stable. The record keeps its fit.

    Pruning drops one whose folds so far already sum to more than the best stable total. No score
    is negative, so it could not have won. The most promising finish first, which makes that bound
    tight early.
    """
    found = _families(record, data, scorer)
    folds = len(data.folds)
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
                leader = trial
                record.confirmed = {trial.index: model}
    return leader
