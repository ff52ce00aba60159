"""Ridge regression on explicit features, by a QR factorisation that streams over the rows."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dtrcon

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.errors import FitError
from kernel_ngrc.recurrences.lapack import add_rows, shortest_solution
from kernel_ngrc.solvers import OVERFLOW, Solution, Solutions
from kernel_ngrc.solvers.ridge.folds import (
    LEAST_RIDGE,
    FoldRidges,
    OnDemand,
    normal_equations,
    solve_normal,
)

# Directions this weak, after scaling, are rounding errors.
_RANK_TOLERANCE = 4 * float(np.finfo(float).eps)
_KEPT = 2001  # features, with the constant, whose triangle a model keeps. It takes 32 MB


def factorize(
    blocks: Iterable[Array],
    targets: Array,
    size: int,
    *,
    ones: bool,
    earlier: Array | None = None,
    forgetting: float = 1.0,
) -> Array:
    """Return the triangle R of A = [1, features, targets], without the ones if not `ones`.

        R'R = sum over the rows a of forgetting^(rows after a) outer(a, a)

    The rows follow those of an `earlier` triangle.
    """
    first = 1 if ones else 0  # the column at which the features start
    width = first + size + targets.shape[1]
    triangle = np.zeros((width, width), order="F") if earlier is None else earlier.copy(order="F")
    done = 0
    for block in blocks:
        rows = np.empty((len(block), width), order="F")
        rows[:, :first] = 1.0
        rows[:, first : first + size] = block
        rows[:, first + size :] = targets[done : done + len(block)]
        if forgetting < 1:
            triangle *= forgetting ** (len(rows) / 2)
            rows *= forgetting ** (np.arange(len(rows))[::-1, None] / 2)
        add_rows(triangle, rows)
        done += len(block)
    if not np.isfinite(np.einsum("ij,ij->j", triangle, triangle)).all():
        raise FitError(OVERFLOW)
    return triangle


def penalize(triangle: Array, penalty: Array, ridge: float) -> Array:
    """Return the triangle once the rows sqrt(ridge) penalty have been added."""
    size = len(penalty)
    rows = np.zeros((size, len(triangle)), order="F")
    if penalty.ndim == 1:
        np.fill_diagonal(rows, np.sqrt(ridge) * penalty)
    else:
        rows[:, :size] = np.sqrt(ridge) * penalty
    penalized = triangle.copy(order="F")
    add_rows(penalized, rows, triangular=True)
    return penalized


def solve_triangle(triangle: Array, penalty: Array, ridge: float) -> Array:
    """Find the w, shape (outputs, features), that minimises |X w - y|^2 + ridge |penalty w|^2.

    `triangle` is R of [X, y]. `penalty` is upper triangular, or a vector that is its diagonal.
    Where X is rank deficient, the solution is the shortest one after scaling X's columns.
    """
    size = len(penalty)
    if ridge > 0:
        triangle = penalize(triangle, penalty, ridge)
    left = triangle[:size, :size]
    right = triangle[:size, size:]
    norms = np.sqrt(np.einsum("ij,ij->j", left, left))
    norms[norms == 0] = 1.0
    left = left / norms
    if dtrcon(left)[0] > _RANK_TOLERANCE:
        weights = solve_triangular(left, right, check_finite=False)
    else:
        weights = shortest_solution(np.asfortranarray(left), right, _RANK_TOLERANCE)
    return np.ascontiguousarray(weights.T / norms)


class Problem(NamedTuple):
    """All that a regression needs to know of its rows. Its size does not depend on their number."""

    triangle: Array
    penalty: Array
    ridge: float
    constant: float | None = None  # that is added to every feature, in place of a feature of 1
    origin: Array | float = 0.0  # of the targets

    def solve(self) -> Solution:
        found = solve_triangle(self.triangle, self.penalty, self.ridge)
        weights, bias, _ = _solution(found, self.constant)
        return Solution(weights, bias + self.origin, self if len(self.penalty) <= _KEPT else None)

    def with_rows(self, blocks: Iterable[Array], targets: Array, forgetting: float) -> Self:
        """The ridge is never forgotten, so rows that excite nothing cannot wind the weights up."""
        ones = self.constant is None
        added = self.constant or 0.0
        triangle = factorize(
            (block + added for block in blocks),
            targets - self.origin,
            len(self.penalty) - ones,
            ones=ones,
            earlier=self.triangle,
            forgetting=forgetting,
        )
        return self._replace(triangle=triangle)


def solve_problems(
    blocks: Iterable[Array],
    targets: Array,
    penalty: Array,
    ridges: Sequence[float],
    unit: float | None,
    constant: float | None = None,
    normal: bool = False,
) -> Solutions:
    """Minimise |X w - y|^2 + ridge unit |penalty w|^2, for each ridge and for each of its folds.

    Parameters
    ----------
    blocks
        The rows of X. A column of ones comes before them, unless there is a `constant`.
    targets
        The rows of y.
    penalty
        Upper triangular, or a vector that is its diagonal.
    ridges
        If they are `FoldRidges`, all the folds share the features.
    unit
        Of the ridges. None takes the mean diagonal of the features' centred Gram matrix.
    constant
        As in `Problem`.
    normal
        Take the normal equations. They are several times quicker than a QR factorisation, and have
        half of its digits.
    """
    ones = constant is None
    size = len(penalty) - ones
    folds = getattr(ridges, "folds", [np.ones(len(targets), bool)])
    pairs = list(product(range(len(folds)), ridges))

    def unit_of(variation: Array, fold: int) -> float:
        return unit or float((variation / penalty[1:] ** 2).sum() / folds[fold].sum())

    if normal:
        equations = normal_equations(blocks, targets, folds, ones)
        penalties = np.diag(penalty**2) if penalty.ndim == 1 else penalty.T @ penalty

        def solve_quickly(pair: tuple[int, float]) -> Solution:
            fold, ridge = pair
            squares, products = equations(fold)
            variation = squares.diagonal()[1:] - squares[0, 1:] ** 2 / squares[0, 0]
            weights = solve_normal(squares, products, ridge * unit_of(variation, fold) * penalties)
            return _solution(weights, constant)

        return OnDemand(solve_quickly, pairs)

    if len(folds) == 1:
        triangles: Sequence[Array] = [factorize(blocks, targets, size, ones=ones)]
    else:
        features = np.concatenate(list(blocks))
        triangles = OnDemand(
            lambda rows: factorize([features[rows]], targets[rows], size, ones=ones), folds
        )

    def solve(pair: tuple[int, float]) -> Solution:
        fold, ridge = pair
        # Below its first row, R is the triangle of the centred features.
        centred = triangles[fold][1:, 1 : len(penalty)]
        ridge *= unit_of(np.einsum("ij,ij->j", centred, centred), fold)
        return Problem(triangles[fold], penalty, ridge, constant).solve()

    return [solve(*pairs)] if len(pairs) == 1 else OnDemand(solve, pairs)


def solve_features(
    blocks: Iterable[Array],
    targets: Array,
    penalty: Array,
    ridges: Sequence[float],
    *,
    relative: bool,
) -> Solutions:
    """Solve for each ridge, with a constant feature. penalty[0] is the constant's."""
    unit = None if relative else 1.0
    return solve_problems(blocks, targets, penalty, ridges, unit, normal=is_rough(ridges, relative))


def is_rough(ridges: Sequence[float], relative: bool) -> bool:
    """Tell whether these are a validation's ridges, and the normal equations resolve them."""
    return isinstance(ridges, FoldRidges) and relative and min(ridges) >= LEAST_RIDGE


def _solution(weights: Array, constant: float | None) -> Solution:
    if constant is None:
        return split_bias(weights)
    return Solution(weights, constant * weights.sum(axis=1))


def split_bias(weights: Array) -> Solution:
    """Part the weight of a leading constant feature from the others."""
    return Solution(weights[:, 1:].copy(), weights[:, 0].copy())
