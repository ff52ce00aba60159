"""What became of the candidates of one search. The stages hand this on, in memory or as JSON."""

from dataclasses import dataclass, field
from math import fsum
from statistics import fmean
from typing import Any, Literal, Self

from kernel_ngrc.estimators import Estimator
from kernel_ngrc.selection.defaults import find_estimator
from kernel_ngrc.selection.grid import Candidate, Space, Standing

Status = Literal["ok", "pruned", "screened", "diverged", "failed"]


@dataclass(eq=False)
class Trial:
    """One candidate. It is `ok` once every fold has scored it, and `screened` until then."""

    index: int  # among all the candidates of its search
    candidate: Candidate
    status: Status = "screened"
    reason: str = ""
    fold_scores: list[float] = field(default_factory=list)
    screen_score: float | None = None

    @property
    def score(self) -> float:
        return fmean(self.fold_scores)

    @property
    def total(self) -> float:
        return fsum(self.fold_scores)

    def reject(self, status: Status, reason: str) -> None:
        self.status, self.reason = status, reason


@dataclass(eq=False)
class Record:
    """The trials of one search, or of one job's share of it. JSON leaves the fits out."""

    name: str
    estimator: type[Estimator]
    common: Candidate
    trials: list[Trial]
    standing: Standing = "usual"
    confirmed: dict[int, Estimator] = field(default_factory=dict)  # stable on all the rows

    @classmethod
    def of(cls, space: Space, indices: list[int] | None = None) -> Self:
        """Start the record of all the candidates, or of those with these indices."""
        chosen = range(len(space.candidates)) if indices is None else indices
        trials = [Trial(index, space.candidates[index]) for index in chosen]
        name = space.name or space.estimator.name
        return cls(name, space.estimator, space.common, trials, space.standing)

    @property
    def baseline(self) -> bool:
        return self.standing == "baseline"

    def arguments(self, trial: Trial) -> Candidate:
        return self.common | trial.candidate

    def build(self, trial: Trial, **changes: Any) -> Estimator:
        return self.estimator(**self.arguments(trial) | changes)

    def ridge(self, trial: Trial) -> float:
        return self.build(trial).penalty

    def ranking(self) -> list[Trial]:
        """List the trials that are `ok`, best first. Ties go to the earlier one."""
        finished = [trial for trial in self.trials if trial.status == "ok"]
        return sorted(finished, key=lambda trial: trial.total)

    @property
    def leader(self) -> Trial | None:
        return next(iter(self.ranking()), None)

    def to_plain(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "estimator": self.estimator.name,
            "common": self.common,
            "trials": [vars(trial) for trial in self.trials],
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Self:
        trials = [Trial(**fields) for fields in plain["trials"]]
        return cls(plain["name"], find_estimator(plain["estimator"]), plain["common"], trials)
