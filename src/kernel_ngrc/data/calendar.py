"""Where dates fall in the day, the week, the month and the year, as columns for a regression.

Dates are counted in days since 1970.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices

Term = Literal["hour", "weekday", "monthday", "date", "year"]
Cycle = Literal["day", "week", "year"]

CYCLES: dict[Cycle, float] = {"day": 1.0, "week": 7.0, "year": 365.2425}  # in days
_ROUNDING = 1e-6  # days


def waves(days: Array, length: float, harmonics: int) -> Array:
    angles = 2 * np.pi * days[..., None] / length * np.arange(1, harmonics + 1)
    return np.concatenate([np.sin(angles), np.cos(angles)], axis=-1)


def _marks(places: Indices, count: int) -> Array:
    return np.asarray(places[..., None] == np.arange(count), float)


def smooth_terms(days: Array, cycles: Sequence[Cycle]) -> Array:
    """Place dates in those cycles, so that like times lie close together, as a kernel needs."""
    columns = [np.empty((*days.shape, 0))]
    if "day" in cycles:
        columns.append(waves(days, CYCLES["day"], 4) * np.tile([1, 1, 0.6, 0.6], 2))
    if "week" in cycles:
        # 1970 began three days after a Monday.
        weekdays = _marks((np.floor(days + _ROUNDING).astype(int) + 3) % 7, 7)
        columns += [weekdays[..., 5:], 0.4 * waves(days, CYCLES["week"], 1)]
    if "year" in cycles:
        columns.append(waves(days, CYCLES["year"], 2) * np.tile([1, 0.5], 2))
    return np.concatenate(columns, axis=-1)


class Calendar(NamedTuple):
    terms: tuple[Term, ...]  # that are added to a model's inputs
    factors: tuple[Cycle, ...]  # whose sine and cosine multiply those inputs
    strength: float  # of those products. The less it is, the more a ridge holds them back
    step: float  # of the rows, in days
    cycles: tuple[Cycle, ...] = ()  # whose `smooth_terms` are added, at that strength
    local: bool = False  # whether the dates are those of the local clock, and not of UTC

    def add_to(self, inputs: Array, days: Array) -> Array:
        """Widen inputs of shape (..., width), each of which forecasts a row at one of `days`."""
        columns = [inputs, *(self._term(term, days) for term in self.terms)]
        if self.cycles:
            terms = smooth_terms(days, self.cycles)
            columns.append(self.strength * np.sqrt(inputs.shape[-1] / len(self.cycles)) * terms)
        for cycle in self.factors:
            turning = self.strength * waves(days, CYCLES[cycle], 1)
            columns += [inputs * turning[..., :1], inputs * turning[..., 1:]]
        return np.concatenate(columns, axis=-1)

    def _term(self, term: Term, days: Array) -> Array:
        if term == "year":
            return waves(days, CYCLES["year"], 3)
        if term == "hour":
            return _marks(np.floor(24 * days + _ROUNDING).astype(int) % 24, 24)
        # In UTC, the midnight of a daily row may fall on the evening before.
        shift = 0.5 if self.step >= 1 and not self.local else 0.0
        whole = np.floor(days + _ROUNDING + shift).astype(int)
        if term == "weekday":
            return _marks(whole % 7, 7)
        dates = whole.astype("datetime64[D]")
        months = dates.astype("datetime64[M]")
        monthdays = (dates - months).astype(int)
        if term == "date":
            return _marks(31 * (months.astype(int) % 12) + monthdays, 31 * 12)
        last = (whole + 1).astype("datetime64[D]").astype("datetime64[M]") != months
        return np.concatenate([_marks(monthdays, 31), last[..., None]], axis=-1)
