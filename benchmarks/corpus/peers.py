"""Other people's forecasters. Each imports its package only when it is asked to run."""

from functools import cache
from itertools import product
from typing import Any

import numpy as np

from benchmarks.corpus.measures import LEVEL, Answer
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

    def answer(self, question: Question) -> Answer:
        context = question.history[-self.CONTEXT :].T[None]
        levels = [(1 - LEVEL) / 2, 0.5, (1 + LEVEL) / 2]
        (found,), _ = self.pipeline.predict_quantiles(context, question.steps, levels)
        lower, median, upper = found.numpy().astype(float).T
        return Answer(median, (lower, upper))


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
