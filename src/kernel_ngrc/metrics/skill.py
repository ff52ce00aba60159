"""Scores of many forecasts at each lead, and whether they beat others by more than chance.

Arrays have the shape (starts, leads, columns). The truth is NaN where it was not measured.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.calendar import CYCLES, waves
from kernel_ngrc.data.patterns import period
from kernel_ngrc.data.trajectory import Trajectory


def chance_of_difference(differences: Array, overlap: float) -> float:
    """Test whether the mean of some successive differences of loss is zero, on both sides.

    This is Diebold and Mariano's test. Forecasts that share rows err alike, for `overlap` starts
    or more. So the variance of the mean is taken from the slowest cosines of the differences, which
    gives Student's t with as many degrees of freedom (Lazarus et al., 2018).
    """
    from scipy.fft import dct  # slow to import
    from scipy.special import stdtr

    differences = differences[~np.isnan(differences)]
    count = len(differences)
    cosines = int(min(0.4 * count ** (2 / 3), count / (2 * overlap)))
    if cosines < 1 or not np.isfinite(differences).all():
        return np.nan
    variance = np.mean(dct(differences - differences.mean())[1 : 1 + cosines] ** 2) / (2 * count**2)
    if not variance > 0:
        return float(differences.mean() == 0)
    return float(2 * stdtr(cosines, -abs(differences.mean()) / np.sqrt(variance)))


class Losses(NamedTuple):
    """The squared errors of some forecasts. A lost forecast errs infinitely."""

    squares: Array
    spacing: float  # the rows from one start to the next
    dates: Any = slice(None)  # the rank of each start's time, which several series may share

    def against(self, other: "Losses", name: str) -> dict[str, Array]:
        """Give the share of the other's mean square that is saved, and the chance of so much."""
        known = ~np.isnan(self.squares)
        _, leads, columns = self.squares.shape
        with np.errstate(divide="ignore", invalid="ignore"):
            differences = self.squares - other.squares
            ours, theirs = (np.sum(own.squares, axis=0, where=known) for own in (self, other))
            skill = 1 - ours / theirs
            # Series that err together are no further evidence, so each date counts once.
            sums, counts = np.zeros((2, *known.shape))
            np.add.at(sums, self.dates, np.where(known, differences, 0))
            np.add.at(counts, self.dates, known)
            differences = sums / counts
        chances = [
            chance_of_difference(differences[:, lead, column], max(1, (lead + 1) / self.spacing))
            for lead, column in np.ndindex(leads, columns)
        ]
        return {f"skill_{name}": skill, f"p_{name}": np.reshape(chances, (leads, columns))}


class Verification(NamedTuple):
    """The truth of some forecasts, and how its columns are scored."""

    truth: Array
    spacing: float  # these two are as in `Losses`
    dates: Indices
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
        return Losses(self._pooled(squares), self.spacing, self.dates)

    def _correlation(self, paths: Array, usual: Array | float = 0.0) -> Array:
        """Correlate departures from the `usual` over the starts. Each cell has its own mean."""
        alone = self._replace(areas=None)
        ours, theirs = (own - alone._mean(own) for own in (paths - usual, self.truth - usual))
        spreads = np.sqrt(self._mean(ours**2) * self._mean(theirs**2))
        varies = self._mean(ours**2) > 1e-24 * self._mean(paths**2)
        return self._mean(ours * theirs) / np.where(varies & (spreads > 0), spreads, np.nan)

    @np.errstate(over="ignore", invalid="ignore")
    def scores(self, arrays: dict[str, Array], level: float) -> dict[str, Array]:
        """Score in the columns' own units, in shape (leads, columns). What is undefined is NaN.

        A forecast that has no quantiles stands for all of them.
        """
        paths = arrays["forecast"]
        errors = np.abs(paths - self.truth)
        lower, upper = (arrays.get(name, np.nan) for name in ("lower", "upper"))
        beyond = np.maximum(lower - self.truth, 0) + np.maximum(self.truth - upper, 0)
        return {
            "rmse": np.sqrt(self._mean(errors**2)),
            "mae": self._mean(errors),
            "correlation": self._correlation(paths),
            "coverage": self._mean(1 - np.sign(beyond)),
            "interval_score": self._mean(upper - lower + 2 / (1 - level) * beyond),
            "starts": (~np.isnan(self._pooled(self.truth))).sum(axis=0),
            "width": self._mean(upper - lower + 0 * beyond),
            "quantile_loss": self._mean(arrays.get("loss", errors / 2)),
            "anomaly_correlation": self._correlation(paths, arrays["climatology"]),
        }


# What is usual at each time, which a forecast must beat to have any skill.


_HARMONICS = (0, 1, 2, 3, 6)


def _curves(values: Array, known: Indices, groups: Indices, terms: Array) -> tuple[float, Array]:
    """Regress each group's `known` rows on the terms.

    Returns
    -------
    error : float
        The log of the error by generalised cross-validation.
    weights : ndarray of shape (groups, terms, d)
        Those of each group.
    """
    weights = np.zeros((groups.max() + 1, terms.shape[1], values.shape[1]))
    weights[:, 0] = values.mean(axis=0)  # for a group that has no known row
    squares = np.full(values.shape[1], 1e-300)
    free = len(known)
    for group in np.unique(groups[known]):
        own = groups[known] == group
        weights[group], _, rank, _ = np.linalg.lstsq(terms[known[own]], values[own])
        squares += ((values[own] - terms[known[own]] @ weights[group]) ** 2).sum(axis=0)
        free -= rank
    error = np.log(squares / free**2).mean() if free > len(known) / 3 else np.inf
    return error, weights


def climatology(past: Trajectory, days: Array | None, rows: Indices) -> Array:
    """Give the usual values at those rows, from the ones that were measured in the `past`.

    With the `days` of all the rows, that is a smooth curve of the year for each hour, and maybe
    each weekday. Otherwise it is one of any period. Cross-validation says how much is worth having.
    """
    known = np.flatnonzero(~past.filled_mask[:, : past.roles.series].all(axis=1))
    if days is None:
        times = np.arange(rows.max() + 1.0)
        cycle: float = period([past.series], len(past) / 2)
        groupings = [0 * times, times % cycle]
    else:
        times = days
        cycle = CYCLES["year"]
        hours = 24 * days + 1e-6
        groupings = [hours % 24, hours % 168]
    harmonics = _HARMONICS if 1 < cycle <= 1.01 * np.ptp(times[known]) else [0]
    values = past.series[known]
    designs = [np.c_[times**0, waves(times, cycle, count)] for count in harmonics]
    tried = []
    for groups, terms in product(np.array(groupings).astype(int), designs):
        error, weights = _curves(values, known, groups, terms)
        tried.append((error, weights, groups, terms))
    _, weights, groups, terms = min(tried, key=lambda curves: curves[0])
    wanted, places = np.unique(rows, return_inverse=True)
    usual = np.array([terms[row] @ weights[groups[row]] for row in wanted])
    return usual[places.reshape(rows.shape)]
