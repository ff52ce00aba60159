"""The last season, repeated."""

from dataclasses import dataclass

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.models.model import RowModel


@dataclass(eq=False)
class Repetition(RowModel):
    period: int

    steady = True
    step_flops = 1.0

    def __post_init__(self) -> None:
        self.context = self.span = self.period

    def forecast(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Array:
        return past.series[-self.period :][np.arange(len(drivers)) % self.period]

    def runs(self, test: Split, skips: Indices, steps: int) -> Array:
        if test.trajectory.filled is not None:
            return super().runs(test, skips, steps)
        rows = test.start + skips[:, None] - self.period + np.arange(steps) % self.period
        return test.ended(test.trajectory.series[rows], skips)

    def kicked(self, past: Trajectory, drivers: Array, kicks: Array) -> Array:
        summed = kicks.copy()
        for phase in range(self.period):
            summed[phase :: self.period] = kicks[phase :: self.period].cumsum(axis=0)
        return self.forecast(past, drivers) + summed
