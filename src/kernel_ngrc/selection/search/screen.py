"""The second stage of a search: a cheap first score for every family that can have one.

A kernel is cut to a few landmarks. A model with too many features to be cheap gets no score here,
and validation tries it if its smaller neighbours do well. Nothing in this stage looks at another
search, so the workflow runs it once for each, and shares it between the rows.
"""

from dataclasses import replace
from statistics import fmean

import numpy as np

from kernel_ngrc.selection.parallel import run_each
from kernel_ngrc.selection.scores import Scorer, score_fits
from kernel_ngrc.selection.search.effort import Budget, kernel_work, work
from kernel_ngrc.selection.search.family import Family
from kernel_ngrc.selection.search.trials import Record, Rejection, judge
from kernel_ngrc.selection.training_data import Fold

_MOST_WORK = 6e8  # flops for one family, which bounds the screen of a long series
_RIDGES_SPANNED = 0.85  # of a list. Its largest flatten a model, and say little about its family


def screen(records: list[Record], folds: list[Fold], scorer: Scorer, budget: Budget) -> None:
    """Give a `screen_score` to some ridges of each cheap family: its mean on those folds."""
    fold = folds[0]
    brief = replace(scorer, starts=min(scorer.starts, budget.screen_starts))
    # A family is cheap if it takes no more work than a lean kernel does.
    most_work = min(kernel_work(budget.lean_landmarks, fold, budget.screen_ridges), _MOST_WORK)
    sketches, sizes = [], []
    for record in records:
        for family in Family.all_in(record):
            sketch = _sketch(family.by_rising_ridge(), fold, budget)
            size = work(sketch.model, fold, len(sketch.trials))
            if sketch.changes or size <= most_work:
                sketches.append(sketch)
                sizes.append(size)

    def score(sketch: Family) -> None:
        by_fold = [score_fits(list(sketch.fit(fold.data)), fold, brief) for fold in folds]
        for trial, *outcomes in zip(sketch.trials, *by_fold, strict=True):
            scores = [score for score in map(judge, outcomes) if not isinstance(score, Rejection)]
            if len(scores) == len(folds):
                trial.screen_score = fmean(scores)

    run_each(score, sketches, sizes)


def _sketch(family: Family, fold: Fold, budget: Budget) -> Family:
    """Cut a family to a few landmarks and a few of its ridges."""
    last = _RIDGES_SPANNED * (len(family.trials) - 1)
    places = np.unique(np.linspace(0, last, budget.screen_ridges).round().astype(int))
    trials = [family.trials[place] for place in places]
    return replace(family.with_landmarks(budget.screen_landmarks, fold), trials=trials)
