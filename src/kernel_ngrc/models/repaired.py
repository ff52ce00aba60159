"""A model of repaired data, behind which every history is repaired in the same way."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kernel_ngrc.cleaning.bridges import REACH
from kernel_ngrc.cleaning.repair import Repair, Units
from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Roles, Trajectory
from kernel_ngrc.data.transform import Transform
from kernel_ngrc.equations.law import Law
from kernel_ngrc.errors import InputError
from kernel_ngrc.models.fitted import Answer, Fitted, View
from kernel_ngrc.models.model import Attempt


@dataclass(eq=False)
class Repaired(Fitted):
    """Its `model` works in the repair's units, on rows that have no flaws."""

    model: Fitted
    repair: Repair

    def __post_init__(self) -> None:
        super().__post_init__()
        inner, units = self.model, Units(self.repair.last_size)
        self.history = replace(inner.history, series=units.restore(inner.history.series))
        self.method, self.labels = inner.method, inner.labels
        self.caution, self.envelope, self.flaws = inner.caution, inner.envelope, self.repair.flaws
        self.driver_range, self.quantities = inner.driver_range, inner.quantities

    @cached_property
    def members(self) -> Sequence[Fitted]:
        return [Repaired(member, self.repair) for member in self.model.members]

    @property
    def dynamical(self) -> Sequence[Fitted]:
        return [Repaired(member, self.repair) for member in self.model.dynamical]

    @property
    def witnesses(self) -> Sequence[Fitted]:
        return [Repaired(witness, self.repair) for witness in self.model.witnesses]

    def witness_name(self, rank: int = 0) -> str:
        return self.model.witness_name(rank)

    def view(self, past: Trajectory, rows: int | None = None, size: Array | None = None) -> View:
        """Repair the last `rows` of a past. Its own `history` has been repaired already."""
        if past is self.history:
            return View(self.model, self.model.history, Units(self.repair.last_size))
        if not past.feedback:
            return View(self.model, past)
        rows = rows or self.context
        mended, units, flaws = self.repair.mend(past, rows, size)
        telling = [flaw for flaw in flaws if flaw.row >= len(past) - rows or flaw.kind != "spike"]
        return View(self.model, mended[-rows:], units, telling)

    def dynamics(self, past: Trajectory) -> tuple[Fitted, Trajectory]:
        return self.model.dynamics(self.view(past).past)

    def quick_runs(self, test: Split, skips: Indices, steps: int) -> Array | None:
        if self.repair.may_act_on(test.trajectory):
            return None
        return self.model.quick_runs(test, skips, steps)

    def attempt(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Attempt:
        answer = self.answer(past, drivers, times)
        return Attempt(answer.values, answer.note)

    def predict(self, test: Split) -> Array:
        return self.answer_each(test).values

    def _answer_each(self, test: Split, trained: bool) -> Answer:
        if not self.roles.feedback:
            return self.model._answer_each(test, trained)
        size = self.repair.last_size if trained else self.repair.size_of(test.past.series)
        _, rows, units, flaws = self.view(test.trajectory[:-1], self.context + test.steps, size)
        seen = rows.extended(test.trajectory.drivers[-1:])
        values = units.restore(self.model.predict(Split(seen, len(seen) - test.steps, True)))
        targets = np.arange(test.start, test.start + test.steps)
        unsure = np.zeros(test.steps, bool)
        for flaw in flaws:
            if flaw.kind == "shift":
                values[targets <= flaw.row, flaw.column] -= flaw.size
            if flaw.kind != "level":
                unsure |= (flaw.row < targets) & (targets <= flaw.row + self.context + REACH)
        # The rows after a flaw helped to repair it, so those are predicted again without them.
        for step in np.flatnonzero(unsure).tolist():
            row = test.start + step
            _, rows, units, _ = self.view(test.trajectory.until(row), size=size)
            one = Split(rows.extended(test.trajectory.drivers[row : row + 1]), len(rows), True)
            values[step] = units.restore(self.model.predict(one))[0]
        return Answer(values, seen, flaws)

    def answer_smoothly(self, rows: Trajectory) -> Answer:
        """The spikes of these rows go, and their shifts of level stay."""
        _, mended, units, flaws = self.view(rows, len(rows))
        answer = self.model.answer_smoothly(mended)
        values = units.restore(answer.values)
        for flaw in flaws:
            if flaw.kind == "shift":
                values[: flaw.row, flaw.column] -= flaw.size
        return answer._replace(values=values, flaws=flaws)

    def law(self, names: list[str], roles: Roles, transform: Transform) -> Law:
        if self.repair.relative.any():
            raise InputError("it measures each trajectory in its own size")
        return self.model.law(names, roles, transform)


def behind(repair: Repair | None, fitted: Fitted) -> Fitted:
    """Wrap a fit in the repair of its training data, if they had one."""
    return Repaired(fitted, repair) if repair else fitted
