"""From a source's recordings to a forecasting task: which columns, and which rows train."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from kernel_ngrc import limits
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.data.space import LEAST_SITES, Boundary, Lattice, by_variable
from kernel_ngrc.data.tables import indicators, require_known, vocabulary
from kernel_ngrc.data.trajectory import Extent, Roles
from kernel_ngrc.errors import InputError, KeyedError, require_among, under
from kernel_ngrc.readers.options import TrainingRows
from kernel_ngrc.readers.recording import SPELT_OUT, Recording, shared_columns
from kernel_ngrc.schema import Section
from kernel_ngrc.selection.folds import default_warmup
from kernel_ngrc.sources import AnySource
from kernel_ngrc.sources.base import USUAL_TRAIN, repeat_seed
from kernel_ngrc.sources.shape import Rows, Shape, split, use_whole, with_parameters

# Drivers that a file gives as words. `frames/categories.py` does the same for a DataFrame.


def _with_indicators(recording: Recording, name: str, words: list[str]) -> Recording:
    cells = recording.words[name]
    columns = indicators(name, cells, words)
    values = np.where([cell is None for cell in cells], np.nan, list(columns.values())).T
    return replace(
        recording,
        values=np.hstack([recording.values, values]),
        names=[*recording.names, *columns],
        bundles=recording.bundles | {name: list(columns)},
        aside=recording.aside | {name: SPELT_OUT},
    )


def _cells(recordings: list[Recording], name: str) -> set[str]:
    return {cell for recording in recordings for cell in recording.words[name]} - {None}


def _worded(recordings: list[Recording], drivers: Sequence[str]) -> list[str]:
    return [name for name in drivers if all(name in recording.words for recording in recordings)]


def spell_out(recordings: list[Recording], drivers: Sequence[str]) -> list[Recording]:
    """Add a column of 0 and 1 for each word of a driver. The driver's name then means them all."""
    for name in _worded(recordings, drivers):
        if name not in recordings[0].bundles:
            words = vocabulary(name, _cells(recordings, name))
            recordings = [_with_indicators(recording, name, words) for recording in recordings]
    return recordings


def require_trained(recordings: list[Recording], drivers: Sequence[str], stops: list[int]) -> None:
    """Refuse a word that no training row has. Each recording trains on the rows before its stop."""
    for name in _worded(recordings, drivers):
        trained = {
            cell
            for own, stop in zip(recordings, stops, strict=True)
            for cell in own.words[name][:stop]
        }
        require_known(name, _cells(recordings, name), trained - {None})


class Task(Section):
    source: AnySource
    train: PositiveFloat | None = None
    """The first samples of each trajectory, which train: a count, or a fraction below 1."""
    test_groups: list[str] | None = Field(None, min_length=1)
    """In place of `train`: the trajectories that are held out whole."""
    warmup: PositiveInt | None = None
    """The true rows that start the forecast of a held-out trajectory."""
    columns: list[str] | None = Field(None, min_length=1)
    """The variables to continue. Default: all but the drivers."""
    drivers: list[str] | None = Field(None, min_length=1)
    """Columns that are given, and act on the series of their own row and later ones."""
    lattice: Boundary | None = None
    """Take the columns for sites, in order. A `lattice` or `pde` source needs none."""
    inputs: list[str] | None = Field(None, min_length=1)
    """With `targets`, this makes it an input/output task."""
    targets: list[str] | None = Field(None, min_length=1)
    """Without `inputs`: the columns that selection and the errors score. All are still forecast."""
    lead: NonNegativeInt = 0
    """The steps by which each target lies after its input."""
    noise: NonNegativeFloat = 0.0
    """Gaussian observation noise on all but `drivers`, in standard deviations of each variable."""
    seed: NonNegativeInt = 0
    """Of that noise."""

    @model_validator(mode="after")
    def _check_roles(self) -> Self:
        inputs, targets = self._paired()
        if self.drivers and (inputs or targets):
            raise KeyedError("drivers", "they go with `columns`, not with `inputs` or `targets`.")
        if inputs and not targets:
            raise KeyedError(
                "targets", "`inputs` needs `targets`. To continue a series, use `columns`."
            )
        if self.columns and inputs:
            raise KeyedError("columns", "give either `columns`, or `inputs` and `targets`.")
        if self.lattice and inputs:
            raise KeyedError("lattice", "its sites are `columns`, not `inputs` or `targets`.")
        if self.lead and not inputs:
            raise KeyedError("lead", "it applies only with `inputs` and `targets`. Remove it.")
        if self.train and self.train > 1 and self.train % 1:
            raise KeyedError("train", "give a whole number of samples, or a fraction below 1.")
        if self.train and self.test_groups:
            raise KeyedError("train", "with `test_groups`, the others train whole. Remove one key.")
        named = (self.columns, self.drivers, self.inputs, self.targets)
        training = TrainingRows(self.train or USUAL_TRAIN, tuple(self.test_groups or ()))
        self.source.expect([name for names in named for name in names or []], training)
        return self

    def _paired(self) -> tuple[list[str] | None, list[str] | None]:
        """Return the inputs and the targets, which some sources have by default."""
        if self.source.paired and not (self.columns or self.drivers):
            return self.inputs or self.source.paired[0], self.targets or self.source.paired[1]
        return self.inputs, self.targets if self.inputs else None

    @property
    def feedback(self) -> bool:
        return self._paired()[0] is None

    def _given(self) -> tuple[str, list[str]]:
        """Return the key of the columns that are not forecast, and their names."""
        inputs = self._paired()[0]
        given = inputs or self.drivers or []
        varied = [name for name in self.source.varied if name not in given]
        return "inputs" if inputs else "drivers", given + varied

    def spelt_out(self, recordings: list[Recording]) -> list[Recording]:
        """Turn any words among the drivers into numbers, as `shape` needs."""
        key, names = self._given()
        with under(key):
            return spell_out(recordings, names)

    def shape(self, recordings: list[Recording]) -> Shape:
        given_key, given = self._given()
        targets = self._paired()[1]
        with under(given_key):
            drivers = shared_columns(recordings, given)
            for recording in recordings:
                recording.require_sound(drivers)
        key = "columns" if self.columns else "source"
        with under("targets" if targets else key):
            series = shared_columns(recordings, targets or self.columns, without=drivers)
            trajectories = [
                self._count_rows(recording, series, drivers) for recording in recordings
            ]
        if self.feedback and (both := [name for name in drivers if name in series]):
            raise KeyedError("drivers", f"'{both[0]}' is among the `columns` too. Remove one.")

        series, lattice = self._as_sites(series, recordings[0])
        if (uneven := recordings[0].timeline.spacing.uneven) and not self.feedback:
            raise KeyedError(
                "source.uneven",
                "no model maps `inputs` to `targets` at uneven times. Use `columns` and `drivers`.",
            )
        roles = Roles(len(series), len(drivers), self.feedback, lattice, uneven)
        warmup = self.warmup
        if self.test_groups:
            held = self._held_out([rows.name for rows in trajectories])
            lengths = [rows.known for rows in trajectories if rows.name not in held]
            warmup = warmup or default_warmup(Extent(roles, lengths))
            trajectories = [use_whole(rows, rows.name in held, warmup) for rows in trajectories]
        else:
            trajectories = list(map(self._cut, trajectories))
        if self.feedback:
            roles, trajectories = with_parameters(roles, trajectories, recordings, drivers)
        with under(given_key):
            stops = [0 if rows.held_out else rows.first + rows.start for rows in trajectories]
            require_trained(recordings, given, stops)
        cells = sum(recording.values.size for recording in recordings)
        filled = sum(
            recording.count_missing(series, slice(rows.first, rows.stop - rows.planned))
            + recording.count_missing(
                [d for d in drivers if d not in series], slice(rows.first, rows.stop)
            )
            for recording, rows in zip(recordings, trajectories, strict=True)
        )
        with under("targets"):
            scored = recordings[0].columns(self.targets) if self.targets and self.feedback else None
            if outside := [name for name in scored or () if name not in series]:
                raise InputError(f"'{outside[0]}' is not among the `columns`. Add it to those.")
        gridded = recordings[0].grid_of(series) is not None
        return Shape(roles, series, drivers, trajectories, warmup, filled, cells, scored, gridded)

    def _as_sites(self, series: list[str], like: Recording) -> tuple[list[str], Lattice | None]:
        """Return the columns in their lattice's order, and the lattice.

        A source's own lattice applies only if all its sites are used.
        """
        known = self.source.lattice
        used = [name for name, sites in like.bundles.items() if sites[0] in series]
        if known and set(series) != set(like.columns(used)):
            known = None
        boundary = self.lattice
        if boundary is None and known and self.feedback:
            boundary = known.boundary
        if boundary is None:
            return series, None
        variables = by_variable(series)
        if len(variables[0]) < LEAST_SITES:
            raise KeyedError(
                "lattice",
                f"it needs {LEAST_SITES} sites, and there are {len(series)} columns. Remove it.",
            )
        spacing = known.spacing if known else 1.0
        ordered = [name for sites in variables for name in sites]
        return ordered, Lattice(boundary, len(variables[0]), len(variables), spacing)

    def _count_rows(self, recording: Recording, series: list[str], drivers: list[str]) -> Rows:
        first, end = recording.span(series + drivers)
        stop = recording.span(drivers)[1] if self.drivers else end
        # Rows at the end may have drivers alone. Any other hole is a fault, unless it is filled.
        last = max(recording.span([name])[1] for name in series) if self.drivers else inf
        recording.require_sound(series, last)
        return Rows(recording.name, first, stop, end - first - self.lead, stop - end)

    def _held_out(self, names: list[str]) -> list[str]:
        if len(names) == 1:
            raise KeyedError(
                "test_groups",
                "the source has one trajectory. Give it a `group` column, several files or "
                "several `initial` states, or else use `train`.",
            )
        held = [given if given in names else str(Path(given)) for given in self.test_groups or []]
        with under("test_groups"):
            require_among(held, names, "there is no trajectory '{}'.")
        if set(held) == set(names):
            raise KeyedError("test_groups", "no trajectory is left to train on. List fewer.")
        return held

    def _cut(self, rows: Rows) -> Rows:
        train = self.train or self.source.default_train(rows.known)
        train = round(train * rows.known if train < 1 else train)
        if not limits.LEAST_ROWS <= train <= rows.known - 2:
            where = f" of trajectory {rows.name}" if rows.name else ""
            raise KeyedError(
                "train",
                f"{train} of {rows.known} samples{where} would train. At least "
                f"{limits.LEAST_ROWS} must, and at least 2 must be left to test. "
                "Change `train`, or give more samples.",
            )
        return rows._replace(start=train)

    def dataset(self, recordings: list[Recording], skipped: int = 0) -> Dataset:
        """Split the data. With `skipped` first rows, as many train as without, and fewer test."""
        recordings = self.spelt_out(recordings)
        shape = self.shape(recordings).without_first(skipped)
        return split(recordings, shape, self.lead, self.noise, self.seed)


# The data of one repeat of a study. They do not depend on how many repeats there are.


class Move(NamedTuple):
    """How a repeat splits a file, which cannot be drawn again."""

    skipped: int = 0  # rows at the start of each trajectory
    test_groups: tuple[str, ...] = ()  # in place of those that are written


def _halving(index: int) -> float:
    """Return that term of 0, 1/2, 1/4, 3/4, 1/8, ..., which stay evenly spread as more are added.

    >>> [_halving(index) for index in range(5)]
    [0.0, 0.5, 0.25, 0.75, 0.125]
    """
    digits = f"{index:b}"
    return int(digits[::-1], 2) / (1 << len(digits))


def moved_split(shape: Shape, repeat: int, least_test: int) -> Move:
    """Hold out later trajectories, or else slide the training rows into the test's first half.

    Their number stays the same, as a learning curve needs. `least_test` rows are left to test.
    """
    names = [rows.name for rows in shape.trajectories]
    if held := [place for place, rows in enumerate(shape.trajectories) if rows.held_out]:
        later = sorted((place + repeat - 1) % len(names) for place in held)
        return Move(test_groups=tuple(names[place] for place in later))
    shortest = min(shape.test_lengths)
    longest = max(shape.test_lengths)
    room = min(shortest // 2, shortest - 2, longest - least_test)
    return Move(skipped=int(_halving(repeat - 1) * (room + 1)))


def repeated_dataset(task: Task, repeat: int, move: Move) -> Dataset:
    """Make the data of a repeat. Those of the first are the task's own."""
    changes: dict[str, object] = {"seed": repeat_seed(task.seed, repeat, "noise")}
    if move.test_groups:
        changes["test_groups"] = list(move.test_groups)
    return task.model_copy(update=changes).dataset(task.source.redrawn(repeat), move.skipped)
