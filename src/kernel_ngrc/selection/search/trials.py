"""What became of the candidates of one search. The stages hand this on, in memory or as JSON."""

from dataclasses import dataclass, field, replace
from math import fsum, isfinite
from statistics import fmean
from typing import Any, Literal, NamedTuple, Self

from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.models.fitted import SingleFit
from kernel_ngrc.selection.defaults import find_estimator
from kernel_ngrc.selection.grid import Candidate, Space

Status = Literal["ok", "pruned", "screened", "diverged", "failed"]


class Rejection(NamedTuple):
    """Why a candidate is out of the search."""

    status: Status
    reason: str


def judge(score: float | FitError) -> float | Rejection:
    """Pass a finite score on, and turn anything else into a rejection."""
    if isinstance(score, FitError):
        return Rejection("failed", str(score))
    return score if isfinite(score) else Rejection("diverged", "The forecast diverged.")


@dataclass(eq=False)
class Trial:
    """One candidate. Once its search has ended, it is `ok` only if every fold has scored it."""

    index: int  # among all the candidates of its search
    candidate: Candidate
    status: Status = "ok"
    reason: str = ""
    fold_scores: list[float] = field(default_factory=list)
    screen_score: float | None = None

    @property
    def score(self) -> float:
        return fmean(self.fold_scores)

    @property
    def total(self) -> float:
        return fsum(self.fold_scores)

    def reject(self, rejection: Rejection, where: str) -> None:
        self.status, self.reason = rejection.status, f"{where}: {rejection.reason}"


@dataclass(eq=False)
class Record:
    """The trials of one search, or of one job's share of it.

    Fits are kept, by their trial's index, so that no stage repeats them. JSON leaves them out.
    """

    name: str
    estimator: type[Estimator]
    common: Candidate
    trials: list[Trial]
    given: frozenset[str] = frozenset()  # as in `Space`
    confirmed: dict[int, Estimator] = field(default_factory=dict)  # stable on all the rows
    fold_fits: dict[tuple[int, int], SingleFit] = field(default_factory=dict)  # by trial and fold

    @classmethod
    def of(cls, space: Space, indices: list[int] | None = None) -> Self:
        """Start the record of all the candidates, or of those with these indices."""
        chosen = range(len(space.candidates)) if indices is None else indices
        trials = [Trial(index, space.candidates[index]) for index in chosen]
        name = space.name or space.estimator.name
        return cls(name, space.estimator, space.common, trials, space.given)

    def copy(self) -> Self:
        """Return one that validation may write to."""
        trials = [replace(trial, fold_scores=list(trial.fold_scores)) for trial in self.trials]
        fits: dict[str, Any] = {
            "confirmed": dict(self.confirmed),
            "fold_fits": dict(self.fold_fits),
        }
        return replace(self, trials=trials, **fits)

    def arguments(self, trial: Trial) -> Candidate:
        return self.common | trial.candidate

    def build(self, trial: Trial, **changes: Any) -> Estimator:
        return self.estimator(**self.arguments(trial) | changes)

    def ranking(self) -> list[Trial]:
        """List the trials that are `ok`, best first. Ties go to the earlier one."""
        finished = [trial for trial in self.trials if trial.status == "ok"]
        return sorted(finished, key=lambda trial: trial.total)

    @property
    def validated(self) -> bool:
        """Whether the folds have judged its trials, which a screen alone does not."""
        return any(trial.fold_scores or trial.status != "ok" for trial in self.trials)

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
