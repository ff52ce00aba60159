"""The one judge of whether a path has left the data, and by how far."""

from typing import Literal, NamedTuple, Self

import numpy as np

from kernel_ngrc.data.arrays import Array, Mask

# How far outside a path is, in widths of the data's range
OUTSIDE = 0.2  # it has left the attractor
WELL_OUTSIDE = 0.25  # none of the data support it
STRAYED = 1.0  # it is no longer like the data
RUNAWAY = 2.0  # beyond what a steady drift would add, it gets a warning
GONE = 10.0  # it is not coming back
BLOWN_UP = 1e6  # it is NaN from there on

LINGERING = 10  # steps, at least, from `OUTSIDE` to `GONE` in a departure that is no blow-up
ROUNDING = 1e-9  # of a column's size. A narrower range is no more than that


class Envelope(NamedTuple):
    """The range of each column of some data."""

    low: Array
    high: Array
    rows: int = 1  # of the longest trajectory, in which a drift has crossed that range

    @classmethod
    def of(cls, values: Array) -> Self:
        return cls(values.min(axis=0), values.max(axis=0), len(values))

    def including(self, values: Array) -> Self:
        low = values.min(axis=0, initial=np.inf)
        high = values.max(axis=0, initial=-np.inf)
        return self._replace(low=np.minimum(self.low, low), high=np.maximum(self.high, high))

    @property
    def widths(self) -> Array:
        """A constant has no range, and is judged by its own size."""
        size = np.abs(self.high)
        spread = self.high - self.low
        return np.where(spread > 0, np.maximum(spread, ROUNDING * size), 1 + size)

    def bounds(self, widths: float) -> tuple[Array, Array]:
        margin = widths * self.widths
        return self.low - margin, self.high + margin

    def holds(self, paths: Array, widths: float = STRAYED) -> Mask:
        """Mark the steps that lie within so many widths of the range. A NaN does not."""
        floor, ceiling = self.bounds(widths)
        return np.asarray(((paths >= floor) & (paths <= ceiling)).all(axis=-1))

    def distance(self, paths: Array) -> Array:
        """Measure how far each step's furthest column lies outside, in widths."""
        with np.errstate(over="ignore"):
            beyond = np.maximum(self.low - paths, paths - self.high) / self.widths
        return beyond.max(axis=-1)

    def departure(
        self, path: Array, lingering: float = LINGERING
    ) -> Literal["leaves", "diverges"] | None:
        """Say how a path leaves the range, if it does.

        A system that tips goes at its own pace. A model that blows up is gone within a few steps.
        """
        inside = self.holds(path, OUTSIDE)
        sound = self.holds(path, GONE)
        if inside.all():
            return None
        slow = sound.all() or sound.argmin() - inside.argmin() >= lingering
        return "leaves" if slow else "diverges"

    def runaway(self, path: Array) -> str:
        """Write a warning if a path goes further than a steady drift would take it."""
        ends = [bound.reduce(path, initial=np.nan) for bound in (np.fmin, np.fmax)]
        furthest = self.distance(np.array(ends)).max()
        if not furthest > RUNAWAY:
            return ""
        away = self.distance(path) > RUNAWAY + np.arange(1, len(path) + 1) / self.rows
        if not away.any():
            return ""
        return (
            f"The forecast runs away from the data at step {away.argmax()}, by up to "
            f"{furthest:.2g} times their range. Nothing that was fitted supports it there: "
            "forecast fewer steps, or train on data that go as far."
        )
