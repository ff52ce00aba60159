"""The times of rows as plain numbers, for the models that step from each time to the next."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.clock import Clock
from kernel_ngrc.data.spacing import JITTER, UNITS, SpacingError, regularize

_MOSTLY = 0.8  # of the steps are alike, in times that are even but for some faults
_EXACT = 1e-3  # of a step: times that are closer to an even clock lie on it


def is_even(times: NDArray[Any]) -> bool:
    """Tell whether rising times are even, but for a calendar or for their rounding when written."""
    if len(times) < 3:
        return True
    try:
        clock, _ = regularize("", times, False, [], closures=False)
    except SpacingError:
        return False
    if clock.frequency and not clock.frequency.endswith("us"):
        return True
    # Rounded times have just two steps, which differ by their last digit.
    steps = np.diff(times).astype(float)
    from_either = np.minimum(steps - steps.min(), steps.max() - steps)
    return bool(from_either.max() <= _EXACT * steps.min())


def has_usual_step(times: NDArray[Any]) -> bool:
    steps = np.diff(times).astype(float)
    usual = np.median(steps)
    return bool((np.abs(steps - usual) <= JITTER * usual).mean() >= _MOSTLY)


def median_step(times: Sequence[NDArray[Any]]) -> float:
    """Return the median step within these trajectories. That of whole numbers is one of theirs."""
    steps = np.concatenate([np.diff(time).astype(float) for time in times])
    method: Any = "lower" if times[0].dtype.kind in "iu" else "linear"
    return float(np.quantile(steps, 0.5, method=method)) if len(steps) else 1.0


def uneven_clocks(clocks: Sequence[Clock]) -> list[Clock]:
    """Mark the clocks of several trajectories as uneven, and give them their median step."""
    step = median_step([clock.times for clock in clocks])
    if clocks[0].times.dtype.kind != "M":
        return [Clock(clock.name, clock.times, step, "time units", uneven=True) for clock in clocks]
    unit = next((unit for unit, size in UNITS.items() if step >= size), "seconds")
    frequency = f"{step:.0f}us"
    return [
        Clock(clock.name, clock.times, step / UNITS[unit], unit, frequency, True)
        for clock in clocks
    ]


def as_numbers(times: NDArray[Any]) -> Array:
    """Count dates in days since 1970. Numbers stay as they are."""
    if times.dtype.kind != "M":
        return times.astype(float)
    return np.asarray(times.astype("datetime64[us]").astype(float) / UNITS["days"])


def numeric_clock(
    numbers: Array, even: bool, uneven: bool = False, dated: bool = False, known: int | None = None
) -> Clock:
    """Make a trajectory's clock, with the step of its first `known` rows.

    Times that are `even` are rid of their rounding. Only such times can be followed on a calendar.
    """
    unit, first = "days" if dated and even else "", numbers[:known]
    if even and len(first) > 1:
        step = float(f"{(first[-1] - first[0]) / (len(first) - 1):.12g}")
        return Clock("t", first[0] + step * np.arange(len(numbers)), step, unit, uneven=uneven)
    return Clock("t", numbers, median_step([first]), unit, uneven=uneven)


def in_numbers(clock: Clock, known: int | None = None) -> Clock:
    """Turn a recording's clock into a trajectory's. Only the first `known` rows tell its step."""
    numbers = as_numbers(clock.times)
    if not clock.uneven:
        return numeric_clock(
            numbers, is_even(clock.times[:known]), False, bool(clock.frequency), known
        )
    step = clock.step * UNITS[clock.unit] / UNITS["days"] if clock.frequency else clock.step
    return Clock("t", numbers, step, "", uneven=True)


def shared(clocks: Sequence[Clock]) -> list[Clock]:
    """Give the numeric clocks of one task one step. If any is uneven, all count as uneven."""
    uneven = any(clock.uneven for clock in clocks)
    step = median_step([clock.times for clock in clocks]) if uneven else clocks[-1].step
    return [replace(clock, step=step, uneven=uneven) for clock in clocks]
