"""From a source's recording to a forecasting task: which columns, and how many rows train."""

from typing import NamedTuple, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, model_validator

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.dataset import Dataset, Record
from kernel_ngrc.data.trajectory import Roles, Trajectory
from kernel_ngrc.errors import InputError
from kernel_ngrc.sources import AnySource
from kernel_ngrc.sources.base import Recording
from kernel_ngrc.sources.sections import KeyedError, Section

LEAST_TRAIN = 10


class Shape(NamedTuple):
    rows: int
    train: int
    inputs: list[int] | None  # positions among the recording's columns
    targets: list[int]

    @property
    def roles(self) -> Roles:
        return Roles(len(self.targets), len(self.inputs or []), self.inputs is None)


class Task(Section):
    source: AnySource
    train: PositiveFloat | None = None
    """The first samples, which train: a count, or a fraction below 1."""
    columns: list[str] | None = Field(None, min_length=1)
    """The variables to continue. Default: all."""
    inputs: list[str] | None = Field(None, min_length=1)
    """With `targets`, this makes it an input/output task."""
    targets: list[str] | None = Field(None, min_length=1)
    lead: NonNegativeInt = 0
    """The steps by which each target lies after its input."""
    noise: NonNegativeFloat = 0.0
    """Gaussian observation noise, in standard deviations of each variable."""
    seed: NonNegativeInt = 0
    """Of that noise."""

    @model_validator(mode="after")
    def _check_roles(self) -> Self:
        inputs, targets = self._roles()
        if inputs and not targets:
            raise KeyedError(
                "targets", "`inputs` needs `targets`. To continue a series, use `columns`."
            )
        if self.targets and not inputs:
            raise KeyedError(
                "inputs", "`targets` needs `inputs`. To continue a series, use `columns`."
            )
        if self.columns and self.inputs:
            raise KeyedError("columns", "give either `columns`, or `inputs` and `targets`.")
        if self.lead and not inputs:
            raise KeyedError("lead", "it applies only with `inputs` and `targets`. Remove it.")
        if self.train and self.train > 1 and self.train % 1:
            raise KeyedError("train", "give a whole number of samples, or a fraction below 1.")
        return self

    def _roles(self) -> tuple[list[str] | None, list[str] | None]:
        if self.source.roles and not self.columns:
            return self.inputs or self.source.roles[0], self.targets or self.source.roles[1]
        return self.inputs, self.targets or self.columns

    @property
    def feedback(self) -> bool:
        return self._roles()[0] is None

    def shape(self, recording: Recording) -> Shape:
        def pick(key: str, names: list[str] | None) -> list[int]:
            try:
                return recording.pick(names)
            except InputError as error:
                raise KeyedError(key if names else "source", str(error)) from None

        rows, (inputs, targets) = len(recording.values) - self.lead, self._roles()
        train = self.train or self.source.default_train(rows)
        train = round(train * rows if train < 1 else train)
        shape = Shape(
            rows,
            train,
            pick("inputs", inputs) if inputs else None,
            pick("targets" if inputs else "columns", targets),
        )
        if not LEAST_TRAIN <= train <= rows - 2:
            raise KeyedError(
                "train",
                f"{train} of {rows} samples would train. At least {LEAST_TRAIN} must, and at "
                "least 2 must be left to test. Change `train`, or give more samples.",
            )
        return shape

    def dataset(self, recording: Recording) -> Dataset:
        rows, train, input_columns, target_columns = self.shape(recording)
        measured = recording.values
        if self.noise:
            draws = np.random.default_rng(self.seed).standard_normal(measured.shape)
            used = (input_columns or []) + target_columns
            measured = measured.copy()
            measured[:, used] += (
                self.noise * np.nanstd(measured[:train, used], axis=0) * draws[:, used]
            )

        def take(values: Array, start: int, columns: list[int]) -> Array:
            taken = np.ascontiguousarray(values[start : start + rows, columns])
            for position, column in zip(columns, taken.T, strict=True):
                _fill(column, train, recording.names[position])
            return taken

        drivers = take(measured, 0, input_columns or [])
        record = Record(
            Trajectory(take(measured, self.lead, target_columns), drivers, self.feedback),
            train,
            False,
            recording.clock.cut(self.lead),
            take(recording.values, self.lead, target_columns) if self.noise else None,
            np.isnan(measured[self.lead :, target_columns].sum(axis=1)),
            drivers[:0],
        )
        names = ([recording.names[i] for i in c] for c in (target_columns, input_columns or []))
        return Dataset([record], *names)


def _fill(column: Array, train: int, name: str) -> None:
    """Interpolate linearly, in place. The training rows go first, and so see no test value."""
    for part in (column[:train], column):
        if (holes := np.isnan(part)).all():
            raise InputError(f"'{name}' has no value in the training rows. Choose other `columns`.")
        if holes.any():
            part[holes] = np.interp(np.flatnonzero(holes), np.flatnonzero(~holes), part[~holes])
