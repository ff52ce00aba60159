"""Finds the rule that rising times follow, and the rows that are absent from it.

A few rules are tried. The one that leaves the fewest rows absent is taken and, of those, the one
that the times miss least.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Indices, Mask
from kernel_ngrc.data.timeline import CYCLES, DAY, MONTH, Spacing, Timeline, describe_offset
from kernel_ngrc.errors import InputError

JITTER = 0.25  # of a step: times are often rounded when they are written, or stamped late
DAILY = 0.9 * DAY  # or longer: a step of days, even across a change of clocks

_FEW = 0.05  # of the rows may break a rule, and a closure takes no less of the time
_SELDOM = 0.2  # of the rows of the busiest phase. One that has no more is closed
_MOST_FILLED = 10  # times the rows that are given
_SAME_STEP = 0.05  # the share by which the steps of two trajectories may differ


class SpacingError(InputError):
    """The time of `row` is at fault, among those of a `timeline`. Its caller adds the remedy."""

    def __init__(self, problem: str, timeline: Timeline, row: int) -> None:
        super().__init__(problem, timeline, row)
        self.problem = problem
        self.tick = timeline.ticks[row]
        self.detail = timeline.show(row)
        if problem != "repeats":
            self.detail += f" follows {timeline.show(row - 1)}"


class Placed(NamedTuple):
    timeline: Timeline  # with no time absent
    places: Indices  # of the given times in that
    miss: float = 0.0  # the mean share of a step by which those miss the rule

    @property
    def cost(self) -> tuple[int, float]:
        return len(self.timeline) - len(self.places), round(self.miss, 9)


def _usual_step(given: Timeline) -> float:
    """Find the ordinary steps by a low quantile, as gaps only lengthen."""
    steps = np.diff(given.ticks)
    low = np.quantile(steps, 0.3, method="lower")
    ordinary = steps[np.abs(steps - low) <= 2 * JITTER * low]
    return float(np.median(ordinary) if given.dated else f"{ordinary.mean():.12g}")


def _usual_day(given: Timeline) -> int:
    days = given.phases("month")
    if given.calendar:
        days = given.index.day % given.index.days_in_month
    return int(np.median(np.where(days, days, 31)))


def _on_grid(given: Timeline) -> Placed:
    """Count the steps of its own rule from each time to the next, and add the times between."""
    ticks = given.ticks
    spacing = given.spacing
    positions = (ticks - ticks[0]) / spacing.step
    if positions[-1] > len(ticks) + limits.VALUES // 10:
        raise SpacingError("has a gap too long to fill", given, 1 + int(np.diff(ticks).argmax()))
    if spacing.follows_calendar:
        grid = given[:1].then(given[:1].grid(int(1.2 * positions[-1]) + 2)).ticks
        positions = np.interp(ticks, grid, np.arange(len(grid)))
    counts = np.rint(np.diff(positions)).astype(np.int64)
    misses = np.abs(np.diff(positions) - counts)
    if not counts.all() or (misses > JITTER).mean() > _FEW:
        raise SpacingError("is unevenly spaced", given, 1 + int((misses + (counts == 0)).argmax()))
    places = np.r_[0, np.cumsum(counts)]
    if not spacing.follows_calendar:
        grid = np.interp(np.arange(places[-1] + 1), places, ticks).astype(ticks.dtype)
    grid[places] = ticks
    return Placed(given.at(grid[: places[-1] + 1]), places, misses.mean())


def _closures(grid: Timeline, present: Mask) -> dict[str, Indices]:
    """Find the phases of each cycle that seldom have a row, if they explain most absent rows.

    The cycles are gone through twice, since one closure may hide another.
    """
    closed = dict[str, Indices]()
    is_open = np.ones_like(present)
    seen_twice = [c for c in CYCLES if grid.spacing.step < CYCLES[c] <= np.ptp(grid.ticks) / 2]
    for cycle in 2 * seen_twice:
        phases = grid.phases(cycle).astype(np.int64)
        chances = np.bincount(phases, is_open)
        shares = np.bincount(phases, is_open & present) / np.maximum(chances, 1)
        (seldom,) = np.nonzero((chances > 0) & (shares <= _SELDOM * shares.max()))
        skipped = np.isin(phases, seldom) & is_open
        least = max((is_open & ~present).sum() / 2, _FEW * is_open.sum())
        if cycle not in closed and skipped.sum() > least:
            closed[cycle] = seldom
            is_open = is_open & ~skipped
    return closed


def _placed(given: Timeline, spacing: Spacing, may_close: bool = False) -> Placed:
    """Place the times by one rule. If it `may_close`, its closures are still to be found."""
    grid, places, miss = _on_grid(replace(given, spacing=spacing))
    present = np.zeros(len(grid), bool)
    present[places] = True
    if may_close:
        grid = grid.spaced(closed=_closures(grid, present))
    is_open = grid.is_open
    kept = present | is_open
    strays = ~is_open[places]
    if strays.sum() > 1 + _FEW * len(places) or (may_close and is_open.all()):
        raise SpacingError("is unevenly spaced", given, int(strays.argmax()))
    places = (np.cumsum(kept) - 1)[places]
    if places[-1] > _MOST_FILLED * len(places):
        raise SpacingError("has a gap too long to fill", given, 1 + int(np.diff(places).argmax()))
    return Placed(grid[kept], places, miss)


def _rules(given: Timeline, offset: Any) -> Iterator[tuple[Spacing, bool]]:
    """Yield the rules that the times may follow, each with whether it may have closures."""
    step = _usual_step(given)
    plain = Spacing(step, local=bool(given.zone) and step >= DAILY)
    if not given.dated:
        yield plain, False
        return
    import pandas as pd

    months = round(step / MONTH) if step >= 28 * DAY else 0
    if months:
        monthly = Spacing(months * MONTH, months, _usual_day(given))
        yield monthly, False
    if offset is None and not given.calendar:
        offset = replace(given, period="").index.freq
    if type(offset).__name__ in pd.offsets.__all__ and not isinstance(
        offset, pd.offsets.Tick | pd.offsets.Day
    ):
        yield Spacing(step, offset=describe_offset(offset)), False
    yield plain, False
    if months:
        yield monthly, True
    steps, counts = np.unique(np.diff(given.ticks), return_counts=True)
    finest = np.gcd.reduce(np.r_[steps[counts > _SELDOM * len(given)], DAY])
    yield Spacing(int(finest), local=bool(given.zone)), True


def on_even_grid(given: Timeline, like: Timeline | None = None, offset: Any = None) -> Placed:
    """Place rising times by the best rule, or else raise SpacingError.

    Parameters
    ----------
    given
        The times.
    like
        Other times, whose rule these must follow.
    offset
        The frequency of their pandas index, if that has one.
    """
    if len(given) < 2:
        return Placed(replace(given, spacing=(like or given).spacing), np.arange(len(given)))
    if like:
        spacing = like.spacing._replace(local=like.spacing.local and bool(given.zone))
        if spacing.months:
            spacing = spacing._replace(day=_usual_day(given))
        placed = _placed(given, spacing)
        if np.diff(placed.places).min() > 1:
            raise SpacingError("has a longer step", given, 1)
        return placed
    found = []
    errors = []
    for spacing, may_close in _rules(given, offset):
        try:
            found.append(_placed(given, spacing, may_close))
        except SpacingError as error:
            errors += [] if may_close else [error]
        if found and not any(found[-1].cost):
            break
    if not found:
        raise errors[-1]
    return min(found, key=lambda placed: placed.cost)


def as_uneven(timelines: Sequence[Timeline], known: Sequence[Timeline] = ()) -> list[Timeline]:
    """Mark the times of some trajectories as uneven, with the median step of those `known`."""
    steps = np.concatenate([np.diff(timeline.ticks) for timeline in known or timelines])
    step = float(np.median(steps)) if len(steps) else 1.0
    return [replace(timeline, spacing=Spacing(step, uneven=True)) for timeline in timelines]


def has_usual_step(given: Timeline) -> bool:
    """Tell times that are even but for some faults from those that have no rule at all."""
    steps = np.diff(given.ticks)
    return bool(np.isclose(steps, np.median(steps), rtol=JITTER, atol=0).mean() > 1 - _SELDOM)


def in_step(timelines: Sequence[Timeline], names: Sequence[str], uneven: bool) -> list[Timeline]:
    """Give several trajectories one step. Unless they may be `uneven`, refuse any other."""
    first = timelines[0]
    for other, name in zip(timelines, names, strict=True):
        if not (first.timed and other.timed):
            continue
        differs = abs(other.spacing.step / first.spacing.step - 1) > _SAME_STEP
        if other.kind == first.kind and (other.spacing.uneven or (differs and uneven)):
            return as_uneven(timelines)
        if other.kind != first.kind or (differs and not first.spacing.uneven):
            raise InputError(
                f"Trajectory {names[0]} has a step of {first.step:g} {first.unit}, and {name} one "
                f"of {other.step:g} {other.unit}. Most models need one step: resample the data."
            )
    return list(timelines)
