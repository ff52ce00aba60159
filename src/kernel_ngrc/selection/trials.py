"""What became of the candidates of one search."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from math import fsum
from statistics import fmean
from typing import Literal, Self

from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.selection.grid import Candidate

Status = Literal["ok", "pruned", "diverged", "failed"]


@dataclass(eq=False)
class Trial:
    """One candidate. It is `ok` until something rules it out."""

    index: int  # among all the candidates of its search
    candidate: Candidate
    status: Status = "ok"
    reason: str = ""
    fold_scores: list[float] = field(default_factory=list)

    @property
    def score(self) -> float:
        return fmean(self.fold_scores)

    @property
    def total(self) -> float:
        return fsum(self.fold_scores)

    def reject(self, status: Status, reason: str) -> None:
        self.status = status
        self.reason = reason

    @contextmanager
    def attempt(self, where: str = "") -> Iterator[None]:
        """Reject it if the block raises FitError. `where` begins the reason."""
        try:
            yield
        except FitError as error:
            self.reject("failed", f"{where}{error}")


@dataclass(eq=False)
class Record:
    """The trials of one search, or of one job's share of it."""

    name: str
    estimator: type[Estimator]
    common: Candidate
    trials: list[Trial]
    confirmed: dict[int, Estimator] = field(default_factory=dict)  # stable on all the rows

    @classmethod
    def of(cls, estimator: type[Estimator], common: Candidate, candidates: list[Candidate]) -> Self:
        """Start the record of an estimator with the `common` arguments, and each candidate's."""
        trials = [Trial(*numbered) for numbered in enumerate(candidates)]
        return cls(estimator.name, estimator, common, trials)

    def arguments(self, trial: Trial) -> Candidate:
        return self.common | trial.candidate

    def build(self, trial: Trial) -> Estimator:
        return self.estimator(**self.arguments(trial))

    @property
    def leader(self) -> Trial | None:
        """The best trial that is `ok`. Ties go to the earlier one."""
        finished = [trial for trial in self.trials if trial.status == "ok"]
        return min(finished, key=lambda trial: trial.total, default=None)
