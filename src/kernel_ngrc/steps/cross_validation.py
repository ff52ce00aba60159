"""The `cross_validate` step: one job's share of a search."""

from functools import partial
from typing import Any

from kernel_ngrc.estimators import ESTIMATORS
from kernel_ngrc.selection.defaults import BASELINES, MODELS, Profile
from kernel_ngrc.selection.grid import expand, share
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.search import search
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.steps.job import progress_bar


def cross_validate(data: TrainingData, settings: dict[str, Any], title: str) -> dict[str, Any]:
    """The common arguments, and a record of each candidate under its index in the whole grid."""
    common, grids = settings["common"], settings["grids"]
    if settings["default"] and (suit := (MODELS | BASELINES)[settings["default"]][1]):
        common, grids = suit(Profile(data.whole, data.cuts[0].stop))
    everyone = expand(grids)
    indices = share(everyone, settings["part"], settings["parts"])
    candidates, folds = [everyone[index] for index in indices], data.folds
    estimator = ESTIMATORS[settings["estimator"]]
    with progress_bar(title, len(candidates) * len(folds)) as bar:
        trials = search(
            partial(estimator, **common),
            candidates,
            folds,
            data.whole,
            Scorer(**settings["scorer"]),
            prune=settings["prune"],
            progress=bar.update,
        )
    records = [
        {"index": index, "candidate": candidate, **vars(trial)}
        for index, candidate, trial in zip(indices, candidates, trials, strict=True)
    ]
    return {"common": common, "trials": records}
