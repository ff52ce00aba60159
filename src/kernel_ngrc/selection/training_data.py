"""The `normalize` step. Its file holds no test row, and is all that selection and training read."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from kernel_ngrc.data.arrays import Array, nest, unnest
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.data.scaling import Summary, TrainingSet
from kernel_ngrc.selection.folds import Cut, Fold, cut_folds, training_rows, validation_rows
from kernel_ngrc.storage.files import PathLike, read_arrays, write_arrays


@dataclass(frozen=True)
class TrainingData:
    """The training rows, with the statistics that normalise all of them and each fold's window."""

    inputs: Array
    targets: Array | None
    cuts: list[Cut]  # the folds, and last a cut of all the rows
    summaries: list[tuple[Summary, Summary]]  # of each cut's inputs and targets

    @classmethod
    def of(cls, data: Dataset, folds: dict[str, Any]) -> Self:
        inputs, targets = data.training_rows()
        pairs = len(inputs) - (targets is None)
        cuts = [*cut_folds(pairs, **folds), Cut(0, pairs, pairs)]
        sets = [TrainingSet.of(*training_rows(inputs, targets, cut)) for cut in cuts]
        return cls(inputs, targets, cuts, [(s.input_summary, s.target_summary) for s in sets])

    def _training_set(self, index: int) -> TrainingSet:
        rows = training_rows(self.inputs, self.targets, self.cuts[index])
        return TrainingSet(*rows, *self.summaries[index])

    @property
    def whole(self) -> TrainingSet:
        return self._training_set(-1)

    @property
    def folds(self) -> list[Fold]:
        return [
            Fold(self._training_set(index), *validation_rows(self.inputs, self.targets, cut))
            for index, cut in enumerate(self.cuts[:-1])
        ]

    def save(self, path: PathLike) -> None:
        arrays = {"inputs": self.inputs, "targets": self.targets, "cuts": np.array(self.cuts)}
        for index, (inputs, targets) in enumerate(self.summaries):
            arrays |= nest(f"{index}.inputs", inputs) | nest(f"{index}.targets", targets)
        write_arrays(path, arrays)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        arrays = read_arrays(path)
        cuts = [Cut(*cut) for cut in arrays["cuts"].tolist()]
        summaries = [
            (Summary(**unnest(f"{i}.inputs", arrays)), Summary(**unnest(f"{i}.targets", arrays)))
            for i in range(len(cuts))
        ]
        return cls(arrays["inputs"], arrays.get("targets"), cuts, summaries)
