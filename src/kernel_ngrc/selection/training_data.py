"""All that selection and training may see: the training trajectories, and their folds."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.splits import Partition, Split
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.selection.folds import Piece, fold_extent, plan_folds
from kernel_ngrc.storage.archive import load_record, save_record
from kernel_ngrc.storage.files import PathLike


@dataclass(frozen=True, eq=False)
class Fold(Partition[Split]):
    data: TrainingSet  # its training rows, normalised on their own


def _splits(trajectories: Sequence[Trajectory], pieces: Iterable[Piece]) -> list[Split]:
    return [
        Split(trajectories[index][first:stop], start - first, bool(held_out))
        for index, first, start, stop, held_out in pieces
    ]


@dataclass(frozen=True)
class TrainingData:
    whole: TrainingSet
    pieces: list[list[Piece]]  # of each fold

    @classmethod
    def of(cls, whole: TrainingSet, **folds: Any) -> Self:
        return cls(whole, plan_folds(whole.extent, **folds))

    @cached_property
    def folds(self) -> list[Fold]:
        """The folds that have a measured row to score, or all of them if none has."""
        folds = []
        for pieces in self.pieces:
            splits = _splits(self.whole.trajectories, pieces)
            warmup = fold_extent(self.whole.extent, pieces).warmup
            data = TrainingSet.of(Partition(splits).training, warmup, self.whole.labels)
            folds.append(Fold(splits, data))
        return [fold for fold in folds if fold.predictable.any()] or folds

    def save(self, path: PathLike) -> None:
        save_record(path, self)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        return load_record(path, cls)
