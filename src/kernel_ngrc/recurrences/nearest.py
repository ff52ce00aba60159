"""The analogue forecast, which replays what followed the nearest of the training windows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.recurrences.basis import NO_KICKS, Readout, WindowBasis


@dataclass(frozen=True)
class Replay(WindowBasis):
    """The features are the target that followed the closest of the training windows.

    The windows of a trajectory begin at one of `starts`.
    """

    centres: Array
    sequels: Array
    starts: Indices

    @property
    def size(self) -> int:
        return int(self.sequels.shape[1])

    def state(self, dimension: int) -> tuple[Any, ...]:
        from scipy.spatial import KDTree  # slow to import, and only this baseline needs it

        return (KDTree(self.centres),)

    def rows(self, inputs: Array, first: int) -> Iterator[Array]:
        (tree,) = self.state(inputs.shape[1])
        if first < len(inputs):
            times = np.arange(first, len(inputs))
            yield self.sequels[tree.query(self.window.at(inputs, times))[1]]

    def roll(
        self, past: Array, last: Array, drivers: Array, readout: Readout, kicks: Array = NO_KICKS
    ) -> Array:
        """Replay the training data, whose own noise takes the place of any `kicks`."""
        if drivers.shape[1]:
            return self._follow(past, drivers, readout)
        return self._replay(past, len(drivers), readout)

    def _replay(self, past: Array, steps: int, readout: Readout) -> Array:
        """Repeat what followed the closest window, for as long as its trajectory goes on."""
        edges = np.r_[self.starts, len(self.centres)]
        left = np.repeat(edges[1:], np.diff(edges)) - np.arange(len(self.centres))
        # The newest windows are left out: they match best, and have next to nothing to replay.
        (older,) = np.nonzero(left > min(self.span, left.max() - 1))
        path = np.empty((0, self.size))
        while len(path) < steps:  # when a trajectory runs out, look for a match again
            seen = np.vstack([past, (path[-self.span :] - readout.shift) / readout.scale])
            window = self.window.at(seen, np.array([len(seen) - 1]))
            closest = older[((self.centres[older] - window) ** 2).sum(axis=1).argmin()]
            taken = min(left[closest], steps - len(path))
            path = np.vstack([path, self.sequels[closest:][:taken] + readout.bias])
        return path

    def _follow(self, past: Array, drivers: Array, readout: Readout) -> Array:
        """Look for a new match at every step, since a replay would ignore the drivers."""
        fed = self.size
        (tree,) = self.state(past.shape[1])
        inputs = np.vstack([past, np.empty((len(drivers), past.shape[1]))])
        inputs[len(past) : -1, fed:] = drivers[1:]
        path = np.empty((len(drivers), fed))
        for row, values in enumerate(path, len(past) - 1):
            closest = tree.query(inputs[row - self.lags, self.columns])[1]
            values[:] = self.sequels[closest] + readout.bias
            inputs[row + 1, :fed] = (values - readout.shift[:fed]) / readout.scale[:fed]
        return path
