"""Tries every candidate of the pool on one task, and replays `Auto` on any table of them."""

import time
import warnings
from copy import copy
from dataclasses import dataclass, replace
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from benchmarks.corpus.measures import MEASURES, Answer, score
from benchmarks.corpus.ours import Ours
from benchmarks.corpus.problem import Array, Problem, spread_of
from benchmarks.portfolio.pool import POOL
from kernel_ngrc import Auto, FitError
from kernel_ngrc.data.scaling import GONE, TrainingSet
from kernel_ngrc.selection.candidates import Entry
from kernel_ngrc.selection.contest import Contender, Contest
from kernel_ngrc.selection.default_search import DefaultSearch
from kernel_ngrc.selection.portfolio import ALWAYS, PROBES
from kernel_ngrc.selection.recommendation import fit_to_all, fitted, prior_of
from kernel_ngrc.selection.weights import Scored, fit_weights

STARTS = 12  # of a test, at most
LONG = 3000  # steps. A longer test has fewer starts
BASE = "base"  # stands for the probes, and the candidates that are always tried


class Tried(NamedTuple):
    """One entry, at each of its ridges that might get a weight."""

    errors: list[Array]  # in validation
    priors: list[float]
    forecasts: list[list[Array]]  # for each question of the test
    seconds: float  # of its validation, and of one fit to all the rows


@dataclass
class Evidence:
    problem: Problem
    scored: Scored
    tried: dict[str, Tried]  # by the entry, as it is written

    def error(self, table: list[str]) -> float:
        """Give the log of the test's error, in the data's units, for a blend of these entries."""
        entries = [self.tried[name] for name in [BASE, *table] if name in self.tried]
        errors, priors, forecasts = (
            [item for own in entries for item in own[part]] for part in range(3)
        )
        weights = fit_weights(np.array(errors, float), np.array(priors), self.scored)
        used = np.flatnonzero(weights.shares)
        # As in the product, no member may stray further from the others than it did in validation.
        series = self.problem.training.series
        largest = np.abs([errors[place] for place in used]).max(axis=(0, 1)) * spread_of(series)
        weights = weights.of(used)
        if not self.problem.panel:
            weights = weights._replace(slack=np.maximum.accumulate(largest)[weights.ends - 1])
        answers = []
        for paths in zip(*(forecasts[place] for place in used), strict=True):
            blend = weights.robust_mean(paths, self.problem.feedback)
            answers.append(Answer(np.where(np.isnan(blend), series.mean(axis=0), blend)))
        figure = np.clip(score(self.problem, answers)["figure"], 1e-30, 1e30)
        if MEASURES[self.problem.measure].higher_is_better:
            return -float(np.log(figure))
        return float(np.log(figure)) / (2 if "nmse" in self.problem.measure else 1)


def written(entry: Entry) -> str:
    """Write an entry as a line of the table."""
    sizes = "".join(f", {name}={value!r}" for name, value in entry.sizes.items())
    return f"entry({entry.name}{sizes})".replace("'", '"')


def _shortened(problem: Problem) -> Problem:
    tests = []
    for test in problem.tests:
        starts = test.starts[:: ceil(len(test.starts) / STARTS)]
        if test.steps > LONG:
            starts = starts[:: ceil(test.steps / LONG)]
        tests.append(test._replace(starts=starts))
    return replace(problem, tests=tests)


class _Recorder(Auto):
    """Keeps the data that `fit` has checked, and searches nothing."""

    def fit_prepared(self, data: TrainingSet) -> Any:
        raise _Checked(data)


class _Checked(Exception):
    pass


def _training_set(problem: Problem) -> tuple[Ours, TrainingSet]:
    ours = Ours.__new__(Ours)
    try:
        ours.fit(problem, _Recorder())
    except _Checked as found:
        return ours, found.args[0]
    raise AssertionError


def gather(problem: Problem) -> Evidence:
    warnings.simplefilter("ignore")
    problem = _shortened(problem)
    ours, data = _training_set(problem)
    stages = DefaultSearch(data, problem.horizon)
    contest, tried = stages.begin(PROBES), {}
    final = stages.final_data(contest)

    def forecasts(contender: Contender) -> list[Array]:
        ours.model = copy(fitted(contender))
        ours.model.fitted_ = stages.wrapped(ours.model.fitted_, contest)
        paths = [ours.forecast(question) for question in problem.questions()]
        if problem.panel:
            return paths
        return [np.where(data.envelope.holds(own, GONE)[:, None], own, np.nan) for own in paths]

    def record(name: str, first: int, began: float) -> None:
        new = sorted(contest.contenders[first:], key=lambda one: one.score)
        found, seconds = Tried([], [], [], 0.0), time.process_time() - began
        for contender in new if name == BASE else _hopeful(new, contest, bound):
            began = time.process_time()
            fit_to_all(contender, contest.validation, final, alone=False)
            seconds += (time.process_time() - began) * (not found.errors)
            try:
                found.forecasts.append(forecasts(contender))
            except (KeyError, ValueError, FitError):  # it has no fit, or the history is too short
                continue
            found.errors.append(contest.validation.errors(contender.paths).astype(np.float32))
            found.priors.append(prior_of(contender, contender.score))
        tried[name] = found._replace(seconds=seconds)

    began = time.process_time()
    contest.run(stages.candidates(ALWAYS))
    bound = contest.best
    record(BASE, 0, began)
    for entry in POOL:
        began, first, count = time.process_time(), len(contest.contenders), len(contest.records)
        contest.run(stages.candidates([entry]))
        if len(contest.records) > count:
            record(written(entry), first, began)
    return Evidence(problem, contest.validation.scored, tried)


def _hopeful(ranked: list[Contender], contest: Contest, bound: float) -> list[Contender]:
    """Leave out those that no table would give a weight, to spare their tests."""
    bound = min(2.5 * bound, max(100 * contest.best, contest.best**0.5))
    return [one for one in ranked if one.score < min(bound, 3 * ranked[0].score)]
