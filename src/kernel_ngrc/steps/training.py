"""The `cross_validate` and `train` steps: one row's search, or its single fit."""

from math import inf
from time import perf_counter
from typing import Any, NamedTuple

from numba.core.event import install_timer

from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.selection.auto import Auto
from kernel_ngrc.selection.default_search import DefaultSearch
from kernel_ngrc.selection.defaults import defaults, find_estimator, search_around
from kernel_ngrc.selection.folds import TrainingData
from kernel_ngrc.selection.portfolio import PROBES, portfolio
from kernel_ngrc.selection.scores import Scorer
from kernel_ngrc.selection.spelled_out import search
from kernel_ngrc.selection.trials import (
    Arguments,
    Record,
    choice_of,
    expand,
    failure,
    share,
    trial_table,
)
from kernel_ngrc.sources.base import repeat_seed
from kernel_ngrc.steps.job import log
from kernel_ngrc.steps.outcomes import Trained

Choice = dict[str, Any]  # the estimator, its arguments and any score


class Outcome(NamedTuple):
    model: Trained
    choice: Choice  # with the `seconds` that it took
    trials: dict[int, dict[str, Any]]  # the rows of cv.csv


class _Training:
    """Fits one row. Its `records` hold what was tried, even if all of that failed."""

    def __init__(self, data: TrainingData, settings: dict[str, Any]) -> None:
        self.data = data
        self.settings = settings
        self.records: list[Record] = []

    def _seed(self, model: Estimator) -> Arguments:
        """Give the seed of a study's repeat as an argument, if the model has a use for one."""
        seed = model.repeat_seed()
        if not (seed and "repeat" in self.settings):
            return {}
        return {seed[0]: repeat_seed(seed[1], self.settings["repeat"], "model")}

    def _default_search(self, **arguments: Any) -> DefaultSearch:
        return DefaultSearch(
            self.data.whole,
            self.settings["scorer"]["horizon"],
            prior=self.settings["prior"],
            pieces=self.data.pieces if self.settings["given_folds"] else None,
            adapt=lambda model: model.set_params(**self._seed(model)),
            **arguments,
        )

    def auto(self) -> tuple[Trained, Choice]:
        arguments = self.settings["arguments"]
        stages = self._default_search(repair=arguments["repair"], quantity=arguments["quantity"])
        contest = stages.run(PROBES, portfolio(arguments["effort"]))
        self.records = contest.records
        model = Auto(horizon=stages.horizon, prior=stages.prior, **arguments)
        model.adopt(stages.recommend(contest, blended=True))
        return model, model.choice

    def default(self) -> tuple[Trained, Choice]:
        """Score the grid of a default row, or that of a listed model which has no grid."""
        stages = self._default_search()
        arguments = self.settings["arguments"]
        if name := self.settings["default"]:
            grid = defaults(self.data.whole.roles, stages.prior is not None)[name].entries
        else:
            grid = search_around(find_estimator(self.settings["estimator"])(**arguments), arguments)
        contest = stages.compare(grid)
        self.records = contest.records
        contest.rank_by(Scorer(**self.settings["scorer"]))
        return stages.winner(contest)

    def spelled_out(self) -> tuple[Trained, Choice]:
        """Score the grid that the config gives, or one job's part of it."""
        settings = self.settings
        candidates = expand(settings["grids"])
        record = Record.of(find_estimator(settings["estimator"]), settings["arguments"], candidates)
        record.trials = [
            record.trials[index] for index in share(candidates, *settings.get("part", (0, 1)))
        ]
        for trial in record.trials:
            trial.candidate |= self._seed(record.build(trial))
        self.records = [record]
        best = search(record, self.data, Scorer(**settings["scorer"]), settings["prune"])
        if best is None:
            raise FitError(failure([record]))
        return record.confirmed[best.index], choice_of(record, best)

    def given(self) -> tuple[Trained, Choice]:
        estimator = find_estimator(self.settings["estimator"])
        arguments = self.settings["arguments"]
        arguments = arguments | self._seed(estimator(**arguments))
        model = estimator(**arguments).fit_prepared(self.data.whole)
        return model, {"estimator": estimator.name, "arguments": arguments}


def train(data: TrainingData, settings: dict[str, Any]) -> Outcome:
    """Fit a row by the `method` that its settings name. A FitError is an outcome too.

    The time leaves out that of loading or compiling code, which would dwarf a small fit.
    """
    training = _Training(data, settings)
    compiling: list[float] = []
    began = perf_counter()
    with install_timer("numba:compiler_lock", compiling.append):
        try:
            model, choice = getattr(training, settings["method"])()
        except FitError as error:
            log.warning("%s", error, exc_info=error.__cause__)
            model = error
            choice = {"estimator": settings["estimator"], "arguments": settings["arguments"]}
    seconds = perf_counter() - began - sum(compiling)
    return Outcome(model, choice | {"seconds": seconds}, trial_table(training.records))


# Gathers a search that several jobs have shared.


Share = dict[str, Any]  # a job's `choice`, and its `trials` by their index


def gather(shares: list[Share]) -> tuple[int, Share]:
    """Return the place of the share that has the winner, and the whole search. Ties go first."""
    choices = [share["choice"] for share in shares]
    best = min(choices, key=lambda choice: (choice.get("score", inf), choice.get("index") or 0))
    trials = {int(index): row for share in shares for index, row in share["trials"].items()}
    seconds = sum(choice["seconds"] for choice in choices)
    whole = {"choice": best | {"seconds": seconds}, "trials": dict(sorted(trials.items()))}
    return choices.index(best), whole
