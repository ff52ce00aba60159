"""Repairs training data, and remembers enough of them to repair a history in the same way.

Each trajectory is measured in its own size if the panel needs that. Then, column by column, its
season is taken off, its spikes and gaps are bridged, its earlier rows are brought to its last
level, and the season is put back. The caller's arrays are never written to.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from kernel_ngrc.cleaning.bridges import estimate_from_neighbours
from kernel_ngrc.cleaning.explanations import are_natural
from kernel_ngrc.cleaning.flaws import Flaw
from kernel_ngrc.cleaning.jumps import WINDOW, Bar, Column, Jumps, find_jumps, measure_bar
from kernel_ngrc.cleaning.seasons import seasonal_part
from kernel_ngrc.cleaning.sizes import mean_size, relative_columns, without_extremes
from kernel_ngrc.data.arrays import Array, Mask
from kernel_ngrc.data.patterns import drifts, period
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Trajectory

_SEASONS = 3  # at least, from which a median can tell a season's shape from a spike
_SEASONAL = 0.9  # of the bar is left once the season is taken off, or else it stays on
_EXCEPTIONAL = 1.25  # times a driver's 98% quantile, in its value or in its change
_FASTEST = 3.0  # times the 98% quantile of a series' speed, is still a speed of its own
_RESPONSE = 3  # rows within which such a driver excuses a jump
_HISTORY_VALUES = 4000  # that are looked at, unless the model itself reaches further back
_HISTORY_ROWS = 100  # at least
_SETTLED_ROWS = 14  # at least, of a history that is to show a level of its own
_APART = 0.25  # of the training range lies between that and such a history, at least


class Units(NamedTuple):
    """A model sees (value / size - offset), column by column."""

    size: Array | float = 1.0
    offset: Array | float = 0.0

    def restore(self, values: Array) -> Array:
        if np.all(self.size == 1) and np.all(self.offset == 0):
            return values  # a long forecast is not copied
        return (values + self.offset) * self.size


class Mended(NamedTuple):
    rows: Trajectory  # in the model's units
    units: Units
    flaws: list[Flaw]


def _after_enough_time(trajectory: Trajectory) -> Mask:
    """Mark the rows that the series could reach at its own speed, in the long gap before them."""
    if not trajectory.roles.uneven or len(trajectory) < 2:
        return np.zeros(len(trajectory), bool)
    gaps = np.diff(trajectory.times())
    long = gaps >= np.median(gaps)  # over a short one, noise would pass for speed
    speeds = np.abs(np.diff(trajectory.series, axis=0)) / gaps[:, None]
    possible = speeds <= _FASTEST * np.quantile(speeds[long], 0.98, axis=0)
    return np.asarray(np.r_[False, long & possible.all(axis=1)])


def _excused(trajectory: Trajectory) -> Mask:
    """Mark the rows just after an exceptional driver, such as the one promotion of a year.

    Those that follow a long enough gap in time are marked too.
    """
    drivers = trajectory.drivers
    changes = np.diff(drivers, axis=0, prepend=drivers[:1])
    sizes = np.abs(np.hstack([drivers - np.median(drivers, axis=0), changes]))
    exceptional = (sizes > _EXCEPTIONAL * np.quantile(sizes, 0.98, axis=0)).any(axis=1)
    responding = np.convolve(exceptional, np.ones(_RESPONSE))[: len(drivers)] > 0
    return responding | _after_enough_time(trajectory)


def _part(trajectory: Trajectory, index: int, rows: int, excused: Mask) -> Column:
    """Take one column of a trajectory, with its season of so many `rows` apart."""
    values = np.ascontiguousarray(trajectory.series[:, index])
    measured = np.ones(len(values), bool)
    if trajectory.filled is not None:
        measured = ~trajectory.filled[:, index]
    season = seasonal_part(values, measured, rows)
    return Column(values - season, season, measured, excused)


def _rejoin(parted: Column, jumps: Jumps, original: Array) -> Array:
    """Put the season back on. Rows that needed no repair keep their value to the last digit."""
    values, holes = jumps.values.copy(), jumps.bridged | ~parted.measured
    estimate_from_neighbours(values, holes, [spike.row for spike in jumps.spikes])
    last_shift = max((shift.row for shift in jumps.shifts), default=0)
    changed = holes | (np.arange(len(values)) < last_shift)
    values = np.where(changed, values + parted.season, original)
    sound = values[~holes]
    if len(sound) and sound.min() >= 0:  # an amount does not become negative
        values = np.maximum(values, 0)
    return values


def _natural_rows(trajectory: Trajectory, parts: Sequence[Column], found: Sequence[Jumps]) -> Mask:
    """Mark the rows of the shifts that are the system's own. The lists go by column."""
    natural = np.zeros(len(trajectory), bool)
    if trajectory.roles.uneven or not any(jumps.shifts for jumps in found):
        return natural
    repaired = np.transpose([j.values + part.season for j, part in zip(found, parts, strict=True)])
    unshifted = repaired.copy()
    for values, jumps in zip(unshifted.T, found, strict=True):
        for shift in jumps.shifts:
            values[: shift.row] -= shift.size
    for index, (part, jumps) in enumerate(zip(parts, found, strict=True)):
        given = np.c_[trajectory.drivers, part.season]
        if jumps.shifts and are_natural(jumps.shifts, index, unshifted, repaired, given):
            for shift in jumps.shifts:
                natural[shift.row : shift.row + shift.ramp + 1] = True
    return natural


def _with_series(trajectory: Trajectory, columns: list[Array], bridged: list[Mask]) -> Trajectory:
    filled = np.hstack([np.transpose(bridged), np.zeros(trajectory.drivers.shape, bool)])
    if trajectory.filled is not None:
        filled |= trajectory.filled
    series = np.ascontiguousarray(np.transpose(columns))
    return replace(trajectory, series=series, filled=filled if filled.any() else None)


def _flaws(jumps: Jumps, trajectory: int, column: int, size: float, first: int = 0) -> list[Flaw]:
    found = [Flaw("spike", trajectory, column, first + j.row, j.size * size) for j in jumps.spikes]
    found += [Flaw("shift", trajectory, column, first + j.row, j.size * size) for j in jumps.shifts]
    return found


def _level(values: Array, rows: int) -> float:
    """Return the mean of the last rows, over whole seasons of so many."""
    return float(values[-rows * -(-WINDOW // rows) :].mean())


def _width(columns: Sequence[Array]) -> float:
    return float(np.ptp(np.quantile(np.concatenate(columns), [0.05, 0.95])))


class Habit(NamedTuple):
    """What one column of the training data was like."""

    period: int  # of the season that is taken off, or 1
    bar: Bar  # once it is
    plain_bar: Bar  # while it is on, for a history that is too short to show it
    levels: tuple[float, float]  # the lowest and the highest at which a trajectory ended
    earlier: list[float]  # the levels that they had left, from their last
    extremes: tuple[float, float] | None  # of a column that keeps to its range

    def offset(self, values: Array, shifts: list[float]) -> tuple[float, bool]:
        """Find how far a history's level is from the model's, and whether it is a new one.

        A shift in the history, or in the training data, may account for that.
        """
        level, (low, high) = _level(values, self.period), self.levels
        known = [0.0, *np.cumsum(shifts[::-1]).tolist(), *self.earlier]
        offset = min(known, key=lambda shift: max(0, low - level + shift, level - shift - high))
        if self.extremes is None or len(values) < _SETTLED_ROWS:
            return offset, False
        (least, most), seen = self.extremes, values - offset
        apart = max(least - seen.max(), seen.min() - most) > _APART * (most - least)
        if apart and np.ptp(seen) < 2 * (most - least) and not drifts([seen[:, None]]):
            return level - (low + high) / 2, True
        return offset, False


class _Learned(NamedTuple):
    """Of one column. Each list has an item for each trajectory."""

    parts: list[Column]
    jumps: list[Jumps]
    repaired: list[Array]
    habit: Habit


def _learn_column(
    trajectories: Sequence[Trajectory], index: int, rows: int, excused: list[Mask]
) -> _Learned:
    """Find the jumps of one column in every trajectory, its repaired values, and its habit."""
    originals = [trajectory.series[:, index] for trajectory in trajectories]

    def parted_by(season: int) -> tuple[list[Column], Bar]:
        parts = [
            _part(trajectory, index, season, mask)
            for trajectory, mask in zip(trajectories, excused, strict=True)
        ]
        return parts, measure_bar(parts, _width(originals))

    parts, bar = plain, plain_bar = parted_by(1)
    if rows > 1:
        parts, bar = parted_by(rows)
        if not bar.step < _SEASONAL * plain_bar.step:
            rows, parts, bar = 1, plain, plain_bar
    found, bar = find_jumps(parts, bar)
    repaired = list(map(_rejoin, parts, found, originals))

    values, levels = np.concatenate(repaired), [_level(column, rows) for column in repaired]
    largest = 2 * max(float(np.abs(np.diff(column)).max(initial=0)) for column in repaired)
    plain_bar = plain_bar.raised(bar).raised(Bar(largest, largest)) if rows > 1 else bar
    earlier = [
        -size
        for jumps in found
        for size in np.cumsum([s.size for s in jumps.shifts[::-1]]).tolist()
    ]
    confined = not trajectories[0].roles.drivers and not drifts(
        [column[:, None] for column in repaired]
    )
    extremes = (float(values.min()), float(values.max())) if confined and np.ptp(values) else None
    habit = Habit(rows, bar, plain_bar, (min(levels), max(levels)), earlier, extremes)
    return _Learned(parts, found, repaired, habit)


def _jumps_of_history(column: Column, bar: Bar) -> Jumps:
    """Find the jumps that pass both the training data's bar and the history's own."""
    (jumps,), _ = find_jumps([column], bar)
    if jumps.spikes or jumps.shifts:  # most columns have none, and are spared the measuring
        its_bar = Bar(*np.nan_to_num(measure_bar([column], 0.0), posinf=0.0).tolist())
        (jumps,), _ = find_jumps([column], bar.raised(its_bar))
    return jumps


@dataclass(frozen=True)
class Repair:
    """How some training data were repaired."""

    relative: Mask  # the columns that each trajectory measures in its own size
    last_size: Array  # that of the last trajectory, which a forecast continues by default
    habits: list[Habit]
    flaws: list[Flaw]

    @classmethod
    def of(
        cls, trajectories: Sequence[Trajectory], relative: Mask | None = None
    ) -> tuple[list[Trajectory], Self]:
        """Repair these trajectories. Those that need nothing keep every value."""
        if relative is None:
            relative = relative_columns(trajectories)
        sizes = [mean_size(trajectory.series, relative) for trajectory in trajectories]
        scaled = [replace(t, series=t.series / s) for t, s in zip(trajectories, sizes, strict=True)]
        tamed = [without_extremes(run.series) for run in scaled]
        rows = 1 if scaled[0].roles.uneven else period(tamed, min(map(len, scaled)) / _SEASONS)
        excused = [_excused(run) for run in scaled]
        learned = [_learn_column(scaled, index, rows, excused) for index in range(len(relative))]
        natural = [
            _natural_rows(run, [own.parts[k] for own in learned], [own.jumps[k] for own in learned])
            for k, run in enumerate(scaled)
        ]
        if any(map(np.any, natural)):
            excused = list(map(np.logical_or, excused, natural))
            learned = [_learn_column(scaled, index, rows, excused) for index in range(len(learned))]

        mended, flaws = [], []
        for place, (trajectory, size) in enumerate(zip(scaled, sizes, strict=True)):
            columns = [own.repaired[place] for own in learned]
            jumps = [own.jumps[place] for own in learned]
            mended.append(_with_series(trajectory, columns, [jump.bridged for jump in jumps]))
            for index, jump in enumerate(jumps):
                flaws += _flaws(jump, place, index, float(size[index]))
                if relative[index] and columns[index].any():
                    flaws.append(Flaw("size", place, index, 0, float(size[index])))
        return mended, cls(relative, sizes[-1], [own.habit for own in learned], flaws)

    def size_of(self, series: Array) -> Array:
        return mean_size(series, self.relative)

    def may_act_on(self, rows: Trajectory) -> bool:
        """Tell whether a history of some first part of these rows could be repaired."""
        if self.relative.any() or rows.filled is not None:
            return True
        for habit, values in zip(self.habits, rows.series.T, strict=True):
            least, most = habit.extremes or (-np.inf, np.inf)
            apart = max(least - values.min(), values.max() - most) > _APART * (most - least)
            # A row that is far from the one before may pass for a spike while it is the last.
            sudden = np.abs(np.diff(values)).max(initial=0) > habit.plain_bar.step / 2
            if habit.earlier or apart or sudden:
                return True
        return bool(self.mend(rows, len(rows)).flaws)

    def _find(self, history: Trajectory, excused: Mask) -> tuple[list[Column], list[Jumps]]:
        parts, found = [], []
        for index, habit in enumerate(self.habits):
            seasons = len(history) // habit.period
            parts.append(_part(history, index, habit.period if seasons > 1 else 1, excused))
            bar = habit.bar if seasons >= _SEASONS else habit.plain_bar
            found.append(_jumps_of_history(parts[-1], bar))
        return parts, found

    def mend(self, past: Trajectory, context: int, size: Array | None = None) -> Mended:
        """Repair the end of a history, of which a model needs the last `context` rows."""
        if size is None:
            size = self.size_of(past.series)
        longest = max(habit.period for habit in self.habits)
        rows = max(context, 2 * _SEASONS * longest, _HISTORY_ROWS, _HISTORY_VALUES // len(size))
        first = max(0, len(past) - rows)
        scaled = replace(past[first:], series=past.series[first:] / size)
        parts, found = self._find(scaled, _excused(scaled))
        if (natural := _natural_rows(scaled, parts, found)).any():
            parts, found = self._find(scaled, _excused(scaled) | natural)
        columns, bridged, offsets, flaws = [], [], [], []
        for index, (habit, parted, jumps) in enumerate(zip(self.habits, parts, found, strict=True)):
            values = _rejoin(parted, jumps, scaled.series[:, index])
            offset, new = habit.offset(values, [shift.size for shift in jumps.shifts])
            flaws += _flaws(jumps, 0, index, float(size[index]), first)
            if new:
                flaws.append(Flaw("level", 0, index, first, offset * float(size[index])))
            columns.append(values - offset)
            bridged.append(jumps.bridged)
            offsets.append(offset)
        return Mended(_with_series(scaled, columns, bridged), Units(size, np.array(offsets)), flaws)

    def for_columns(self, columns: Any) -> "Repair":
        """Adapt it to other columns, each of which is like the old one that `columns` gives."""
        habits = [self.habits[index] for index in columns]
        return Repair(self.relative[columns], self.last_size[columns], habits, [])


def repaired(data: TrainingSet, like: Repair | None = None) -> tuple[TrainingSet, Repair]:
    """Return data without their flaws. The columns that `like` measured by their size stay so."""
    trajectories, repair = Repair.of(data.trajectories, like.relative if like else None)
    return TrainingSet.of(trajectories, data.warmup, data.labels), repair
