"""`Auto` as a contestant. It uses only the public library, so any checkout can stand behind it."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import kernel_ngrc
from benchmarks.corpus.measures import LEVEL, QUANTILES, Answer
from benchmarks.corpus.problem import Array, Problem, Question, Rows


class Ours:
    def __init__(self, problem: Problem, effort: str = "normal") -> None:
        local = kernel_ngrc.LocalNGRC() if problem.lattice else None
        self.fit(problem, kernel_ngrc.Auto(horizon=problem.horizon, estimator=local, effort=effort))

    def fit(self, problem: Problem, model: Any) -> None:
        self.problem = problem
        self.model = model
        series, drivers = problem.training
        if problem.panel:
            self.model.fit(self._records(series))
        elif problem.feedback:
            self.model.fit(self._records(series)[0], drivers=drivers)
        else:
            self.model.fit(drivers, series)

    def _records(self, series: Array) -> list[Any]:
        """Part a panel into its series, and give the rows any dates."""
        parts = np.hsplit(series, series.shape[1]) if self.problem.panel else [series]
        if self.problem.dates is None:
            return parts
        return [pd.DataFrame(part, self.problem.dates[: len(part)]) for part in parts]

    def forecast(self, question: Question) -> Array:
        history, steps, drivers = question
        if not self.problem.feedback:
            earlier, inputs = np.split(drivers, [len(history)])
            return self.model.predict(inputs, earlier)
        records = self._records(history)
        return np.hstack([self.model.forecast(steps, own, drivers=drivers) for own in records])

    def _interval(self, question: Question, level: float) -> Array:
        history, steps, drivers = question
        if not self.problem.feedback:
            earlier, inputs = np.split(drivers, [len(history)])
            return np.array(self.model.interval(inputs, level, earlier))
        records = self._records(history)
        bounds = [self.model.interval(steps, level, own, drivers=drivers) for own in records]
        return np.concatenate(bounds, axis=-1)

    def answer(self, question: Question) -> Answer:
        lower, upper = self._interval(question, LEVEL)
        return Answer(self.forecast(question), (lower, upper))

    def quantiles(self, question: Question) -> Array:
        """A checkout that has no `quantiles` gives central intervals, and its forecast between."""
        history, steps, drivers = question
        if hasattr(self.model, "quantiles") and self.problem.feedback:
            ask = partial(self.model.quantiles, steps, QUANTILES, drivers=drivers)
            return np.concatenate(list(map(ask, self._records(history))), axis=-1)
        tails = QUANTILES[QUANTILES < 0.5]
        bounds = np.array([self._interval(question, 1 - 2 * tail) for tail in tails])
        return np.array([*bounds[:, 0], self.forecast(question), *bounds[::-1, 1]])


class EachAlone:
    """An `Auto` for each series of a panel, which the one for the whole panel should match."""

    def __init__(self, problem: Problem) -> None:
        series = problem.training.series
        self.models = [
            Ours(replace(problem, training=Rows(column), panel=False))
            for column in np.hsplit(series, series.shape[1])
        ]

    def answer(self, question: Question) -> Answer:
        answers = [
            model.answer(question._replace(history=question.history[:, [column]]))
            for column, model in enumerate(self.models)
        ]
        lower, upper = np.concatenate([answer.bounds for answer in answers], axis=-1)
        return Answer(np.hstack([answer.forecast for answer in answers]), (lower, upper))


def load_compiled_code() -> None:
    """Use every kind of model once, so that no task is charged for compiling or loading it."""
    times = 0.2 * np.arange(150)
    series = np.c_[np.sin(times), np.cos(times), np.sin(2 * times)]
    series += np.random.default_rng(0).normal(0, 0.01, series.shape)
    models = [
        kernel_ngrc.NGRC(),
        kernel_ngrc.PolynomialKernel(degree=9),
        kernel_ngrc.AdditiveNGRC(),
        kernel_ngrc.AdditiveNGRC(linear_drivers=True),
        kernel_ngrc.FilteredNGRC(degree=2),
        kernel_ngrc.ContinuousNGRC(degree=1),
        kernel_ngrc.LocalNGRC(neighbours=1),
    ]
    for precision in ("double", "extended"):
        models.append(kernel_ngrc.VolterraKernel(precision=precision))
        models.append(kernel_ngrc.GaussianKernel(precision=precision))
    for model in models:
        model.set_params(ridge=1.0).fit(series).forecast(2)
        model.predict(series)
    kernel_ngrc.Auto(effort="quick").fit(series[:80, 0], drivers=series[:80, 1])
