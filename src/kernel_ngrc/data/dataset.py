"""One system's data in raw units, as `data/<system>.npz` stores them."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from kernel_ngrc.data.arrays import Array, Mask, nest, part, unnest
from kernel_ngrc.data.clock import Clock
from kernel_ngrc.data.labels import Ending, Labels
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.splits import Partition, Split
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.storage.files import PathLike, read_arrays, write_arrays


@dataclass(frozen=True, eq=False)
class Record(Split):
    """One trajectory, and what else is known of its series."""

    clock: Clock  # of its rows, and then of the `planned` ones
    clean: Array | None  # before observation noise, if there is any
    filled: Mask  # the rows with a value that was interpolated
    planned: Array  # the drivers of rows after the end

    def future(self, steps: int) -> tuple[Clock, Array]:
        """The times and the drivers of the `steps` rows after the end."""
        if not self.trajectory.roles.drivers:
            return self.clock.after(steps), np.empty((steps, 0))
        return self.clock.cut(len(self.trajectory)).cut(0, steps), self.planned[:steps]


@dataclass(frozen=True, eq=False)
class Dataset(Partition[Record]):
    names: list[str]  # of the series' columns
    driver_names: list[str]

    @property
    def clock(self) -> Clock:
        """The first trajectory's. All have the same step."""
        return self.splits[0].clock

    def training_set(self, warmup: int | None = None) -> TrainingSet:
        """The training rows. A model must be able to start from a held-out test's first rows."""
        last = [record for record in self.splits if not record.held_out][-1]
        ending = Ending.of_clock(last.clock.cut(0, last.start))
        warmup = min((record.start for record in self.splits if record.held_out), default=warmup)
        return TrainingSet.of(self.training, warmup, Labels(self.names, self.driver_names, ending))

    def save(self, path: PathLike) -> None:
        """The trajectories are laid end to end."""
        records, trajectories = self.splits, [record.trajectory for record in self.splits]
        series, drivers = ("series", "drivers") if self.roles.feedback else ("targets", "inputs")
        joined: dict[str, list[Any]] = {
            series: [trajectory.series for trajectory in trajectories],
            drivers: [trajectory.drivers for trajectory in trajectories],
            "clock.times": [record.clock.times for record in records],
        } | {key: [getattr(r, key) for r in records] for key in ("clean", "filled", "planned")}
        arrays = {key: np.concatenate(a) for key, a in joined.items() if a[0] is not None}
        listed = {
            "names": self.names,
            "driver_names": self.driver_names,
            "trajectories": [trajectory.name for trajectory in trajectories],
            "lengths": list(map(len, trajectories)),
            "planned_lengths": [len(record.planned) for record in records],
            "held_out": [record.held_out for record in records],
            "train": np.squeeze([record.start for record in records]),
        }
        write_arrays(path, nest("clock", self.clock) | arrays | listed)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        arrays = read_arrays(path)
        feedback = "series" in arrays
        series = arrays["series" if feedback else "targets"]
        # The defaults are for version 1, which had one trajectory and no driven systems.
        drivers = arrays.get("drivers" if feedback else "inputs", series[:, :0])
        lengths = arrays.get("lengths", np.array([len(series)]))
        ahead, clock = arrays.get("planned_lengths", [0]), Clock(**unnest("clock", arrays))
        trajectories = [
            Trajectory(s, d, feedback, str(name))
            for s, d, name in zip(
                part(series, lengths),
                part(drivers, lengths),
                arrays.get("trajectories", [""]),
                strict=True,
            )
        ]
        records = map(
            Record,
            trajectories,
            np.ravel(arrays["train"]).tolist(),
            map(bool, arrays.get("held_out", [False])),
            [replace(clock, times=times) for times in part(clock.times, lengths + ahead)],
            part(arrays["clean"], lengths) if "clean" in arrays else [None] * len(lengths),
            part(arrays["filled"], lengths),
            part(arrays.get("planned", drivers[:0]), ahead),
        )
        names = (list(map(str, arrays.get(key, []))) for key in ("names", "driver_names"))
        return cls(list(records), *names)
