"""Ridge regression for every fold of a validation, from one matrix of features."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any, TypeVar

import numpy as np
from scipy.linalg import cho_solve

from kernel_ngrc.data.arrays import Array, Indices, Mask
from kernel_ngrc.errors import FitError
from kernel_ngrc.recurrences.lapack import cholesky
from kernel_ngrc.solvers import OVERFLOW

# A sequence whose items are computed only when they are asked for.


Result = TypeVar("Result")


class OnDemand(Sequence[Result]):
    """Holds `function(argument)` for each of `arguments`, and computes each at most once.

    A search seldom needs every ridge, so the solvers answer with this in place of a list.
    """

    def __init__(self, function: Callable[[Any], Result], arguments: Sequence[Any]) -> None:
        self._function = function
        self._arguments = arguments
        self._known: dict[int, Result] = {}

    def __len__(self) -> int:
        return len(self._arguments)

    def __getitem__(self, index: int) -> Result:  # type: ignore[override]
        if index not in self._known:
            self._known[index] = self._function(self._arguments[index])
        return self._known[index]


LEAST_RIDGE = 1e-9  # the smallest relative ridge that the normal equations resolve


class FoldRidges(list[float]):
    """Ridges that are each wanted for several folds.

    A solver that is given these returns the first fold's solution for each ridge, then the second
    fold's, and so on.

    Parameters
    ----------
    ridges
        As for a single fit.
    folds
        A mask for each fold, of the rows that it fits.
    """

    def __init__(self, ridges: Iterable[float], folds: Sequence[Mask]) -> None:
        super().__init__(ridges)
        self.folds = folds


def for_rows(ridges: Sequence[float], first: Indices, leads: int) -> Sequence[float]:
    """Turn folds of the data's rows into folds of a regression's rows.

    Each of those has so many `leads` from a `first` row on. A fold that fits it fits both ends.
    """
    if not isinstance(ridges, FoldRidges):
        return ridges
    return FoldRidges(ridges, [fold[first] & fold[first + leads - 1] for fold in ridges.folds])


def normal_equations(
    blocks: Iterable[Array], targets: Array, folds: Sequence[Mask], ones: bool = True
) -> Callable[[int], tuple[Array, Array]]:
    """Pass over the rows once, and return the function from a fold to its X'X and X'y.

    Rows that belong to the same folds are summed together, so a fold only adds a few such sums.
    With `ones`, X starts with a column of ones.
    """
    groups = np.array(folds).T @ (1 << np.arange(len(folds)))
    squares: dict[int, Array] = {}
    products: dict[int, Array] = {}
    done = 0
    for block in blocks:
        own = slice(done, done + len(block))
        for group in np.unique(groups[own]).tolist():
            chosen = groups[own] == group
            rows = np.ones((chosen.sum(), ones + block.shape[1]))
            rows[:, int(ones) :] = block[chosen]
            squares[group] = rows.T @ rows + squares.get(group, 0.0)
            products[group] = rows.T @ targets[own][chosen] + products.get(group, 0.0)
        done += len(block)

    @cache
    def of_fold(fold: int) -> tuple[Array, Array]:
        fitted = [group for group in squares if group >> fold & 1]
        if not fitted:
            raise FitError("A fold has no rows to fit. Shorten the delays or the leads.")
        summed = sum(squares[group] for group in fitted)
        if not np.isfinite(summed).all():
            raise FitError(OVERFLOW)
        return np.asarray(summed), np.asarray(sum(products[group] for group in fitted))

    return of_fold


def solve_normal(squares: Array, products: Array, penalty: Array) -> Array:
    """Solve (X'X + penalty) w = X'y for w, of shape (outputs, features). It is NaN if singular."""
    factor = (squares + penalty).T  # which is in LAPACK's order
    factor[np.diag_indices_from(factor)] += 4 * np.finfo(float).eps * np.trace(squares)
    if not cholesky(factor, lower=True):
        return np.full(products.T.shape, np.nan)
    return np.ascontiguousarray(cho_solve((factor, True), products, check_finite=False).T)
