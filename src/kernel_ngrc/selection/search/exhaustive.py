"""The exhaustive search. Every score comes from the very solver that training uses."""

from dataclasses import replace
from functools import partial
from math import inf

from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.models.fitted import SingleFit
from kernel_ngrc.selection.parallel import run_each
from kernel_ngrc.selection.scores import Scorer, score_fits
from kernel_ngrc.selection.search.family import Family
from kernel_ngrc.selection.search.stability import instability
from kernel_ngrc.selection.search.trials import Record, Rejection, Trial, judge
from kernel_ngrc.selection.training_data import Fold, TrainingData
from kernel_ngrc.solvers.progress import portion, step

ALL_THE_ROWS = "All the rows"  # where a rejection arose that no fold showed


def search(
    record: Record, data: TrainingData, scorer: Scorer, *, prune: bool = True, keep: int = 1
) -> None:
    """Score the record's trials on every fold, and confirm the best on all the rows.

    Pruning drops a candidate whose folds so far already sum to more than the best total. No score
    is negative, so it could not have won. All take the first fold, and the most promising finish
    first, which makes that bound tight early. The `keep` best families always finish.
    """
    families = Family.all_in(record)
    shared = data.folds[:1] if prune else data.folds  # the folds that every family takes
    with portion(0, len(shared) / len(data.folds)):
        run_each(partial(_score_folds, folds=shared, scorer=scorer), families)

    families.sort(key=_least_total)
    best, finished = inf, [inf] * keep
    for position, family in enumerate(families):
        with portion(len(shared) / len(data.folds), 1), step(position, len(families)):
            bound = max(best, sorted(finished)[keep - 1])
            for fold in data.folds[len(shared) :]:
                for trial in _running(family):
                    if trial.total > bound:
                        trial.status = "pruned"
                _score_folds(family, [fold], scorer)
            for trial in sorted(_running(family), key=lambda trial: trial.total):
                if trial.total <= best and confirm(record, trial, data.whole):
                    best = trial.total
                    break
        finished.append(_least_total(family))
        _forget_all_but_the_best(record)


def check_on_all_rows(
    model: Estimator, fit: SingleFit | FitError, whole: TrainingSet
) -> Estimator | Rejection:
    """Give the model its fit to all the rows, unless that has failed or is unstable.

    A ridge that just suffices on a fold can leave this fit singular, or its closed loop unstable
    in the long run.
    """
    if isinstance(fit, FitError):
        return Rejection("failed", str(fit))
    try:
        problem = instability(fit, whole)
    except FitError as error:  # the user's own model may fail as it runs
        return Rejection("failed", str(error))
    if problem:
        return Rejection("diverged", problem)
    model.fitted_ = model.completed(fit, whole)
    return model


def confirm(record: Record, trial: Trial, whole: TrainingSet) -> bool:
    """Fit a trial to all the rows, and keep that fit if it is sound. Otherwise note why not."""
    with step(0, 2):
        (fit,) = Family(record, [trial]).fit(whole)
    with step(1, 2):
        outcome = check_on_all_rows(record.build(trial), fit, whole)
    if isinstance(outcome, Rejection):
        trial.reject(outcome, ALL_THE_ROWS)
        return False
    record.confirmed[trial.index] = outcome
    return True


def _forget_all_but_the_best(record: Record) -> None:
    """Free the fits of the trials that led for a while. A large search has many."""
    if len(record.confirmed) > 1:
        confirmed = [trial for trial in record.trials if trial.index in record.confirmed]
        best = min(confirmed, key=lambda trial: trial.total)
        record.confirmed = {best.index: record.confirmed[best.index]}


def _running(family: Family) -> list[Trial]:
    return [trial for trial in family.trials if trial.status == "ok"]


def _least_total(family: Family) -> float:
    return min((trial.total for trial in _running(family)), default=inf)


def _score_folds(family: Family, folds: list[Fold], scorer: Scorer) -> None:
    for position, fold in enumerate(folds):
        trials = _running(family)
        if not trials:
            return
        with step(position, len(folds)):
            scores = score_fits(list(replace(family, trials=trials).fit(fold.data)), fold, scorer)
        for trial, outcome in zip(trials, map(judge, scores), strict=True):
            if isinstance(outcome, Rejection):
                trial.reject(outcome, f"Fold {len(trial.fold_scores) + 1}")
            else:
                trial.fold_scores.append(outcome)
