"""How much arithmetic a default search may spend. No clock is read, so its result is repeatable."""

from typing import Literal, NamedTuple

from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import Estimator, GaussianKernel
from kernel_ngrc.selection.training_data import Fold

Effort = Literal["quick", "normal", "thorough"]

_FIT_OVERHEAD = 2e7  # the flops that would take as long as Python does around one fit
_RIDGE_OVERHEAD = 3e7  # the same for the forecasts that score one ridge


class Budget(NamedTuple):
    screen_landmarks: int  # of a kernel in the screen
    screen_starts: int  # of the free runs that score a family there
    screen_ridges: int  # of each family there, spread over its whole list
    lean_landmarks: int  # of a kernel in validation, until its full size has proved better
    shortlist: int  # the families of one kind that pass the screen, at most
    finalists: int  # the families that are scored on every fold, at most
    precise_rows: int  # that a fold fits of precise data, where more seldom change a ranking
    flops_a_row: float  # for trying dearer families, and again for the other folds


BUDGETS: dict[Effort, Budget] = {
    "quick": Budget(
        screen_landmarks=50,
        screen_starts=2,
        screen_ridges=3,
        lean_landmarks=150,
        shortlist=2,
        finalists=6,
        precise_rows=1000,
        flops_a_row=5e6,
    ),
    "normal": Budget(
        screen_landmarks=100,
        screen_starts=4,
        screen_ridges=5,
        lean_landmarks=300,
        shortlist=6,
        finalists=24,
        precise_rows=2000,
        flops_a_row=3e7,
    ),
}


def work(model: Estimator, fold: Fold, ridges: int) -> float:
    """Estimate the flops that it takes to score a family on a fold, with so many ridges."""
    overhead = _FIT_OVERHEAD + ridges * _RIDGE_OVERHEAD
    try:
        cost = model.cost(fold.data.extent)
    except FitError:  # it will be refused before it takes anything
        return overhead
    return overhead + cost.flops + (ridges - 1) * cost.ridge_flops


def kernel_work(landmarks: int, fold: Fold, ridges: int) -> float:
    """Estimate the `work` of a plain kernel of that size, which is the yardstick of "cheap"."""
    return work(GaussianKernel(delays=1, landmarks=landmarks), fold, ridges)
