"""A share of a search, from its grids to its leader. `choice.choose` gathers the shares."""

from collections.abc import Callable
from typing import Any, NamedTuple

from kernel_ngrc.estimators import Estimator
from kernel_ngrc.selection.grid import Space, share
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.search import search
from kernel_ngrc.selection.training_data import TrainingData


class Outcome(NamedTuple):
    record: dict[str, Any]  # of plain values: every candidate's fate, and the leader's index
    leader: Estimator | None  # fitted to all the training rows


def cross_validate(
    data: TrainingData,
    space: Space,
    scorer: Scorer,
    *,
    prune: bool = True,
    keep: int = 1,
    part: int = 0,
    parts: int = 1,
    progress: Callable[[float], object] = lambda done: None,
) -> Outcome:
    """`progress` hears of each further fraction of the work that is done."""
    indices, folds = share(space.candidates, part, parts), data.folds
    candidates = [space.candidates[index] for index in indices]
    trials, leader = search(
        space.build,
        candidates,
        folds,
        data.whole,
        scorer,
        prune=prune,
        keep=keep,
        progress=lambda count: progress(count / (len(candidates) * len(folds))),
    )
    record = {
        "name": space.name or space.estimator.name,
        "estimator": space.estimator.name,
        "common": space.common,
        "trials": [
            {"index": index, "candidate": candidate, **vars(trial)}
            for index, candidate, trial in zip(indices, candidates, trials, strict=True)
        ],
        "leader": indices[leader.position] if leader else None,
    }
    return Outcome(record, leader.model if leader else None)
