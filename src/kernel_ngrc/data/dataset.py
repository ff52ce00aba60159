"""One system's data in raw units, as `data/<system>.npz` stores them."""

import json
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from kernel_ngrc.data.arrays import Array, part
from kernel_ngrc.data.clock import Clock
from kernel_ngrc.data.labels import Ending, Labels
from kernel_ngrc.data.maps import Grid
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.splits import Partition, Split
from kernel_ngrc.data.trajectory import Trajectory, pack, unpack
from kernel_ngrc.data.uneven import as_numbers
from kernel_ngrc.storage import archive
from kernel_ngrc.storage.files import PathLike, nest, read_arrays, unnest, write_arrays
from kernel_ngrc.storage.versions import data_entries


@dataclass(frozen=True, eq=False)
class TimedSplit(Split):
    """One trajectory, and what else is known of its series."""

    clock: Clock  # of its rows, and then of the `planned` ones
    clean: Array | None  # before observation noise, if there is any
    planned: Array  # the drivers of rows after the end

    def __post_init__(self) -> None:
        if self.clock.frequency:
            dated = replace(self.trajectory, dates=as_numbers(self.clock.times))
            object.__setattr__(self, "trajectory", dated)

    def future(self, steps: int) -> tuple[Clock, Array]:
        """Return the times and the drivers of the `steps` rows after the end."""
        if not self.trajectory.roles.forcing:
            return self.clock.after(steps), self.trajectory.held_drivers(steps)
        return self.clock.cut(len(self.trajectory)).cut(0, steps), self.planned[:steps]


@dataclass(frozen=True, eq=False)
class Dataset(Partition[TimedSplit]):
    names: list[str]  # of the series' columns
    driver_names: list[str]
    grid: Grid | None = None  # these two are as in `Labels`
    weights: Array | None = None
    exponent: float | None = None  # the largest Lyapunov exponent, as the equations give it

    @property
    def clock(self) -> Clock:
        """The first trajectory's. All have the same step."""
        return self.splits[0].clock

    @property
    def labels(self) -> Labels:
        names = None if self.grid else self.names
        return Labels(names, self.driver_names, grid=self.grid, weights=self.weights)

    @property
    def targets(self) -> list[int]:
        """The places of the columns that are scored."""
        return list(map(int, self.labels.targets(len(self.names))))

    def last_drivers(self, trajectory: Trajectory) -> dict[str, float]:
        """Return the last value of each driver in one of its trajectories, by name."""
        return dict(zip(self.driver_names, trajectory.drivers[-1].tolist(), strict=True))

    def training_set(self, warmup: int | None = None) -> TrainingSet:
        """Gather the training rows.

        A model of them must be able to start from a held-out test's first rows.
        """
        last = [record for record in self.splits if not record.held_out][-1]
        ending = Ending.of_clock(last.clock.cut(0, last.start))
        warmup = min((record.start for record in self.splits if record.held_out), default=warmup)
        return TrainingSet.of(self.training, warmup, self.labels._replace(ending=ending))

    def save(self, path: PathLike) -> None:
        records = self.splits
        clean = [record.clean for record in records if record.clean is not None]
        arrays: dict[str, Any] = {
            "names": self.names,
            "driver_names": self.driver_names,
            "train": np.squeeze([record.start for record in records]),
            "held_out": [record.held_out for record in records],
            "clock.times": np.concatenate([record.clock.times for record in records]),
            "clean": np.concatenate(clean) if clean else None,
            "planned": np.concatenate([record.planned for record in records]),
            "planned_lengths": [len(record.planned) for record in records],
        }
        if self.grid:
            arrays["grid"] = json.dumps(archive.pack(self.grid, arrays, "grid"))
        arrays["weights"] = self.weights
        arrays["exponent"] = self.exponent
        trajectories = pack([record.trajectory for record in records])
        write_arrays(path, trajectories | nest("clock", self.clock) | arrays)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        arrays = data_entries(read_arrays(path))
        trajectories, clock = unpack(arrays), Clock(**unnest("clock", arrays))
        lengths, ahead = np.array(list(map(len, trajectories))), arrays["planned_lengths"]
        records = map(
            TimedSplit,
            trajectories,
            np.ravel(arrays["train"]).tolist(),
            map(bool, arrays["held_out"]),
            [replace(clock, times=times) for times in part(clock.times, lengths + ahead)],
            part(arrays["clean"], lengths) if "clean" in arrays else [None] * len(lengths),
            part(arrays["planned"], ahead),
        )
        names, drivers = (list(map(str, arrays[key])) for key in ("names", "driver_names"))
        grid = archive.unpack(Grid, json.loads(arrays.get("grid", "null")), arrays)
        return cls(
            list(records), names, drivers, grid, arrays.get("weights"), arrays.get("exponent")
        )
