"""All that selection and training may see: the training trajectories, and their folds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from kernel_ngrc.data.arrays import nest, part, unnest
from kernel_ngrc.data.scaling import Summary, TrainingSet
from kernel_ngrc.data.splits import Partition, Split
from kernel_ngrc.data.trajectory import Extent, Trajectory
from kernel_ngrc.selection.folds import Piece, fold_warmup, plan_folds
from kernel_ngrc.storage.files import PathLike, read_arrays, write_arrays


@dataclass(frozen=True, eq=False)
class Fold(Partition[Split]):
    data: TrainingSet  # its training rows, normalised on their own


def _splits(trajectories: Sequence[Trajectory], pieces: list[Piece]) -> list[Split]:
    return [
        Split(trajectories[index][first:stop], start - first, bool(held_out))
        for index, first, start, stop, held_out in pieces
    ]


@dataclass(frozen=True)
class TrainingData:
    whole: TrainingSet
    pieces: list[list[Piece]]  # of each fold
    summaries: list[tuple[Summary, Summary]]  # of each fold's series and drivers

    @classmethod
    def of(
        cls, trajectories: Sequence[Trajectory], warmup: int | None = None, **folds: Any
    ) -> Self:
        """`warmup` is the number of rows from which a model must be able to start."""
        pieces = plan_folds(Extent.of(trajectories, warmup), **folds)
        sets = (TrainingSet.of(Partition(_splits(trajectories, fold)).training) for fold in pieces)
        summaries = [(data.series, data.drivers) for data in sets]
        return cls(TrainingSet.of(trajectories, warmup), pieces, summaries)

    @property
    def folds(self) -> list[Fold]:
        folds = []
        for pieces, summaries in zip(self.pieces, self.summaries, strict=True):
            splits = _splits(self.whole.trajectories, pieces)
            warmup = self.whole.warmup or fold_warmup(pieces)
            folds.append(Fold(splits, TrainingSet(Partition(splits).training, *summaries, warmup)))
        return folds

    def save(self, path: PathLike) -> None:
        whole = self.whole
        arrays = {
            "series": np.concatenate([trajectory.series for trajectory in whole.trajectories]),
            "drivers": np.concatenate([trajectory.drivers for trajectory in whole.trajectories]),
            "feedback": whole.roles.feedback,
            "lengths": whole.extent.lengths,
            "names": whole.extent.names,
            "warmup": whole.warmup,
            "pieces": np.concatenate(self.pieces),
            "piece_counts": list(map(len, self.pieces)),
        }
        for index, (series, drivers) in enumerate([*self.summaries, (whole.series, whole.drivers)]):
            arrays |= nest(f"{index}.series", series) | nest(f"{index}.drivers", drivers)
        write_arrays(path, arrays)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        arrays = read_arrays(path)
        columns = (part(arrays[key], arrays["lengths"]) for key in ("series", "drivers"))
        trajectories = [
            Trajectory(series, drivers, arrays["feedback"], name)
            for name, series, drivers in zip(arrays["names"].tolist(), *columns, strict=True)
        ]
        pieces = [
            list(map(Piece._make, fold.tolist()))
            for fold in part(arrays["pieces"], arrays["piece_counts"])
        ]
        *summaries, whole = (
            (Summary(**unnest(f"{i}.series", arrays)), Summary(**unnest(f"{i}.drivers", arrays)))
            for i in range(len(pieces) + 1)
        )
        return cls(TrainingSet(trajectories, *whole, arrays.get("warmup")), pieces, summaries)
