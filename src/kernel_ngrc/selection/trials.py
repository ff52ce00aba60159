"""The candidates of one search, and what became of each."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import product
from math import fsum, prod
from statistics import fmean
from typing import Any, Literal, Self, TypeVar

import numpy as np
from joblib import effective_n_jobs

from kernel_ngrc import limits
from kernel_ngrc.errors import FitError, InputError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.recurrences.lapack import one_blas_thread

# Grids of hyperparameters, and their division into jobs.


Arguments = dict[str, Any]
Grid = dict[str, list[Any]]


def expand(grids: list[Grid]) -> list[Arguments]:
    """List every combination within each grid, in order, without repeats."""
    size = sum(prod(map(len, grid.values())) for grid in grids)
    if size > limits.CANDIDATES:
        raise InputError(
            f"The grid has {size:,} candidates, and the limit is {limits.CANDIDATES:,}. "
            "Search a coarser grid first, then a finer one around its winner."
        )
    candidates = {}
    for grid in grids:
        for values in product(*grid.values()):
            candidate = dict(zip(grid, values, strict=True))
            candidates[json.dumps(candidate, sort_keys=True)] = candidate
    return list(candidates.values())


def given_candidates(estimator: Estimator, grid: Any) -> list[Arguments]:
    """Check and expand a caller's grid or list of grids, around the estimator's own arguments."""
    grids = grid if isinstance(grid, list | tuple) else [grid]
    if not grids or not all(isinstance(each, Mapping) for each in grids):
        raise InputError(f"grid must be a dict, such as {{'degree': [2, 3]}}: got {grid!r}.")
    listed = [{name: _values(name, values) for name, values in each.items()} for each in grids]
    candidates = expand(listed)
    for candidate in candidates:
        replace(estimator).set_params(**candidate).check()
    return candidates


def _values(name: str, given: Any) -> list[Any]:
    """Turn one value, or any sequence of them, into a list of plain values."""
    values = list(given) if isinstance(given, list | tuple | range | np.ndarray) else [given]
    if not values:
        raise InputError(f"grid has no value for '{name}'. Give at least one.")
    return [np.asarray(value).tolist() for value in values]


def families(candidates: list[Arguments]) -> list[list[int]]:
    """Group the indices of candidates that differ only in `ridge`, and so share their features."""
    found: dict[str, list[int]] = {}
    for index, candidate in enumerate(candidates):
        key = json.dumps(candidate | {"ridge": None}, sort_keys=True, default=repr)
        found.setdefault(key, []).append(index)
    return list(found.values())


def share(candidates: list[Arguments], part: int, parts: int) -> list[int]:
    """Return the indices of the candidates that one job takes. Whole families are dealt in turn."""
    return sorted(index for family in families(candidates)[part::parts] for index in family)


# What became of the candidates of one search.


Status = Literal["ok", "pruned", "diverged", "failed"]


@dataclass(eq=False)
class Trial:
    """One candidate. It is `ok` until something rules it out."""

    index: int  # among all the candidates of its search
    candidate: Arguments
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
    common: Arguments
    trials: list[Trial]
    confirmed: dict[int, Estimator] = field(default_factory=dict)  # stable on all the rows

    @classmethod
    def of(cls, estimator: type[Estimator], common: Arguments, candidates: list[Arguments]) -> Self:
        """Start the record of an estimator with the `common` arguments, and each candidate's."""
        trials = [Trial(*numbered) for numbered in enumerate(candidates)]
        return cls(estimator.name, estimator, common, trials)

    def arguments(self, trial: Trial) -> Arguments:
        return self.common | trial.candidate

    def build(self, trial: Trial) -> Estimator:
        return self.estimator(**self.arguments(trial))

    @property
    def leader(self) -> Trial | None:
        """The best trial that is `ok`. Ties go to the earlier one."""
        finished = [trial for trial in self.trials if trial.status == "ok"]
        return min(finished, key=lambda trial: trial.total, default=None)


# The trials of a search become a table and a winner.


def trial_table(records: list[Record]) -> dict[int, dict[str, Any]]:
    """Make the rows of cv.csv, by the index of their candidates."""
    trials = [(record, trial) for record in records for trial in record.trials]
    several = len({record.name for record in records}) > 1
    names = dict.fromkeys(name for _, trial in trials for name in trial.candidate)
    rows = {}
    for record, trial in trials:
        row: dict[str, Any] = {"estimator": record.name} if several else {}
        row |= {name: trial.candidate.get(name) for name in names}
        partial = trial.status == "pruned" and trial.fold_scores
        rows[trial.index] = row | {
            "score": trial.score if trial.status == "ok" else None,
            "status": trial.status,
            "folds": len(trial.fold_scores),
            "partial_score": trial.score if partial else None,
            "reason": trial.reason,
        }
    return rows


def failure(records: list[Record]) -> str:
    """Say why these searches have no winner."""
    reasons = [trial.reason for record in records for trial in record.trials]
    if not reasons:
        return "No candidate applies to these data. Give more rows, or a `grid`."
    ((reason, count),) = Counter(filter(None, reasons)).most_common(1)
    return f"None of the {len(reasons)} candidates finished. For {count}: {reason}"


def choice_of(record: Record, trial: Trial) -> dict[str, Any]:
    """Describe a winner. Its `index` is its row in the table."""
    return {
        "estimator": record.estimator.name,
        "arguments": record.arguments(trial),
        "score": trial.score,
        "index": trial.index,
    }


# Runs the independent tasks of a search, on as many threads as joblib is configured to use.
#
# Threads start at once, share the data, and need no main guard. They run side by side because the
# compiled loops and LAPACK both give up Python's global lock.


Task = TypeVar("Task")
Result = TypeVar("Result")


def run_each(function: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
    """Yield `function(task)` for each task, in order.

    After an error or Ctrl-C no further task starts, and this waits for those that have.
    """

    def run(task: Task) -> Result:
        with one_blas_thread():  # some kinds of BLAS have a limit for each thread
            return function(task)

    threads = min(effective_n_jobs(None), len(tasks))
    if threads < 2:
        yield from map(function, tasks)
        return
    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(run, tasks)
