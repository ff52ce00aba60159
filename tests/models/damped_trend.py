"""Holt's damped trend: a smoothed level and slope, which are fitted by no regression."""

from dataclasses import dataclass

import numpy as np

from kernel_ngrc.estimators.base import Estimator
from kernel_ngrc.models.model import Model, State


@dataclass(eq=False)
class LevelAndSlope(Model):
    gain: float
    damping: float
    spread: np.ndarray

    context = 60  # rows, after which the start of the smoothing is forgotten

    def start(self, past):
        level, slope = past.series[0], np.zeros_like(past.series[0])
        for row in past.series[1:]:
            slope = self.damping * slope
            miss = row - level - slope
            level, slope = level + slope + self.gain * miss, slope + self.gain / 2 * miss
        return State(np.array([level, slope]), self.spread)

    def advance(self, state, drivers, times):
        (level, slope), path = state.values, []
        for _ in drivers:
            slope = self.damping * slope
            level = level + slope
            path.append(level)
        return state._replace(values=np.array([level, slope])), np.reshape(path, (-1, len(level)))


@dataclass(eq=False, kw_only=True)
class DampedTrend(Estimator):
    name = "damped_trend"

    gain: float = 0.5
    damping: float = 0.9

    def _model(self, data):
        return LevelAndSlope(self.gain, self.damping, data.envelope.widths)
