"""The search itself. Every score comes from the very solver that training uses."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import fsum, inf, isfinite
from typing import NamedTuple

from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.estimators.fitted import Fitted
from kernel_ngrc.selection.grid import Candidate, families
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.stability import instability
from kernel_ngrc.selection.training_data import Fold


@dataclass
class Trial:
    """What became of a candidate. `status` is ok, pruned, diverged or failed."""

    status: str = "ok"
    reason: str = ""
    fold_scores: list[float] = field(default_factory=list)


class Leader(NamedTuple):
    total: float
    position: int  # among the candidates
    model: Estimator  # fitted to all the rows


def search(
    build: Callable[[Candidate], Estimator],
    candidates: list[Candidate],
    folds: Sequence[Fold],
    whole: TrainingSet,
    scorer: Scorer,
    *,
    prune: bool = True,
    keep: int = 1,
    progress: Callable[[int], object] = lambda count: None,
) -> tuple[list[Trial], Leader | None]:
    """Score `build(candidate)` on every fold. `progress` hears of each candidate-fold settled.

    Pruning drops a candidate whose folds so far already sum to more than the best total. No score
    is negative, so it could not have won. All take the first fold, and the most promising finish
    first, which makes that bound tight early. The `keep` best families always finish.

    A candidate takes the lead only if it also works when fitted to the `whole` training set: a
    ridge that just suffices on a fold can leave that fit singular, or its closed loop unstable in
    the long run. That fit is returned, so nobody need repeat it.
    """
    models, trials = [build(candidate) for candidate in candidates], [Trial() for _ in candidates]

    def running(family: list[int]) -> list[int]:
        return [index for index in family if trials[index].status == "ok"]

    def total(index: int) -> float:
        return fsum(trials[index].fold_scores)

    def advance(family: list[int], fold: Fold) -> None:
        if alive := running(family):
            _score_family([models[i] for i in alive], [trials[i] for i in alive], fold, scorer)
        progress(len(family))

    groups = families(candidates)
    for family in groups:
        advance(family, folds[0])
    best, leader, finished = inf, None, [inf] * keep
    for family in sorted(groups, key=lambda family: min(map(total, running(family)), default=inf)):
        for fold in folds[1:]:
            for index in running(family):
                if prune and total(index) > max(best, sorted(finished)[keep - 1]):
                    trials[index].status = "pruned"
            advance(family, fold)
        for index in sorted(running(family), key=total):
            if total(index) > best:
                break
            trial, model = trials[index], build(candidates[index])
            trial.status, trial.reason = confirm(model, whole)
            if trial.status == "ok":
                best = total(index)
                if leader is None or (best, index) < leader[:2]:
                    leader = Leader(best, index, model)
                break
        finished.append(min(map(total, running(family)), default=inf))
    return trials, leader


def confirm(model: Estimator, whole: TrainingSet) -> tuple[str, str]:
    """The status of a model that is fitted to all the rows, and the reason for it."""
    try:
        fitted = model.fit_prepared(whole).fitted_
    except FitError as error:
        return "failed", f"All the rows: {error}"
    if problem := instability(fitted, whole):
        return "diverged", f"All the rows: {problem}"
    return "ok", ""


def _score_family(models: list[Estimator], trials: list[Trial], fold: Fold, scorer: Scorer) -> None:
    try:
        fits = models[0].fit_ridges(fold.data, [model.ridge for model in models])
        distinct = list(dict.fromkeys(fit for fit in fits if isinstance(fit, Fitted)))
        scores = dict(zip(distinct, scorer(distinct, fold), strict=True)) if distinct else {}
    except FitError as error:
        fits = [error] * len(models)
    for trial, fit in zip(trials, fits, strict=True):
        where = f"Fold {len(trial.fold_scores) + 1}"
        if isinstance(fit, FitError):
            trial.status, trial.reason = "failed", f"{where}: {fit}"
        elif not isfinite(scores[fit]):
            trial.status, trial.reason = "diverged", f"{where}: The forecast diverged."
        else:
            trial.fold_scores.append(scores[fit])
