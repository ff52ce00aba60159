"""Exponential smoothing of a level, a slope and a season, for each column on its own.

With e as the error of one step, less the season:

    level <- level + damping slope + level_gain e
    slope <- damping slope + slope_gain e
    season <- season + season_gain e

The smoothing starts from the shape that the season has over the whole of a history.
"""

from dataclasses import dataclass

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.trajectory import Roles, Split, Trajectory
from kernel_ngrc.models.model import RowModel
from kernel_ngrc.storage.compiled import compiled


@compiled
def _line(values: Array) -> tuple[float, float]:
    """Fit a straight line. Return its value one step before the first row, and its slope."""
    middle = (len(values) - 1) / 2
    mean = values.mean()
    product = 0.0
    square = 0.0
    for t in range(len(values)):
        product += (t - middle) * (values[t] - mean)
        square += (t - middle) ** 2
    slope = product / square if square else 0.0
    return mean - slope * (middle + 1), slope


@compiled
def usual_season(values: Array, phases: Indices, period: int, relative: bool) -> Array:
    """Measure how far each step of a season lies from the moving average, or by what share.

    The result is shrunk by the share of it that noise would explain (James and Stein).
    """
    sums = np.zeros(period)
    counts = np.zeros(period)
    squares = 0.0
    if period == 1 or len(values) <= period:
        return sums
    totals = np.zeros(len(values) + 1)
    half = period // 2
    for t in range(len(values)):
        totals[t + 1] = totals[t] + values[t]
    for t in range(len(values)):
        middle = min(max(t, half), len(values) - 1 - half)
        if middle != t and len(values) >= 3 * period:
            continue  # near an end, the average is off centre
        mean = totals[middle + half + 1] - totals[middle - half]
        if period % 2 == 0:
            mean -= (values[middle - half] + values[middle + half]) / 2
        away = values[t] * period / mean - 1 if relative else values[t] - mean / period
        sums[phases[t]] += away
        counts[phases[t]] += 1
        squares += away * away
    season = sums / np.maximum(counts, 1)
    noise = (squares - (sums * season).sum()) / max(1.0, counts.sum() - period)
    season -= season.mean()
    signal = (counts * season * season).sum() / (period - 1)
    return season * max(0.0, 1 - noise / signal) if signal else season


@compiled
def first_state(values: Array, phases: Indices, period: int, relative: bool, drift: float) -> Array:
    """Return the level, the slope and the season before the first row.

    The slope is that share of the whole history's or, if `drift` is NaN, that of the first rows.
    """
    state = np.empty(2 + period)
    adjusted = np.empty(len(values))
    state[2:] = usual_season(values, phases, period, relative)
    for t in range(len(values)):
        season = state[2 + phases[t]]
        adjusted[t] = values[t] / (1 + season) if relative else values[t] - season
    state[0], state[1] = _line(adjusted[:10])
    if not np.isnan(drift):
        state[1] = drift * _line(adjusted)[1]
    return state


@compiled
def smooth(values: Array, phases: Indices, state: Array, gains: Array, relative: bool) -> float:
    """Take in the values, and return the sum of the squared errors. `state` is updated."""
    level_gain = gains[0]
    slope_gain = gains[1]
    season_gain = gains[2]
    damping = gains[3]
    level = state[0]
    slope = state[1]
    period = len(state) - 2
    total = 0.0
    for t in range(len(values)):
        slope *= damping
        level += slope
        season = state[2 + phases[t]]
        error = values[t] / (1 + season) - level if relative else values[t] - season - level
        total += error * error
        level += level_gain * error
        slope += slope_gain * error
        seen = values[t] / max(level, values[t] / period) - 1 if relative else values[t] - level
        state[2 + phases[t]] += season_gain * (seen - season)
    state[0] = level
    state[1] = slope
    return total


@compiled
def squared_errors(
    values: Array, phases: Indices, first: Array, choices: Array, relative: bool
) -> Array:
    """Smooth the values with each row of gains in turn."""
    totals = np.empty(len(choices))
    for index in range(len(choices)):
        totals[index] = smooth(values, phases, first.copy(), choices[index], relative)
    return totals


@compiled
def _paths(
    values: Array,
    phases: Indices,
    starts: Indices,
    rows: int,
    period: int,
    relative: bool,
    drift: float,
    gains: Array,
    steps: int,
) -> Array:
    """Forecast one column from each start, after so many `rows` before it."""
    paths = np.empty((len(starts), steps))
    for place, start in enumerate(starts):
        past = values[max(0, start - rows) : start]
        own = phases[start - len(past) : start]
        shares = relative and past.min() > 0
        state = first_state(past, own, period, shares, drift)
        smooth(past, own, state, gains, shares)
        level = state[0]
        slope = state[1]
        for t in range(steps):
            slope *= gains[3]
            level += slope
            season = state[2 + phases[start + t]]
            paths[place, t] = level + season * (level if shares else 1.0)
    return paths


def rows_of_a_start(period: int) -> int:
    return max(200, 12 * period)


def phases_of(rows: Trajectory, count: int, period: int, day_step: float) -> Indices:
    """Place so many rows in the season: by the local clock if there is a `day_step`, or in turn."""
    if day_step and rows.dated:
        days = rows.days(count)
        return np.rint((days - days[0]) / day_step).astype(np.int64) % period
    return np.arange(count) % period


@dataclass(eq=False)
class Smoother(RowModel):
    gains: Array  # for each column: of the level, the slope and the season, and then the damping
    period: int
    relative: bool  # whether the season is a share of the level, in a column that is positive
    drift: float  # as in `first_state`
    widths: Array  # of the training data
    stops: Array  # outputs are held between these two rows
    day_step: float = 0.0  # of the rows, if the season follows the local clock when that changes

    steady = True

    def __post_init__(self) -> None:
        self.context = rows_of_a_start(self.period)

    def check(self, roles: Roles) -> None:
        if self.gains.shape != (roles.series, 4) or self.period < 1:
            raise ValueError("the arrays' shapes disagree")

    def forecast(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Array:
        rows = past[-self.context :]
        return self._from_rows(rows, np.array([len(rows)]), len(drivers))[0]

    def runs(self, test: Split, skips: Indices, steps: int) -> Array:
        if test.trajectory.filled is not None:
            return super().runs(test, skips, steps)
        return test.ended(self._from_rows(test.trajectory, test.start + skips, steps), skips)

    def _from_rows(self, rows: Trajectory, starts: Indices, steps: int) -> Array:
        phases = phases_of(rows, len(rows) + steps, self.period, self.day_step)
        settings = phases, starts, self.context, self.period, self.relative, self.drift
        columns = zip(np.ascontiguousarray(rows.series.T), self.gains, strict=True)
        found = [_paths(values, *settings, gains, steps) for values, gains in columns]
        return np.stack(found, axis=-1).clip(*self.stops)


# The last season, repeated.


@dataclass(eq=False)
class Repetition(RowModel):
    period: int

    steady = True
    step_flops = 1.0

    def __post_init__(self) -> None:
        self.context = self.span = self.period

    def forecast(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Array:
        return past.series[-self.period :][np.arange(len(drivers)) % self.period]

    def runs(self, test: Split, skips: Indices, steps: int) -> Array:
        if test.trajectory.filled is not None:
            return super().runs(test, skips, steps)
        rows = test.start + skips[:, None] - self.period + np.arange(steps) % self.period
        return test.ended(test.trajectory.series[rows], skips)

    def kicked(self, past: Trajectory, drivers: Array, kicks: Array) -> Array:
        summed = kicks.copy()
        for phase in range(self.period):
            summed[phase :: self.period] = kicks[phase :: self.period].cumsum(axis=0)
        return self.forecast(past, drivers) + summed
