"""`Auto` as a contestant. It uses only the public library, so any checkout can stand behind it."""

from typing import Any

import numpy as np
import pandas as pd

import kernel_ngrc
from benchmarks.corpus.measures import LEVEL, Answer
from benchmarks.corpus.problem import Array, Problem, Question


class Ours:
    def __init__(self, problem: Problem, effort: str = "normal") -> None:
        self.problem, (series, drivers) = problem, problem.training
        local = kernel_ngrc.LocalNGRC() if problem.lattice else None
        self.model = kernel_ngrc.Auto(horizon=problem.horizon, estimator=local, effort=effort)
        if problem.feedback:
            self.model.fit(self._dated(series), drivers=drivers)
        else:
            self.model.fit(drivers, series)

    def _dated(self, series: Array) -> Any:
        """Give the rows dates of the right spacing. The competitions publish no first date."""
        if not self.problem.frequency:
            return series
        dates = pd.date_range("1950-01-01", periods=len(series), freq=self.problem.frequency)
        return pd.DataFrame(series, dates)

    def answer(self, question: Question) -> Answer:
        history, steps, drivers = question
        if not self.problem.feedback:
            earlier, inputs = np.split(drivers, [len(history)])
            bounds = self.model.interval(inputs, LEVEL, earlier)
            return Answer(self.model.predict(inputs, earlier), bounds)
        given = {"history": self._dated(history), "drivers": drivers}
        bounds = self.model.interval(steps, LEVEL, **given)
        return Answer(self.model.forecast(steps, **given), bounds)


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
