"""Scores of many forecasts at each lead, and whether they beat others by more than chance.

Arrays have the shape (starts, leads, columns). The truth is NaN where it was not measured.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.patterns import period

_YEARS = np.timedelta64(2 * 365, "D")  # of rows, from which the months have their own means
_DAILY = np.timedelta64(22, "h")  # or longer: a step of days, even across a change of clocks


def _mean(values: Array) -> Array:
    counts = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(counts, counts, np.nan)


def climatology(values: Array, dates: NDArray[Any] | None, wanted: NDArray[Any]) -> Array:
    """Give the mean of the known `values` of the same season. They are NaN where not measured.

    With `dates` of those rows, the season is the month and the hour, as far as the rows show them,
    and `wanted` has dates. Otherwise it is the phase of any period, and `wanted` has row numbers.
    """
    if dates is None:
        rows = period([np.nan_to_num(values - _mean(values))], len(values) / 2)
        keys = np.arange(len(values)) % rows
        asked = wanted % rows
    else:
        monthly = np.ptp(dates) >= _YEARS
        hourly = (np.diff(dates) < _DAILY).any()

        def season(times: NDArray[Any]) -> Indices:
            months, hours = (times.astype(f"datetime64[{unit}]").astype(np.int64) for unit in "Mh")
            return 24 * (months % 12) * monthly + hours % 24 * hourly

        keys = season(dates)
        asked = season(wanted)

    seasons, places = np.unique(asked, return_inverse=True)
    means = np.array([_mean(values[keys == key]) for key in seasons])
    return np.where(np.isnan(means), _mean(values), means)[places.reshape(asked.shape)]


def chance_of_difference(differences: Array, overlap: float) -> float:
    """Test whether the mean of some successive differences of loss is zero, on both sides.

    This is Diebold and Mariano's test. Forecasts that share rows err alike, for `overlap` starts
    or more. So the variance of the mean is taken from the slowest cosines of the differences, which
    gives Student's t with as many degrees of freedom (Lazarus et al., 2018).
    """
    from scipy.special import stdtr  # slow to import

    differences = differences[~np.isnan(differences)]
    count = len(differences)
    cosines = int(min(0.4 * count ** (2 / 3), count / (2 * overlap)))
    if cosines < 1 or not np.isfinite(differences).all():
        return np.nan
    waves = np.cos(np.pi * np.outer(np.arange(1, cosines + 1), np.arange(count) + 0.5) / count)
    variance = 2 * np.mean((waves @ (differences - differences.mean())) ** 2) / count**2
    if not variance > 0:
        return float(differences.mean() == 0)
    return float(2 * stdtr(cosines, -abs(differences.mean()) / np.sqrt(variance)))


class Losses(NamedTuple):
    """The squared errors of some forecasts. A lost forecast errs infinitely."""

    squares: Array
    spacing: float  # the rows from one start to the next

    def against(self, other: "Losses", name: str) -> dict[str, Array]:
        """Give the share of the other's mean square that is saved, and the chance of so much."""
        known = ~np.isnan(self.squares)
        _, leads, columns = self.squares.shape
        with np.errstate(divide="ignore", invalid="ignore"):
            differences = self.squares - other.squares
            ours, theirs = (np.sum(own.squares, axis=0, where=known) for own in (self, other))
            skill = 1 - ours / theirs
        chances = [
            chance_of_difference(differences[:, lead, column], max(1, (lead + 1) / self.spacing))
            for lead, column in np.ndindex(leads, columns)
        ]
        return {f"skill_{name}": skill, f"p_{name}": np.reshape(chances, (leads, columns))}


class Verification(NamedTuple):
    """The truth of some forecasts, and how its columns are scored."""

    truth: Array
    spacing: float
    areas: Array | None = None  # if the columns are the cells of one variable, and are pooled

    def _pooled(self, values: Array) -> Array:
        """Average any cells by their area. The result is NaN where no truth is known."""
        known = ~np.isnan(self.truth)
        if self.areas is None:
            return np.where(known, values, np.nan)
        weights = known @ self.areas
        sums = np.where(known, values, 0.0) @ self.areas
        return np.asarray(sums / np.where(weights, weights, np.nan))[..., None]

    def _mean(self, values: Array) -> Array:
        pooled = self._pooled(values)
        known = ~np.isnan(self._pooled(self.truth))
        counts = known.sum(axis=0)
        return np.sum(pooled, axis=0, where=known) / np.where(counts, counts, np.nan)

    def losses(self, paths: Array) -> Losses:
        with np.errstate(over="ignore"):
            squares = np.where(np.isnan(paths), np.inf, (paths - self.truth) ** 2)
        return Losses(self._pooled(squares), self.spacing)

    def _correlation(self, paths: Array) -> Array:
        """Correlate over the starts. Each cell of a map is measured from its own mean."""
        alone = self._replace(areas=None)
        ours, theirs = (values - alone._mean(values) for values in (paths, self.truth))
        spreads = np.sqrt(self._mean(ours**2) * self._mean(theirs**2))
        varies = self._mean(ours**2) > 1e-24 * self._mean(paths**2)
        return self._mean(ours * theirs) / np.where(varies & (spreads > 0), spreads, np.nan)

    def scores(self, paths: Array, bounds: Array | None, level: float) -> dict[str, Array]:
        """Score in the columns' own units, in shape (leads, columns). What is undefined is NaN."""
        with np.errstate(over="ignore", invalid="ignore"):
            errors = paths - self.truth
            found = {"rmse": np.sqrt(self._mean(errors**2)), "mae": self._mean(np.abs(errors))}
            found["correlation"] = self._correlation(paths)
            lower, upper = np.full((2, 1, 1, 1), np.nan) if bounds is None else bounds
            beyond = np.maximum(lower - self.truth, 0) + np.maximum(self.truth - upper, 0)
            found["coverage"] = self._mean(1 - np.sign(beyond))
            found["interval_score"] = self._mean(upper - lower + 2 / (1 - level) * beyond)
        found["starts"] = (~np.isnan(self._pooled(self.truth))).sum(axis=0)
        return found | {"width": self._mean(upper - lower + 0 * beyond)}
