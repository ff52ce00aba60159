"""Models that forecast a block of rows at once, from an embedding of the past.

Past its leads, such a model feeds back the whole block. All the starts of a validation go through
it together, in a few products of matrices.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.calendar import Calendar
from kernel_ngrc.data.scaling import Scaler, Transform
from kernel_ngrc.data.trajectory import Roles, Split, Trajectory
from kernel_ngrc.equations.law import Law
from kernel_ngrc.errors import InputError
from kernel_ngrc.models.model import RowModel
from kernel_ngrc.recurrences.basis import BLOCK, Basis, Window
from kernel_ngrc.storage.compiled import compiled

# A long window of the past, made into a few numbers.


@compiled
def recent_means(series: Array, times: Indices, rows: int) -> Array:
    """Average so many rows up to each of `times`. The mean of no rows is 0."""
    means = np.zeros((len(times), series.shape[1]))
    for place, time in enumerate(times):
        for column in range(series.shape[1] if rows else 0):
            means[place, column] = series[time + 1 - rows : time + 1, column].mean()
    return means


@compiled
def _gather(inputs: Array, times: Indices, lags: Indices, columns: Indices, levels: Array) -> Array:
    windows = np.empty((len(times), len(lags)))
    for place, time in enumerate(times):
        for k in range(len(lags)):
            windows[place, k] = inputs[time - lags[k], columns[k]] - levels[place, columns[k]]
    return windows


def fading_weights(lags: Indices, fading: float) -> Array:
    """Weigh each entry of a window by exp(-fading lag / longest lag), to a mean square of 1."""
    weights = np.exp(-fading * (np.maximum(lags, 0) / max(1, lags.max())))
    return weights / np.sqrt(np.mean(weights**2))


class Embedding(NamedTuple):
    """Scales the inputs, gathers a window of them, and keeps its weighted entries or components.

    A lag may be negative, for the drivers of rows that are yet to be forecast.
    """

    scaler: Scaler
    window: Window
    weights: Array  # of each entry or, as a matrix, of each entry in each component
    calendar: Calendar | None = None
    level: int = 0  # the last rows from whose mean the series is measured, if any
    fed: int = 0  # the columns of the series

    @property
    def span(self) -> int:
        return int(self.window.lags.max()) + 1

    def reduced(self, count: int, inputs: Array, times: Indices) -> Self:
        """Keep the leading principal components of the windows at those times.

        They are scaled to the mean variance of the entries, so a kernel's width keeps its meaning.
        """
        # A few hundred windows will do, since their neighbours say the same.
        drawn = np.random.default_rng(0).permutation(times)[: max(500, 2 * count)]
        windows = self.at(inputs, drawn)
        windows -= windows.mean(axis=0)
        if len(windows) < self.window.width:
            axes = windows.T @ np.linalg.eigh(windows @ windows.T)[1][:, ::-1][:, :count]
            axes = np.linalg.qr(axes)[0]
        else:
            axes = np.linalg.eigh(windows.T @ windows)[1][:, ::-1][:, :count]
        scale = np.sqrt(axes.shape[1] / self.window.width)
        return self._replace(weights=scale * self.weights[:, None] * axes)

    def at(self, inputs: Array, times: Indices, days: Array | None = None) -> Array:
        """Embed raw inputs at those rows. `days` has the date of the row that each forecasts."""
        scaled = self.scaler.transform(inputs)
        parts = []
        levels = np.zeros((len(times), inputs.shape[1]))
        levels[:, : self.fed] = recent_means(scaled[:, : self.fed], times, self.level)
        # So many windows at a time stay in the processor's cache.
        rows = max(1, 200_000 // self.window.width)
        for first in range(0, max(1, len(times)), rows):
            own = slice(first, first + rows)
            windows = _gather(scaled, times[own], *self.window, levels[own])
            parts.append(
                windows * self.weights if self.weights.ndim == 1 else windows @ self.weights
            )
        if self.calendar is None or days is None:
            return np.concatenate(parts)
        return self.calendar.add_to(np.concatenate(parts), days)


Reader = Callable[[Array], Array]  # from embeddings of shape (starts, memory, k) to their blocks


def blocks_after(series: Array, times: Indices, leads: int, level: int) -> Array:
    """Return the rows that follow each of `times`, less the mean of the `level` rows up to it."""
    blocks = series[times[:, None] + np.arange(1, leads + 1)]
    blocks -= recent_means(series, times, level)[:, None]
    return blocks.reshape(len(times), leads * series.shape[1])


@dataclass(eq=False)
class Direct(RowModel):
    embedding: Embedding
    leads: int = field()  # which has no default here
    increments: bool  # whether a block is measured from the row before it
    bounds: Array  # an output beyond these two rows has blown up
    stops: Array  # outputs are held between these two

    memory = 1  # the embeddings in a row on which a block depends

    def __post_init__(self) -> None:
        self.span = self.embedding.span
        self.context = self.span + self.memory - 1
        self.level = self.embedding.level or int(self.increments)
        self.batched = self.memory == 1
        self.dated = self.embedding.calendar is not None

    def law(self, names: list[str], roles: Roles, transform: Transform) -> Law:
        raise InputError("it is a direct model, of an embedded window")

    @abstractmethod
    def _reader(self, rows: Trajectory, starts: Indices) -> Reader:
        """Prepare to forecast from those starts among the rows."""

    def forecast(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Array:
        recent = past[-self.context :]
        test = Split(recent.extended(drivers, times=times), len(recent), True)
        return self._roll(test, np.zeros(1, np.int64), len(drivers))[0]

    def predict(self, test: Split) -> Array:
        if not self.batched or not test.steps:
            return super().predict(test)
        skips = np.array_split(np.arange(test.steps), 1 + test.steps * self.span // BLOCK**2)
        return np.concatenate([self._roll(test, some, 1)[:, 0] for some in skips])

    def runs(self, test: Split, skips: Indices, steps: int) -> Array:
        if not (self.batched and len(skips)):
            return super().runs(test, skips, steps)
        return test.ended(self._roll(test, skips, steps), skips)

    def _roll(self, test: Split, skips: Indices, steps: int) -> Array:
        """Run free from each start. Past the run's end, its drivers keep their last values."""
        rows = test.trajectory
        starts = test.start + skips
        fed = len(self.bounds[0])
        if self.dated and not rows.dated:
            raise InputError("This model follows the calendar. Give a history that has dates.")
        known = min(int(starts.min()), self.span + self.memory - 1)
        length = known + self.leads * -(-steps // self.leads)
        # Each start has its own inputs. That of a row holds the drivers of the next.
        places = starts[:, None] + np.arange(-known, length - known)
        last = np.minimum(starts + steps, len(rows))[:, None] - 1
        inputs = np.zeros((*places.shape, rows.roles.inputs))
        inputs[:, :, fed:] = rows.drivers[np.minimum(places + 1, last)]
        if rows.filled is None:
            inputs[:, :known, :fed] = rows.series[places[:, :known]]
        else:
            inputs[:, :known, :fed] = [rows.until(start).series[-known:] for start in starts]
        days = rows.days(
            len(rows) + length,
            local=bool(self.embedding.calendar and self.embedding.calendar.local),
        )

        read = self._reader(rows, starts)
        lost = np.zeros(len(starts), bool)
        paths = np.full((len(starts), length - known, fed), np.nan)
        for done in range(0, steps, self.leads):
            row = known + done
            seen = inputs[:, max(0, row - self.span - self.memory + 1) : row + self.leads - 1]
            ends = np.arange(self.span - 1, seen.shape[1] - self.leads + 1)
            times = seen.shape[1] * np.arange(len(starts))[:, None] + ends
            dates = np.repeat(days[starts + done], len(ends))
            embedded = self.embedding.at(seen.reshape(-1, seen.shape[2]), times.ravel(), dates)
            with np.errstate(over="ignore", invalid="ignore"):
                block = read(embedded.reshape(*times.shape, -1)).reshape(-1, self.leads, fed)
                if self.level:
                    block += inputs[:, row - self.level : row, :fed].mean(axis=1, keepdims=True)
                block = block.clip(*self.stops)
            lost |= ~((self.bounds[0] <= block) & (block <= self.bounds[1])).all(axis=(1, 2))
            if lost.all():
                break
            inputs[~lost, row : row + self.leads, :fed] = block[~lost]
            paths[~lost, done : done + self.leads] = block[~lost]
        return paths[:, :steps]


@dataclass(eq=False)
class DirectReadout(Direct):
    """A linear readout of a basis, with a row of weights for each lead of each variable."""

    basis: Basis
    weights: Array
    bias: Array

    def __post_init__(self) -> None:
        self.memory = self.basis.context
        self.step_flops = self.basis.step_flops
        super().__post_init__()

    def check(self, roles: Roles) -> None:
        if not self.basis.takes(self.weights, self.leads * roles.series):
            raise ValueError("the arrays' shapes disagree")

    def _reader(self, rows: Trajectory, starts: Indices) -> Reader:
        return self._read

    def _read(self, embedded: Array) -> Array:
        # A basis with a memory takes one start at a time, and only its last features count.
        sequence = embedded.reshape(-1, embedded.shape[2])
        sizes = np.linalg.norm(sequence, axis=1, keepdims=True) / self.basis.radius
        features = self.basis.rows(sequence / np.maximum(sizes, 1), embedded.shape[1] - 1)
        outputs = [self.basis.read(rows, self.weights) for rows in features]
        return np.concatenate(outputs) + self.bias


@dataclass(eq=False)
class NearestWindows(Direct):
    """The mean of what followed the closest windows, in the training data and in the history."""

    count: int
    series: Array  # the training trajectories, end to end
    times: Indices  # the rows of those at which a window ends
    points: Array  # their embeddings
    takes_history: bool = True  # a fold's model must not, as that may hold the rows that it lacks

    def __post_init__(self) -> None:
        super().__post_init__()
        self.steady = not self.level
        # Analogues are looked for in so many rows of a history.
        self.context = 20_000
        self.step_flops = 2.0 * self.points.size / self.leads

    def _reader(self, rows: Trajectory, starts: Indices) -> Reader:
        past = rows[: int(starts.max())]
        new = np.arange(self._first_new_row(past.series), len(past) - self.leads)
        new = new[past.measured[new + self.leads]]  # a filled row may tell of later ones
        new = new if self.takes_history else new[:0]
        embedded = self.embedding.at(past.inputs, new, past.days(len(past))[new + 1])
        points = np.concatenate([self.points, embedded])
        unseen = np.zeros((len(starts), len(points)), bool)
        unseen[:, len(self.points) :] = new + self.leads >= starts[:, None]
        lengths = np.where(unseen, np.inf, (points**2).sum(axis=1))
        times = np.concatenate([self.times, len(self.series) + new])
        return partial(self._mean, points, lengths, np.vstack([self.series, past.series]), times)

    def _first_new_row(self, series: Array) -> int:
        """Skip the rows of a history that repeat the training data, lest they count twice."""
        end = self.series[-(self.span + self.leads) :]
        near = 1e-12 * np.abs(end).max()  # a repair of the history may round its rows
        for row in np.flatnonzero((np.abs(series - end[-1]) <= near).all(axis=1)).tolist():
            seen = series[max(0, row + 1 - len(end)) : row + 1]
            if len(seen) == len(end) and (np.abs(seen - end) <= near).all():
                return int(row + 1 - self.leads)
        return self.span - 1

    def _mean(
        self, points: Array, lengths: Array, series: Array, times: Indices, embedded: Array
    ) -> Array:
        distances = lengths - 2 * embedded[:, 0] @ points.T
        count = min(self.count, len(self.points))
        nearest = times[np.argpartition(distances, count - 1, axis=1)[:, :count]]
        blocks = blocks_after(series, nearest.ravel(), self.leads, self.level)
        return blocks.reshape(len(nearest), count, -1).mean(axis=1)
