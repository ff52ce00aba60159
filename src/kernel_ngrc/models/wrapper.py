"""A model around a model."""

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Roles, Trajectory
from kernel_ngrc.data.transform import Transform
from kernel_ngrc.equations.law import Law
from kernel_ngrc.models.model import Attempt, Model, RowModel


class Wrapper(RowModel):
    """It is as its `model` is, in all that a subclass does not change."""

    model: Model

    def __post_init__(self) -> None:
        inner = self.model
        self.context = inner.context
        self.span = inner.span
        self.timed = inner.timed
        self.noise = inner.noise
        self.transform = inner.transform
        self.batched = inner.batched
        self.dated = inner.dated
        self.leads = inner.leads

    def forecast(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Array:
        return self.attempt(past, drivers, times).path

    def attempt(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Attempt:
        return self.model.attempt(past, drivers, times)

    def predict(self, test: Split) -> Array:
        return self.model.predict(test)

    @property
    def bare(self) -> Model:
        return self.model.bare

    @property
    def core(self) -> Model:
        return self.model.core

    def count_outside(self, rows: Trajectory) -> int:
        return self.model.count_outside(rows)

    def law(self, names: list[str], roles: Roles, transform: Transform) -> Law:
        return self.model.law(names, roles, transform)

    def smoothed(self, rows: Trajectory) -> Attempt:
        return self.model.smoothed(rows)
