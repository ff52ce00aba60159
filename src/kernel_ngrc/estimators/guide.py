"""A linear model's response to the drivers, by which other models are seen to have gone astray.

Under drivers that are stronger than in training, a nonlinear model may do anything. A linear one
is less exact, but errs there much as it did in training, so the truth cannot be far from it.
"""

from typing import NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array

_TOLERANCE = 3.0  # times the linear model's largest error in training
_POWER = 3  # of the response's size, as which that error may grow. A cubic term grows so


class Guide(NamedTuple):
    response: Array  # the linear model's path
    slack: Array  # how far the truth may well be from that, in each column

    @classmethod
    def around(cls, response: Array, error: Array, known: Array, records: float) -> "Guide":
        """Widen the largest training `error` for a response that leaves the `known` range.

        It may also add up over a run that is as long as several training `records`.
        """
        low, high = known.min(axis=0), known.max(axis=0)
        varied = high > low
        reach = np.abs(response - (high + low) / 2)[:, varied] / ((high - low)[varied] / 2)
        growth = float(np.fmax.reduce(reach, axis=None, initial=1.0))
        return cls(response, error * growth**_POWER * max(1.0, records))

    def sound_steps(self, path: Array) -> int:
        """Count the steps that can be trusted: all, or else those before it last left the slack."""
        distances = np.abs(path - self.response)
        astray = ~(distances <= _TOLERANCE * self.slack).all(axis=1)
        if not astray.any():
            return len(path)
        close = (distances[: astray.argmax()] <= self.slack).all(axis=1)
        return int(np.flatnonzero(close).max(initial=-1)) + 1
