"""Finds the jumps of one column that are no part of its law: spikes, and shifts of level.

A jump is a change far larger than the column's usual large ones. It is a spike if the column is
back within a few rows, and calm on both sides. It is a shift if the new level holds. Any other
jump, and any kind that recurs, belongs to the series, and raises the bar for the rest.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from kernel_ngrc.cleaning.seasons import running_median
from kernel_ngrc.data.arrays import Array, Mask, interpolate
from kernel_ngrc.data.patterns import recurrence

WINDOW = 7  # rows whose median is a level. It ignores spikes of up to three rows

_FAR = 4  # times a usual large change. For white noise, that is about 15 standard deviations
_LEAST_LEVEL = 0.375  # of the bar for a step, is the bar for a level. That is 1.5 usual steps
_GIANT = 5  # times the 90% quantile. Larger changes are left out of what counts as usual
_FEWEST_CHANGES = 10  # that are not zero. Fewer show nothing usual, as in very sparse counts
_SMALLEST = 0.02  # of the column's range. Smaller jumps do no harm, even in exact data
_CALM = 4  # a spike or a break is this many times any change beside it, unlike a pulse or a burst
_SHOULDER = 0.005  # of a peak's height. A smaller rise beside it is no sign of a burst
_SUDDEN = 0.6  # of a shift happens within its ramp, at least
_RAMP = 2  # the most rows between a shift's two levels
_HOLDS = 0.5  # of a shift may be undone later, at most
_ABOVE_NATURE = 2  # times the largest jump that belongs to the series
_FEW_SPIKES, _SPIKED_SHARE = 5, 0.025  # more spikes than both of these belong to the series
_SPARE_SHIFTS = 2  # so do more shifts than these and one for each trajectory
_MOST_CANDIDATES = 30  # for a shift, in one trajectory
_ROUNDS = 4  # of raising the bar, after which nothing is repaired


class Bar(NamedTuple):
    """The sizes beyond which a column's changes are jumps."""

    step: float  # from one row to the next
    level: float  # from the median of one window to that of the next

    def raised(self, other: "Bar") -> "Bar":
        return Bar(max(self.step, other.step), max(self.level, other.level))


UNREACHABLE = Bar(inf, inf)


class Column(NamedTuple):
    """One variable of one trajectory."""

    values: Array  # without its season
    season: Array
    measured: Mask
    excused: Mask  # the rows at which the drivers could explain a jump


class Jump(NamedTuple):
    row: int
    size: float
    ramp: int = 0  # the rows of a shift, from `row` on, that lie between its two levels


class Jumps(NamedTuple):
    spikes: list[Jump]
    shifts: list[Jump]
    values: Array  # with the spikes bridged, and the earlier rows brought to the last level
    bridged: Mask


def _usual(changes: Array) -> float:
    """Measure a large change that is still ordinary. It is infinite if there are too few."""
    sizes = np.abs(changes[changes != 0])
    if len(sizes) < _FEWEST_CHANGES:
        return inf
    ordinary = np.sort(sizes[sizes <= _GIANT * np.quantile(sizes, 0.9)])
    return float(ordinary[-max(3, len(ordinary) // 100)])


def _steps(values: Array) -> Array:
    """Return the change into each row, less the usual drift."""
    steps = np.diff(values)
    return np.concatenate([[0.0], steps - np.median(steps)])


def _level_changes(values: Array) -> Array:
    """Return the changes from each window to the next, but for those around the largest step."""
    if len(values) < 3 * WINDOW:
        return np.empty(0)
    levels = running_median(values, WINDOW)
    changes = levels[WINDOW:] - levels[:-WINDOW]
    largest = int(np.abs(changes - np.median(changes)).argmax())
    others = np.abs(np.arange(len(changes)) - largest) > WINDOW
    return np.asarray((changes - np.median(changes))[others])


def measure_bar(columns: Sequence[Column], width: float) -> Bar:
    """Set the bar by the same column of several trajectories. `width` is that of its range."""
    steps = [
        np.diff(column.values)[column.measured[1:] & column.measured[:-1]] for column in columns
    ]
    changes = [_level_changes(column.values) for column in columns]
    step, level = (_FAR * _usual(np.concatenate(sizes)) for sizes in (steps, changes))
    # A series that flips between two values moves its running median as far as it steps.
    level = max(level, _LEAST_LEVEL * step)
    return Bar(step, level).raised(Bar(_SMALLEST * width, _SMALLEST * width))


def _has_shoulder(side: Array, height: float) -> bool:
    """Tell whether the rows on one side of a peak, nearest first, already rise towards it."""
    rises = -np.diff(side) / height
    return len(rises) > 1 and bool(rises[0] > max(_SHOULDER, _CALM * np.abs(rises[1:]).max()))


def _is_spike(column: Column, row: int, height: float, witnesses: Mask) -> bool:
    """Judge a row that stands out by the sound rows around it."""
    reach = WINDOW // 2 + 1
    near = np.arange(max(0, row - reach), min(len(witnesses), row + reach + 1))
    near = near[witnesses[near]]
    if len(near) < 2 or abs(height) <= _CALM * np.abs(np.diff(column.values[near])).max():
        return False
    before, after = near[near < row][::-1], near[near > row]
    if not (len(before) and len(after)):
        return True
    if all(_has_shoulder(column.values[side], height) for side in (before, after)):
        return False  # it is a burst, and too brief for the sampling
    # A steep front that comes a little early or late differs from its season, and is no peak.
    three = [before[0], row, after[0]]
    left, middle, right = column.values[three] + column.season[three]
    return not min(left, right) < middle < max(left, right)


def _find_spikes(column: Column, bar: Bar) -> list[Jump]:
    heights = column.values - running_median(column.values, WINDOW)
    # Where a neighbour has been filled in from a spike, it stands out too, and is no witness.
    suspect = (np.abs(heights) > bar.step) & column.measured
    witnesses = ~suspect & column.measured
    rows = np.flatnonzero(suspect & ~column.excused).tolist()
    peaks = [Jump(row, float(heights[row])) for row in rows]
    return [peak for peak in peaks if _is_spike(column, peak.row, peak.size, witnesses)]


def _ramp_around(steps: Array, row: int, bar: Bar) -> tuple[int, int]:
    """Return the first and the last of the large steps, beside that row's, that go its way."""
    way, least = np.sign(steps[row]), max(bar.step, abs(steps[row])) / _FAR
    first = last = row
    while way * steps[first - 1] > least:  # the first step is zero
        first -= 1
    while last + 1 < len(steps) and way * steps[last + 1] > least:
        last += 1
    return first, last


def _is_abrupt(steps: Array, first: int, last: int) -> bool:
    """Tell a break from a flow's fast swing, which gathers speed before and loses it after."""
    reach = WINDOW // 2
    beside = np.r_[steps[max(0, first - reach) : first], steps[last + 1 : last + 1 + reach]]
    return bool(np.abs(steps[first : last + 1]).min() > _CALM * np.abs(beside).max())


def _ramps(steps: Array, excused: Mask, bar: Bar) -> list[tuple[int, int]]:
    """List the first and the last row of each run of large steps that could be a shift."""
    (large,) = np.nonzero((np.abs(steps) > min(bar.step / _FAR, bar.level / 2)) & ~excused)
    largest = large[np.argsort(-np.abs(steps[large]), kind="stable")[:_MOST_CANDIDATES]]
    ramps: list[tuple[int, int]] = []
    for row in largest.tolist():
        if not any(first <= row <= last for first, last in ramps):
            ramps.append(_ramp_around(steps, row, bar))
    least = min(bar.step, _SUDDEN * bar.level)
    short = [(first, last) for first, last in ramps if last - first <= _RAMP]
    return [(first, last) for first, last in short if abs(steps[first : last + 1].sum()) > least]


def _find_shifts(values: Array, excused: Mask, bar: Bar) -> list[Jump]:
    """Find sudden changes of level that hold until the next one, or to the end."""
    steps = _steps(values)
    if not (ramps := _ramps(steps, excused, bar)):
        return []
    # The trend is measured between levels, in which it stands out from the noise.
    lag = min(2 * WINDOW, len(values) // 4) or 1
    level = values - np.median(values[lag:] - values[:-lag]) / lag * np.arange(len(values))

    found = []
    for first, last in ramps:
        before, after = level[max(0, first - WINDOW) : first], level[last : last + WINDOW]
        if min(len(before), len(after)) < WINDOW // 2:
            continue
        size, sudden = float(np.median(after) - np.median(before)), steps[first : last + 1].sum()
        is_break = min(abs(size), abs(sudden)) > bar.step and _is_abrupt(steps, first, last)
        if (is_break or abs(size) > bar.level) and _SUDDEN < sudden / size < 1 / _SUDDEN:
            found.append(Jump(first, size, last - first))
    found.sort()
    stops = [jump.row for jump in found[1:]] + [len(values)]
    return [jump for jump, stop in zip(found, stops, strict=False) if _holds(values, jump, stop)]


def _holds(values: Array, shift: Jump, stop: int) -> bool:
    """Tell a new level from a flood, which soon falls back. A trend may go on as it did before."""
    after = values[shift.row + shift.ramp : stop][: 8 * WINDOW]
    before = values[: shift.row][-len(after) - WINDOW :]
    if len(after) < 2 * WINDOW:
        return True
    undone = (np.median(after[:WINDOW]) - np.median(after[-WINDOW:])) / shift.size
    trend = (np.median(before[:WINDOW]) - np.median(before[-WINDOW:])) / shift.size
    return bool(min(undone, undone - trend) < _HOLDS)


def _find(column: Column, bar: Bar) -> Jumps:
    values, holes = column.values.copy(), ~column.measured
    if len(values) <= WINDOW // 2 or holes.all():
        return Jumps([], [], values, np.zeros_like(holes))
    spikes = _find_spikes(column, bar)
    holes[[spike.row for spike in spikes]] = True
    if not holes.all():
        interpolate(values, holes)
    shifts = _find_shifts(values, column.excused, bar)
    for shift in shifts:
        values[: shift.row] += shift.size
        holes[shift.row : shift.row + shift.ramp] = True
    if shifts and not holes.all():
        interpolate(values, holes)
    return Jumps(spikes, shifts, values, holes & column.measured)


def _is_regular(spikes: list[Jump], length: int) -> bool:
    rows = np.array([spike.row for spike in spikes], int)
    rows = rows[np.diff(rows, prepend=-WINDOW) > WINDOW // 2]  # a spike of several rows counts once
    gaps, sizes = np.diff(rows), np.array([spike.size for spike in spikes])
    even = len(gaps) > 2 and np.ptp(gaps) <= 1
    recurring = even or recurrence(rows.tolist(), length) > 1
    return bool(recurring and np.ptp(sizes) < np.abs(sizes).min())


def _alternate(shifts: list[Jump]) -> bool:
    """Tell whether each shift undoes the one before, as the edges of a square wave do."""
    sizes = np.array([shift.size for shift in shifts])
    return len(sizes) > 2 and bool((np.abs(sizes[1:] / sizes[:-1] + 1) < _HOLDS).all())


def _largest_natural(columns: Sequence[Column], found: list[Jumps], bar: Bar) -> float:
    """Return the largest jump that belongs to the series, or 0 if none does."""
    natural = [0.0]
    for column, jumps in zip(columns, found, strict=True):
        steps = np.abs(np.diff(jumps.values))[~(column.excused[1:] | column.excused[:-1])]
        natural += steps[steps > bar.step].tolist()
        if _is_regular(jumps.spikes, len(column.values)):
            natural += [abs(spike.size) for spike in jumps.spikes]
        if _alternate(jumps.shifts):
            natural += [abs(shift.size) for shift in jumps.shifts]
    spikes = sorted((abs(spike.size) for jumps in found for spike in jumps.spikes), reverse=True)
    shifts = sorted((abs(shift.size) for jumps in found for shift in jumps.shifts), reverse=True)
    most_spikes = max(
        _FEW_SPIKES, int(_SPIKED_SHARE * sum(len(column.values) for column in columns))
    )
    return max(natural + spikes[most_spikes:] + shifts[_SPARE_SHIFTS + len(columns) :])


def find_jumps(columns: Sequence[Column], bar: Bar) -> tuple[list[Jumps], Bar]:
    """Find the jumps of the same column in several trajectories, and the bar that they passed."""
    for _ in range(_ROUNDS):
        found = [_find(column, bar) for column in columns]
        if not (natural := _largest_natural(columns, found, bar)):
            return found, bar
        bar = bar.raised(Bar(_ABOVE_NATURE * natural, _ABOVE_NATURE * natural))
    return [_find(column, UNREACHABLE) for column in columns], UNREACHABLE
