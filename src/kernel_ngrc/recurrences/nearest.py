"""The analogue forecast, which replays what followed the nearest of the training windows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.recurrences.basis import NO_KICKS, Readout
from kernel_ngrc.recurrences.delays import WindowBasis
from kernel_ngrc.storage.compiled import compiled

TIE = -1  # in place of an index, where two windows are equally near

_AS_NEAR = 1 + 1e-12  # times a squared distance, within which rounding could decide


@compiled
def _nearest(centres: Array, window: Array) -> int:
    """Find the nearest of centres that are sorted by their first entry, or return TIE.

    The search spreads from the window's own first entry, until that entry alone is too far.
    """
    above = np.searchsorted(centres[:, 0], window[0])
    below, least, second, found = above - 1, np.inf, np.inf, TIE
    while below >= 0 or above < len(centres):
        gap_below = window[0] - centres[below, 0] if below >= 0 else np.inf
        gap_above = centres[above, 0] - window[0] if above < len(centres) else np.inf
        if not min(gap_below, gap_above) ** 2 <= _AS_NEAR * least:
            break
        if above == len(centres) or gap_below < gap_above:
            index, below = below, below - 1
        else:
            index, above = above, above + 1
        distance = 0.0
        for k in range(len(window)):
            distance += (centres[index, k] - window[k]) ** 2
        if distance < least:
            least, second, found = distance, least, index
        else:
            second = min(second, distance)
    return TIE if second <= _AS_NEAR * least else int(found)


@compiled
def follow(
    centres: Array,
    sequels: Array,
    lags: Indices,
    columns: Indices,
    inputs: Array,
    first: int,
    matches: Indices,
) -> int:
    """From row `first` of `inputs` on, note each row's match, and feed its sequel into the next.

    It returns the row at which it stopped: the last one, or one whose match is a tie.
    """
    window = np.empty(len(lags))
    for t in range(first, len(inputs) - 1):
        for k in range(len(window)):
            window[k] = inputs[t - lags[k], columns[k]]
        matches[t] = _nearest(centres, window)
        if matches[t] == TIE:
            return t
        for i in range(sequels.shape[1]):
            inputs[t + 1, i] = sequels[matches[t], i]
    return len(inputs) - 1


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
        self,
        past: Array,
        last: Array,
        drivers: Array,
        readouts: Sequence[Readout],
        kicks: Array = NO_KICKS,
    ) -> list[Array]:
        """Replay the training data, whose own noise takes the place of any `kicks`."""
        if drivers.shape[1]:
            return [self._follow(past, drivers, readout) for readout in readouts]
        return [self._replay(past, len(drivers), readout) for readout in readouts]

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
        fed, order = self.size, np.argsort(self.centres[:, 0], kind="stable")
        inputs = np.vstack([past, np.empty((len(drivers), past.shape[1]))])
        inputs[len(past) : -1, fed:] = drivers[1:]
        values = self.sequels[order] + readout.bias
        scaled = (values - readout.shift[:fed]) / readout.scale[:fed]
        centres, matches = self.centres[order], np.empty(len(inputs) - 1, np.int64)
        row, tree, places = len(past) - 1, None, np.argsort(order)
        while (row := follow(centres, scaled, *self.window, inputs, row, matches)) < len(matches):
            # A tie is settled as one-step forecasts settle it.
            tree = tree or self.state(past.shape[1])[0]
            matches[row] = places[tree.query(inputs[row - self.lags, self.columns])[1]]
            inputs[row + 1, :fed] = scaled[matches[row]]
            row += 1
        return np.asarray(values[matches[len(past) - 1 :]])
