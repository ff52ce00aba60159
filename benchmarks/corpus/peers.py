"""Other people's forecasters. Each imports its package only when it is asked to run."""

from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.corpus.measures import LEVEL, QUANTILES, Answer
from benchmarks.corpus.problem import Array, Problem, Question, spread_of


class Statistical:
    """A model of statsforecast, which is told the season. It is fitted once, as ours is."""

    def __init__(self, problem: Problem, name: str) -> None:
        from statsforecast import models

        self.model = getattr(models, name)(season_length=problem.season)
        self.model.fit(problem.training.series[:, 0])

    def answer(self, question: Question) -> Answer:
        percent = round(100 * LEVEL)
        found = self.model.forward(question.history[:, 0], question.steps, level=[percent])
        mean, lower, upper = (
            np.asarray(found[key])[:, None] for key in ("mean", f"lo-{percent}", f"hi-{percent}")
        )
        return Answer(mean, (lower, upper))


@cache
def _chronos() -> Any:
    from chronos import Chronos2Pipeline

    return Chronos2Pipeline.from_pretrained("amazon/chronos-2", device_map="cpu")


class Chronos:
    """The pretrained Chronos-2, which is shown the last rows and is fitted to nothing."""

    CONTEXT = 2048

    def __init__(self, problem: Problem) -> None:
        self.pipeline = _chronos()
        self.panel = problem.panel

    def quantiles(self, question: Question) -> Array:
        history, steps, drivers = question
        context = history[-self.CONTEXT :].T
        inputs: Any = context[:, None] if self.panel else context[None]
        if drivers is not None:
            columns = {str(place): column for place, column in enumerate(drivers.T)}
            past = {name: own[:-steps][-self.CONTEXT :] for name, own in columns.items()}
            ahead = {name: own[-steps:] for name, own in columns.items()}
            inputs = [{"target": context, "past_covariates": past, "future_covariates": ahead}]
        found, _ = self.pipeline.predict_quantiles(inputs, steps, QUANTILES.tolist())
        return np.concatenate([own.numpy() for own in found]).astype(float).T

    def answer(self, question: Question) -> Answer:
        found = self.quantiles(question)
        return Answer(found[len(found) // 2], (found[0], found[-1]))


class BoostedTrees:
    """LightGBM with its defaults, fed back: one model for each column, or one for a whole panel.

    It sees the last rows, the same phase of earlier seasons, the drivers and the date.
    """

    RECENT, SEASONS = 12, (1, 2, 7)

    def __init__(self, problem: Problem) -> None:
        from lightgbm import Dataset, train

        series, drivers = problem.training
        self.problem = problem
        self.mean = series.mean(axis=0)
        self.spread = spread_of(series)
        lags = {*range(1, self.RECENT + 1), *(n * problem.season for n in self.SEASONS)}
        self.lags = np.array(sorted(lag for lag in lags if lag <= len(series) / 3))
        standard = (series - self.mean) / self.spread
        rows = np.arange(self.lags[-1], len(series))
        features = self._features(standard, drivers, rows)
        targets = standard[rows].T.reshape(1, -1) if problem.panel else standard[rows].T
        settings = {"verbose": -1, "num_threads": 1}
        self.models = [train(settings, Dataset(features, column)) for column in targets]

    def _features(self, series: Array, drivers: Array | None, rows: Array) -> Array:
        known = [np.empty((len(rows), 0))]
        if drivers is not None:
            known += [drivers[rows - lag] for lag in range(self.RECENT)]
        if self.problem.dates is not None:
            dates = pd.DatetimeIndex(self.problem.dates[rows])
            known.append(np.c_[dates.hour, dates.dayofweek, dates.dayofyear])
        parts = np.hsplit(series, series.shape[1]) if self.problem.panel else [series]
        windows = (part[rows[:, None] - self.lags].reshape(len(rows), -1) for part in parts)
        return np.vstack([np.hstack([window, *known]) for window in windows])

    def answer(self, question: Question) -> Answer:
        history, steps, drivers = question
        series = np.pad((history - self.mean) / self.spread, [(0, steps), (0, 0)])
        for row in range(len(history), len(series)):
            features = self._features(series, drivers, np.array([row]))
            series[row] = np.concatenate([model.predict(features) for model in self.models])
        return Answer(series[-steps:] * self.spread + self.mean)


class EchoStateNetwork:
    """ReservoirPy's reservoir, tuned by ten forecasts in the last eighth of the training rows.

    An SVD learns its increments, so that rounding does not limit it.
    """

    UNITS, WASHOUT = 500, 100
    RADII, SCALINGS = (0.03, 0.3, 0.8), (0.05, 0.15, 0.5)
    RIDGES = tuple(10.0**power for power in range(-24, -3, 4))

    def __init__(self, problem: Problem) -> None:
        series = problem.training.series
        cut = len(series) * 7 // 8
        steps = (len(series) - cut + 1) // 2
        starts = np.linspace(cut, len(series) - steps, 10).round().astype(int)
        pasts = np.array([series[start - self.WASHOUT : start] for start in starts])
        truth, scores = series[starts[:, None] + np.arange(steps)], {}
        for reservoir in product(self.RADII, self.SCALINGS):
            self._drive(series[:cut], *reservoir)
            for ridge in self.RIDGES:
                errors = (self._run(pasts, steps, ridge) - truth) / spread_of(series)
                scores[reservoir, ridge] = np.log((errors**2).mean(axis=(0, 2))).mean()
        reservoir, self.ridge = min(scores, key=scores.__getitem__)
        self._drive(series, *reservoir)

    def _drive(self, series: Array, radius: float, scaling: float) -> None:
        from reservoirpy.nodes import Reservoir

        self.mean, self.spread = series.mean(axis=0), spread_of(series)
        self.bias = np.random.default_rng(0).uniform(-1, 1, self.UNITS)
        self.node = Reservoir(
            self.UNITS,
            sr=radius,
            input_scaling=scaling,
            bias=self.bias,
            seed=0,
            input_connectivity=1.0,
            rc_connectivity=0.02,
        )
        standard = (series - self.mean) / self.spread
        states = self.node.run(standard[:-1])[self.WASHOUT :]
        changes = np.diff(standard, axis=0)[self.WASHOUT :]
        self.mean_state, self.mean_change = states.mean(axis=0), changes.mean(axis=0)
        left, self.values, self.right = np.linalg.svd(states - self.mean_state, full_matrices=False)
        self.projected = left.T @ (changes - self.mean_change)

    def _run(self, pasts: Array, steps: int, ridge: float) -> Array:
        """Apply ReservoirPy's update to several pasts at once."""
        weights = self.right.T * (self.values / (self.values**2 + ridge)) @ self.projected
        offset = self.mean_change - self.mean_state @ weights
        rows = list(((pasts - self.mean) / self.spread).transpose(1, 0, 2))
        state = np.zeros((self.UNITS, len(pasts)))
        for row in range(self.WASHOUT + steps - 1):
            state = np.tanh(self.node.W @ state + self.node.Win @ rows[row].T + self.bias[:, None])
            if row == len(rows) - 1:
                rows.append(rows[row] + state.T @ weights + offset)
        return np.stack(rows[self.WASHOUT :], axis=1) * self.spread + self.mean

    def answer(self, question: Question) -> Answer:
        past = question.history[None, -self.WASHOUT :]
        return Answer(self._run(past, question.steps, self.ridge)[0])
