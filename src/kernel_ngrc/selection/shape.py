"""The sizes of a task, to which those of every default candidate are relative."""

from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from kernel_ngrc.data.calendar import CYCLES
from kernel_ngrc.data.patterns import autocorrelation, event_period, period
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.equations.prior import Given

_LONGEST_HORIZON = 250  # steps, of a horizon that is not given
_ALIKE = 0.7  # the autocorrelation above which two rows tell much the same


@dataclass(frozen=True)
class Shape:
    data: TrainingSet
    given_horizon: int | None = None
    prior: Given = None

    @property
    def roles(self) -> Roles:
        return self.data.roles

    @cached_property
    def rows(self) -> int:
        return sum(self.data.extent.lengths)

    @cached_property
    def shortest(self) -> int:
        """The rows of the shortest trajectory."""
        return min(self.data.extent.lengths)

    @cached_property
    def horizon(self) -> int:
        """The steps that matter. Unless they are given, drivers are followed as far as they go.

        A small bias adds up over a long driven run.
        """
        if not self.roles.feedback:
            return 1
        longest = max(self.data.extent.lengths)
        if self.given_horizon or self.roles.forced:
            return self.given_horizon or max(1, longest // 4)
        return min(_LONGEST_HORIZON, max(longest // 16, min(4, longest // 4), 1))

    @cached_property
    def leads(self) -> int:
        """The rows that a direct model forecasts at once."""
        return max(1, min(self.horizon, _LONGEST_HORIZON, self.shortest // 6))

    @cached_property
    def reach(self) -> int:
        """The most rows that a window may span. The others are left to fit."""
        return int(max(1, min(self.shortest / 3.5, self.data.warmup or inf)))

    @property
    def washout(self) -> int:
        """The first rows, in which a long memory fills or a simulation's start dies away."""
        return min(100, self.shortest // 10)

    @cached_property
    def season(self) -> int:
        """The rows after which the series repeats itself, or 1."""
        if not self.roles.feedback or self.roles.uneven:
            return 1
        found = period(self.data.paths, self.shortest / 3)
        expected = self.calendar_seasons[0] if self.calendar_seasons else 1
        if not self.data.trajectories[-1].dated:
            expected = event_period(self.data.paths[-1])
        return expected if found % expected else found

    @cached_property
    def calendar_seasons(self) -> list[int]:
        """The rows in a day, a week and a year of whole weeks, where the dates resolve those."""
        last = self.data.trajectories[-1]
        if not last.dated or self.roles.uneven:
            return []
        days = last.days(len(last))
        found = []
        for length in CYCLES.values():
            if self.data.day_step < CYCLES["week"] < length:
                length = 52 * CYCLES["week"]
            # Counting the rows allows for any that a closure skips.
            later = np.searchsorted(days, days + length - self.data.day_step / 2)
            counts = (later - np.arange(len(days)))[later < len(days)]
            found.append(int(np.median(counts)) if len(counts) else 1)
        return [rows for rows in found if rows > 1]

    @cached_property
    def stride(self) -> int:
        """Half the lag at which a row is no longer much like another."""
        scaler = self.data.input_scaler("standard")
        likeness = autocorrelation([scaler.transform(t.inputs) for t in self.data.trajectories])
        return max(1, int((likeness < _ALIKE).argmax()) // 2)
