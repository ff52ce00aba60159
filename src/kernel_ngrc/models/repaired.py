"""A model of repaired data, behind which every history is repaired in the same way."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.repair import SPIKE_ROWS, Repair, Units
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Roles, Trajectory
from kernel_ngrc.data.transform import Transform
from kernel_ngrc.equations.law import Law
from kernel_ngrc.errors import InputError
from kernel_ngrc.models.fitted import Answer, AroundFit, Fitted, View
from kernel_ngrc.models.model import Attempt


@dataclass(eq=False)
class Repaired(AroundFit):
    """Its `model` works in the repair's units, on rows that have no spikes."""

    model: Fitted
    repair: Repair
    last_size: Array  # that of the last training trajectory, which a forecast continues by default
    repairs: str = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        inner = self.model
        self.units = Units(self.last_size, self.repair.angles)
        self.history = replace(inner.history, series=self.units.restore(inner.history.series))
        self.method = inner.method
        self.labels = inner.labels
        self.caution = inner.caution
        self.envelope = inner.envelope
        self.driver_range = inner.driver_range
        self.quantities = inner.quantities
        if inner.centre is not None:
            fed = inner.roles.fed
            self.centre = inner.centre * np.r_[self.last_size[:fed], np.ones(inner.roles.drivers)]

    @property
    def dynamical(self) -> Sequence[Fitted]:
        return self._each(self.model.dynamical)

    def view(self, past: Trajectory, rows: int | None = None, units: Units | None = None) -> View:
        """Repair the last `rows` of a past. Its own `history` has been repaired already."""
        if past.series is self.history.series:
            return View(self.model, replace(past, series=self.model.history.series), self.units)
        if not past.feedback:
            return View(self.model, past, self.units)
        rows = rows or self.context
        units = units or self.repair.units(past.series)
        return View(self.model, self.repair.mend(past[-rows - SPIKE_ROWS :], units)[-rows:], units)

    def dynamics(self, past: Trajectory) -> tuple[Fitted, Trajectory]:
        return self.model.dynamics(self.view(past).past)

    def runs(self, test: Split, skips: Indices, steps: int) -> Array:
        if self.repair.relative.any():  # each start has a size of its own
            return super().runs(test, skips, steps)
        mended = replace(test, trajectory=self.repair.mend(test.trajectory, self.units))
        paths = self.units.restore(self.model.runs(mended, skips, steps))
        unsettled = self.repair.unsettled(test.trajectory.series)[test.start + skips - 1]
        paths[unsettled] = super().runs(test, skips[unsettled], steps)
        return paths

    def attempt(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Attempt:
        answer = self.answer(past, drivers, times)
        return Attempt(answer.values, answer.note)

    def predict(self, test: Split) -> Array:
        return self.answer_each(test).values

    def _answer_each(self, test: Split, trained: bool) -> Answer:
        units = self.units if trained else self.repair.units(test.past.series)
        if not self.roles.feedback:
            answer = self.model._answer_each(test, trained)
            return answer._replace(values=units.restore(answer.values))

        def one_step_ahead(stop: int, steps: int) -> Answer:
            """Predict the last `steps` rows before `stop`."""
            rows = self.view(test.trajectory.until(stop - 1), self.context + steps, units).past
            seen = rows.extended(test.trajectory.drivers[stop - 1 : stop])
            values = self.model.predict(Split(seen, len(seen) - steps, True))
            return Answer(units.restore(values), seen)

        answer = one_step_ahead(len(test.trajectory), test.steps)
        # The rows after a jump told whether it was a spike, so those are predicted without them.
        unsettled = self.repair.unsettled(test.trajectory.series / units.size)[test.start - 1 : -1]
        for step in np.flatnonzero(unsettled).tolist():
            answer.values[step] = one_step_ahead(test.start + step + 1, 1).values[0]
        return answer

    def answer_smoothly(self, rows: Trajectory) -> Answer:
        _, mended, units = self.view(rows, len(rows))
        answer = self.model.answer_smoothly(mended)
        return answer._replace(values=units.restore(answer.values))

    def law(self, names: list[str], roles: Roles, transform: Transform) -> Law:
        if self.repair.relative.any():
            raise InputError("it measures each trajectory in its own size")
        return self.model.law(names, roles, transform)


def repaired(data: TrainingSet, repair: Repair) -> TrainingSet:
    if not repair.acts:
        return data
    return data.with_rows(repair.mend(run, repair.units(run.series)) for run in data.trajectories)


def behind(repair: Repair, fitted: Fitted, data: TrainingSet) -> Fitted:
    """Wrap a fit to the `repaired` data, so that it takes rows like those of the `data`."""
    if not repair.acts:
        return fitted
    return Repaired(
        fitted, repair, np.asarray(repair.units(data.paths[-1]).size), _masked(data, repair)
    )


def _masked(data: TrainingSet, repair: Repair) -> str:
    """Say which values are masked."""
    kept = repaired(data, repair._replace(heights=repair.heights + np.inf))
    places = []
    for run, before, after in zip(
        data.trajectories, kept.paths, repaired(data, repair).paths, strict=True
    ):
        of_run = f" of trajectory {run.name}" if len(data.trajectories) > 1 else ""
        places += [f"row {row}{of_run}" for row in np.flatnonzero((before != after).any(axis=1))]
    if not places:
        return ""
    more = f" and {len(places) - 5:,} more" if len(places) > 5 else ""
    return (
        f"There are spikes at {', '.join(places[:5])}{more}. The models validated better with "
        "those masked, so any history's are masked too. To keep them, turn `repair` off."
    )
