"""Candidates that differ only in their ridge. They share their features, so are scored together."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.estimators.kernel import Kernel
from kernel_ngrc.models.fitted import SingleFit
from kernel_ngrc.selection.grid import families
from kernel_ngrc.selection.search.trials import Record, Trial
from kernel_ngrc.selection.training_data import Fold

_WORTH_CUTTING = 2  # landmarks save time only if the centres are this many times as many


@dataclass(frozen=True, eq=False)
class Family:
    record: Record
    trials: list[Trial]
    changes: dict[str, int] = field(default_factory=dict)  # arguments that make it cheaper

    @classmethod
    def all_in(cls, record: Record) -> list[Self]:
        if not record.estimator.shares_features:
            return [cls(record, [trial]) for trial in record.trials]
        groups = families([trial.candidate for trial in record.trials])
        return [cls(record, [record.trials[index] for index in group]) for group in groups]

    @cached_property
    def model(self) -> Estimator:
        """Its first candidate, which stands for all in everything but the ridge."""
        return self.record.build(self.trials[0], **self.changes)

    def ridge(self, trial: Trial) -> float:
        return self.record.build(trial).penalty

    def by_rising_ridge(self) -> Self:
        return replace(self, trials=sorted(self.trials, key=self.ridge))

    def fit(self, data: TrainingSet) -> Sequence[SingleFit | FitError]:
        """Build its features. The ridge of each trial is solved when that item is read."""
        ridges = [self.ridge(trial) for trial in self.trials]
        try:
            return self.model.fit_ridges(data, ridges)
        except FitError as error:
            return [error] * len(ridges)

    def with_landmarks(self, count: int, fold: Fold) -> Self:
        """Return it with so few centres, or unchanged if it has none or would gain little."""
        model, rows = self.model, sum(fold.data.extent.pairs)
        if not isinstance(model, Kernel):
            return self
        if min(rows, model.landmarks or rows) <= _WORTH_CUTTING * count:
            return self
        return replace(self, changes={"landmarks": count})
