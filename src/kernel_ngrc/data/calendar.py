"""Where dates fall in the day, the week, the month and the year, as columns for a regression.

Dates are counted in days since 1970, as a trajectory's clock counts them.
"""

from typing import Literal, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices

Term = Literal["hour", "weekday", "monthday", "date", "year"]
Cycle = Literal["day", "week", "year"]

CYCLES: dict[Cycle, float] = {"day": 1.0, "week": 7.0, "year": 365.2425}  # in days
_HARMONICS = 3  # of the year, in its smooth terms
_ROUNDING = 1e-6  # days


def _waves(days: Array, length: float, harmonics: int) -> Array:
    angles = 2 * np.pi * days[..., None] / length * np.arange(1, harmonics + 1)
    return np.concatenate([np.sin(angles), np.cos(angles)], axis=-1)


def _marks(places: Indices, count: int) -> Array:
    return np.asarray(places[..., None] == np.arange(count), float)


class Calendar(NamedTuple):
    terms: tuple[Term, ...]  # that are added to a model's inputs
    factors: tuple[Cycle, ...]  # whose sine and cosine multiply those inputs
    strength: float  # of those products. The less it is, the more a ridge holds them back
    step: float  # of the rows, in days

    def add_to(self, inputs: Array, days: Array) -> Array:
        """Widen inputs of shape (..., width), each of which forecasts a row at one of `days`."""
        columns = [inputs, *(self._term(term, days) for term in self.terms)]
        for cycle in self.factors:
            waves = self.strength * _waves(days, CYCLES[cycle], 1)
            columns += [inputs * waves[..., :1], inputs * waves[..., 1:]]
        return np.concatenate(columns, axis=-1)

    def _term(self, term: Term, days: Array) -> Array:
        if term == "year":
            return _waves(days, CYCLES["year"], _HARMONICS)
        if term == "hour":
            return _marks(np.floor(24 * days + _ROUNDING).astype(int) % 24, 24)
        # The clock is in UTC, where the midnight of a daily row may fall on the evening before.
        whole = np.floor(days + _ROUNDING + (0.5 if self.step >= 1 else 0)).astype(int)
        if term == "weekday":
            return _marks(whole % 7, 7)
        dates = whole.astype("datetime64[D]")
        months = dates.astype("datetime64[M]")
        monthdays = (dates - months).astype(int)
        if term == "date":
            return _marks(31 * (months.astype(int) % 12) + monthdays, 31 * 12)
        last = (whole + 1).astype("datetime64[D]").astype("datetime64[M]") != months
        return np.concatenate([_marks(monthdays, 31), last[..., None]], axis=-1)


def rows_in_a_season(step: float) -> int:
    """Count the rows in the shortest cycle that dates so many days apart resolve, or return 1."""
    rows = (round(length / step) for length in CYCLES.values())
    return next((count for count in rows if count > 1), 1)
