"""The evidence of a default search: every candidate's forecasts, from the same starts.

Each fold's fit forecasts from starts among the rows that the fold scores. A forecast goes on
through any later rows that the fit has not seen.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices, Mask
from kernel_ngrc.data.repair import Repair, spike_heights
from kernel_ngrc.data.scaling import GONE, TrainingSet, Units
from kernel_ngrc.data.trajectory import Split, Trajectory, part
from kernel_ngrc.metrics.errors import bands
from kernel_ngrc.models.model import Model
from kernel_ngrc.selection.folds import Piece, onward
from kernel_ngrc.selection.weights import POWER, Scored, typical

_STEPS = 12_000  # of one model's forecasts, all together
_STARTS = (8, 160)  # at least, and at most
_DRIVEN_MEMORY = 50  # steps over which the errors of a driven run stay alike
_SPIKE_COUNTS = 5  # standard deviations, at which the error of a spike is cut off


def score_of(band_errors: Array) -> float:
    """Take the geometric mean of the errors in the bands, so near and far leads count alike."""
    return float(np.exp(np.log(band_errors).mean()))


class Starts(NamedTuple):
    """Some starts of one fold in one trajectory."""

    fold: int
    trajectory: int
    first: int  # the first row that the fold scores
    stop: int  # the row at which its forecasts must end
    skips: Indices  # from the first row to each start


@dataclass(frozen=True, eq=False)
class Validation:
    """Forecasts have the shape (starts, steps, d). Where nothing is fed back, `steps` is 1."""

    data: TrainingSet
    pieces: Sequence[Sequence[Piece]]  # of each fold
    horizon: int
    share: float = 1.0  # of the usual number of starts
    repair: Repair | None = None  # of the rows that the models see. The truth is as it was measured
    in_full: bool = False  # whether every ridge of every candidate must be scored on every fold

    @cached_property
    def folds(self) -> list[Mask]:
        """The rows that each fold fits, counted through all the trajectories."""
        firsts = np.cumsum([0, *self.data.extent.lengths])
        folds = np.zeros((len(self.pieces), firsts[-1]), bool)
        for fold, pieces in zip(folds, self.pieces, strict=True):
            for piece in (piece for piece in pieces if not piece.held_out):
                fold[firsts[piece.trajectory] :][piece.first : piece.start] = True
        return list(folds)

    @cached_property
    def starts(self) -> list[Starts]:
        """Space them evenly over all the rows that are scored."""
        tests = []
        for fold, pieces in enumerate(self.pieces):
            scored = [piece for piece in pieces if piece.stop > piece.start]
            later = onward(list(pieces), self.data.extent.lengths)
            tests += [(fold, own, far.stop) for own, far in zip(scored, later, strict=True)]
        roles = self.data.roles
        edges = np.cumsum([0, *(p.stop - p.start for _, p, _ in tests)])
        count = roles.starts(int(self.share * np.clip(_STEPS // self.horizon, *_STARTS)))
        count = min(count, max(_STARTS[0], edges[-1] // 2))  # neighbouring starts err alike
        rows = np.linspace(0, edges[-1], count if roles.feedback else 4000, endpoint=False)
        rows = np.unique(rows.astype(int))
        found = []
        for (fold, piece, stop), (low, high) in zip(tests, pairwise(edges), strict=True):
            if len(skips := rows[(low <= rows) & (rows < high)] - low):
                found.append(Starts(fold, piece.trajectory, piece.start, stop, skips))
        return found

    @cached_property
    def steps(self) -> int:
        longest = max(own.stop - own.first - own.skips[0] for own in self.starts)
        return min(self.horizon, int(longest))

    def for_each_start(self, values: Sequence[object]) -> Array:
        return np.repeat(np.array(values), [len(own.skips) for own in self.starts], axis=0)

    @cached_property
    def rows(self) -> Indices:
        """The row of each start, counted through all the trajectories."""
        firsts = np.cumsum([0, *self.data.extent.lengths])
        return np.concatenate(
            [firsts[own.trajectory] + own.first + own.skips for own in self.starts]
        )

    def _ahead(self, paths: Sequence[Array]) -> Array:
        """Take the rows that each start forecasts. They are NaN where they were not measured."""
        parts = []
        for own in self.starts:
            measured = self.data.trajectories[own.trajectory].measured[: own.stop, None]
            known = np.where(measured, paths[own.trajectory][: own.stop], np.nan)
            padded = np.concatenate([known, np.full((self.steps, known.shape[1]), np.nan)])
            parts.append(padded[own.first + own.skips[:, None] + np.arange(self.steps)])
        return np.concatenate(parts)

    @cached_property
    def truth(self) -> Array:
        return self._ahead(self.data.paths)

    @cached_property
    def known(self) -> Mask:
        return np.isfinite(self.truth[:, :, 0])

    @property
    def scored(self) -> Scored:
        roles = self.data.roles
        weights = self.data.labels.weights
        columns = roles.series if weights is None else (weights**2).sum() ** 2 / (weights**4).sum()
        memory = _DRIVEN_MEMORY if roles.forced else np.inf
        return Scored(self.known, self.rows, memory, columns, self.power)

    @cached_property
    def power(self) -> float:
        """That of the squared errors. Below 1 it favours the median, which must not be zero."""
        return 1.0 if self.data.intermittent else POWER

    @cached_property
    def _unit(self) -> Array:
        """What each error is measured in: the spread of its column, in its own trajectory.

        A spike counts only for so much, lest it drown all the other rows.
        """
        data = self.data
        heights = spike_heights(self.data.paths)
        repair = Repair(np.zeros(len(heights), bool), heights)
        masked = [repair.mend(run, repair.units(run.series)).series for run in data.trajectories]
        spreads = np.array([path.std(axis=0) for path in masked])
        usual = np.where(spreads.any(axis=0), spreads.mean(axis=0), 1.0)
        spreads = np.where(spreads > usual / 1000, spreads, usual)
        unit = self.for_each_start([spreads[own.trajectory] for own in self.starts])[:, None]
        unit = unit * np.fmax(1, np.abs(self.truth - self._ahead(masked)) / (_SPIKE_COUNTS * unit))
        with np.errstate(divide="ignore"):
            return unit if data.labels.weights is None else unit / data.labels.weights

    # The rows as the models see them

    @cached_property
    def _sizes(self) -> list[Array | float]:
        """Measure each trajectory's on its first half, lest a start learn its level from it."""
        if not self.repair:
            return [1.0] * len(self.data.paths)
        return [self.repair.units(path[: len(path) // 2]).size for path in self.data.paths]

    @cached_property
    def seen(self) -> TrainingSet:
        if not (self.repair and self.repair.acts):
            return self.data
        return self.data.with_rows(
            self.repair.mend(run, Units(size))
            for run, size in zip(self.data.trajectories, self._sizes, strict=True)
        )

    @cached_property
    def _tests(self) -> list[Split]:
        runs = self.seen.trajectories
        return [Split(runs[own.trajectory][: own.stop], own.first, True) for own in self.starts]

    def stretches(self, fold: Mask) -> list[list[Trajectory]]:
        """List, for each trajectory, the stretches of it that a fold fits."""
        found = []
        for run, own in zip(
            self.seen.trajectories, part(fold, self.data.extent.lengths), strict=True
        ):
            edges = np.flatnonzero(np.diff(own, prepend=False, append=False)).reshape(-1, 2)
            found.append([run[first:stop] for first, stop in edges.tolist()])
        return found

    # Forecasts, and their errors

    def paths(self, models: Sequence[Model], stand_in: Array) -> Array:
        """Forecast with one model's fit to each fold.

        Where a start has too few rows before it, the model sits out, and a `stand_in` answers. A
        path that goes too far errs by the whole range of the data.
        """
        paths = stand_in.copy()
        done = 0
        for own, test in zip(self.starts, self._tests, strict=True):
            model = models[own.fold]
            done = done + len(own.skips)
            if not len(skips := own.skips[own.first + own.skips >= model.span]):
                continue
            if self.data.roles.feedback:
                found = model.runs(test, skips, self.steps)
            else:
                found = model.predict(test.cut(int(skips[-1]) + 1))[skips, None]
            paths[done - len(skips) : done] = found * self._sizes[own.trajectory]
        sound = self.data.envelope.holds(paths, GONE)[..., None]
        return np.where(sound, paths, self.truth + self.data.envelope.widths)

    def errors(self, paths: Array) -> Array:
        """Standardise the errors of paths. They are 0 where the truth is not known."""
        return np.where(self.known[..., None], (paths - self.truth) / self._unit, 0.0)

    @cached_property
    def _bands(self) -> tuple[list[int], Indices]:
        """The first step of each band of leads 1, 2, 3-4, ..., and each start's known rows."""
        edges = [band.start for band in bands(self.steps)]
        return edges, np.add.reduceat(self.known.astype(int), edges, axis=1)

    def band_errors(self, paths: Array, starts: Mask | slice = slice(None)) -> Array:
        """Give the mean squared error of some starts in each band of leads that they reach."""
        edges = self._bands[0]
        counts = self._bands[1][starts]
        errors = self.errors(paths)[starts]
        sums = np.add.reduceat(np.einsum("sld,sld->sl", errors, errors), edges, axis=1)
        if not (reached := counts.any(axis=0)).any():
            return np.ones(1)
        squares = sums / np.maximum(counts, 1) / errors.shape[2]
        return typical(squares[:, reached], counts[:, reached], self.power)

    def score(self, paths: Array, starts: Mask | slice = slice(None)) -> float:
        return score_of(self.band_errors(paths, starts))

    def fold_scores(self, paths: Array) -> list[float]:
        folds = self.for_each_start([own.fold for own in self.starts])
        return [self.score(paths, folds == fold) for fold in np.unique(folds)]
