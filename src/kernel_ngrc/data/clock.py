"""The times of a trajectory as the numbers that its equations use."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kernel_ngrc.data.arrays import Array


@dataclass(frozen=True)
class Clock:
    """Rising `times` that lie one `step` apart. If they are `uneven`, that is their median step."""

    times: Array
    step: float
    uneven: bool = False

    def cut(self, start: int | None, stop: int | None = None) -> "Clock":
        return Clock(self.times[start:stop], self.step, self.uneven)

    def after(self, count: int) -> Self:
        """Return the next `count` times."""
        return replace(self, times=self.times[-1] + self.step * np.arange(1, count + 1))

    def continued(self, count: int, times: Array | None = None) -> Self:
        """Add so many `times`, which are by default the next ones."""
        later = self.after(count).times if times is None else times
        return replace(self, times=np.concatenate([self.times, later]))
