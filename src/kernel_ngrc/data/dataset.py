"""One system's data in raw units, as `data/<system>.npz` stores them."""

import json
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.labels import Labels, marks_of
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.space import Grid
from kernel_ngrc.data.timeline import Timeline
from kernel_ngrc.data.trajectory import Partition, Split, Trajectory, pack, part, unpack
from kernel_ngrc.storage import archive
from kernel_ngrc.storage.files import PathLike, read_arrays, write_arrays
from kernel_ngrc.storage.versions import data_entries, timeline_of_data


@dataclass(frozen=True, eq=False)
class TimedSplit(Split):
    """One trajectory, and what else is known of its series."""

    timeline: Timeline  # of its rows, and then of the `planned` ones
    clean: Array | None  # before observation noise, if there is any
    planned: Array  # the drivers of rows after the end

    def __post_init__(self) -> None:
        object.__setattr__(self, "trajectory", replace(self.trajectory, dates=self.timeline.days))

    def future(self, steps: int) -> tuple[Timeline, Array]:
        """Return the times and the drivers of the `steps` rows after the end."""
        if not self.trajectory.roles.forcing:
            return self.timeline.after(steps), self.trajectory.held_drivers(steps)
        return self.timeline[len(self.trajectory) :][:steps], self.planned[:steps]


@dataclass(frozen=True, eq=False)
class Dataset(Partition[TimedSplit]):
    names: list[str]  # of the series' columns
    driver_names: list[str]
    grid: Grid | None = None  # these two are as in `Labels`
    weights: Array | None = None
    exponent: float | None = None  # the largest Lyapunov exponent, as the equations give it

    @property
    def timeline(self) -> Timeline:
        """The first trajectory's. All have the same step."""
        return self.splits[0].timeline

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
        warmup = min((record.start for record in self.splits if record.held_out), default=warmup)
        ending = last.timeline[[last.start - 1]]
        marks = marks_of(self.training)
        return TrainingSet.of(
            self.training, warmup, self.labels._replace(ending=ending, marks=marks)
        )

    def save(self, path: PathLike) -> None:
        records = self.splits
        clean = [record.clean for record in records if record.clean is not None]
        arrays: dict[str, Any] = {
            "names": self.names,
            "driver_names": self.driver_names,
            "train": np.squeeze([record.start for record in records]),
            "held_out": [record.held_out for record in records],
            "clean": np.concatenate(clean) if clean else None,
            "planned": np.concatenate([record.planned for record in records]),
            "planned_lengths": [len(record.planned) for record in records],
        }
        ticks = np.concatenate([record.timeline.ticks for record in records])
        for name, record in {"grid": self.grid, "timeline": self.timeline.at(ticks)}.items():
            arrays[name] = json.dumps(archive.pack(record, arrays, name))
        arrays["weights"] = self.weights
        arrays["exponent"] = self.exponent
        trajectories = pack([record.trajectory for record in records])
        write_arrays(path, trajectories | arrays)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        arrays = data_entries(read_arrays(path))
        trajectories = unpack(arrays)
        timeline = archive.unpack(Timeline, timeline_of_data(arrays), arrays)
        lengths = np.array(list(map(len, trajectories)))
        ahead = arrays["planned_lengths"]
        records = map(
            TimedSplit,
            trajectories,
            np.ravel(arrays["train"]).tolist(),
            map(bool, arrays["held_out"]),
            map(timeline.at, part(timeline.ticks, lengths + ahead)),
            part(arrays["clean"], lengths) if "clean" in arrays else [None] * len(lengths),
            part(arrays["planned"], ahead),
        )
        names, drivers = (list(map(str, arrays[key])) for key in ("names", "driver_names"))
        grid = archive.unpack(Grid, json.loads(arrays.get("grid", "null")), arrays)
        return cls(
            list(records), names, drivers, grid, arrays.get("weights"), arrays.get("exponent")
        )
