"""Kernel ridge regression in extended precision, by a pivoted Cholesky factorisation K ~ F F'.

A Gram matrix squares its features, and so needs twice their digits. F is computed with those, and
is then as good as features that were computed in float64: QR solves for every ridge from it.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.errors import FitError
from kernel_ngrc.recurrences.basis import BLOCK, inner_products
from kernel_ngrc.recurrences.double_double import add, add_product, add_scaled, over, root, times
from kernel_ngrc.solvers import OVERFLOW, Solution, Solutions
from kernel_ngrc.solvers.ridge.folds import OnDemand
from kernel_ngrc.solvers.ridge.qr import solve_features
from kernel_ngrc.storage.compiled import unfused

TOLERANCE = 1e-30  # of the largest diagonal entry: what is left below that is rounding
_CHUNK = 1024  # rows to a pass, few enough to stay in the first-level cache
_CACHED_ROWS = 256  # of F, few enough for all its columns to stay in the processor's cache


@unfused
def _eliminate(factor: Array, pivot: Array, rank: int, large: int, column: Array) -> None:
    """Make `column` of K into column r = `rank` of F. `pivot` is its pivot's row of F.

        F[:, r] = (column - F[:, :r] @ pivot[:r]) / pivot[r]

    factor[0] and factor[1] are the high and low parts of F's transpose. Only its first `large`
    columns have low parts.
    """
    rows = factor.shape[2]
    inverse = over((1.0, 0.0), (pivot[0, rank], pivot[1, rank]))
    offsets = rows * np.arange(large, rank)  # of the other columns, which take only float64
    for start in range(0, rows, _CHUNK):
        stop = min(start + _CHUNK, rows)
        high = column[start:stop].copy()
        low = column[rows + start : rows + stop].copy()
        for k in range(min(rank, large)):
            weight = -pivot[0, k], -pivot[1, k]
            add_scaled(high, low, weight, factor[0, k, start:stop], factor[1, k, start:stop])
        small = np.empty(stop - start)
        inner_products(factor.reshape(-1), offsets, start, pivot[0, large:rank], small)
        for i in range(len(high)):
            high[i], low[i] = times(add((high[i], low[i]), (-small[i], 0.0)), inverse)
        factor[0, rank, start:stop] = high
        if rank < large:
            factor[1, rank, start:stop] = low


@unfused
def _substitute(triangle: Array, large: int, places: Indices, sections: Array, rows: Array) -> None:
    """Make `rows` of F from their `sections` at the pivots, which lie in the columns `places`."""
    rank = len(places)
    for start in range(0, len(rows), _CACHED_ROWS):
        count = min(_CACHED_ROWS, len(rows) - start)
        parts = np.empty((2, rank, count))
        column = np.empty(2 * count)
        for k in range(rank):
            column[:count] = sections[start : start + count, places[k]]
            column[count:] = sections[start : start + count, rank + places[k]]
            _eliminate(parts, triangle[k], k, large, column)
        rows[start : start + count] = parts[0].T


@unfused
def _deflate(high: Array, low: Array, more_high: Array, more_low: Array) -> None:
    for i in range(len(high)):
        entry = more_high[i], more_low[i]
        high[i], low[i] = add_product((high[i], low[i]), (-entry[0], -entry[1]), entry)


@unfused
def _back_substitute(triangle: Array, weights: Array) -> None:
    """Solve triangle' x = weights in place, for weights of shape (outputs, 2, rank)."""
    for output in weights:
        high = output[0]
        low = output[1]
        for k in range(len(high) - 1, -1, -1):
            high[k], low[k] = over((high[k], low[k]), (triangle[k, 0, k], triangle[k, 1, k]))
            add_scaled(high[:k], low[:k], (-high[k], -low[k]), triangle[k, 0], triangle[k, 1])


class Factor:
    """The factor F of K, computed from its diagonal and columns up to the tolerance or the rank."""

    def __init__(self, diagonal: Array, column: Callable[[int], Array]) -> None:
        if not np.isfinite(diagonal).all():
            raise FitError(OVERFLOW)
        left = diagonal.reshape(2, -1).copy()
        rows = left.shape[1]
        top = left[0].max()
        none = np.zeros(left.shape[1])
        most = self.large = min(rows, limits.RANK)
        # Memory is taken only as it is written to, so this costs rows times the rank reached.
        self.parts = np.zeros((2, most, rows))
        self.triangle = np.zeros((most, 2, most))
        self.pivots: list[int] = []
        for rank in range(most):
            pivot = int(left[0].argmax())
            size = left[0, pivot]
            if size <= TOLERANCE * top:
                break
            # Past pivots this small, float64's rounding of a product is below the tolerance.
            if size < 1e-16 * top:
                self.large = min(self.large, rank)
            row = self.triangle[rank]
            row[0, :rank] = self.parts[0, :rank, pivot]
            row[1, : min(rank, self.large)] = self.parts[1, : min(rank, self.large), pivot]
            row[:, rank] = root((size, left[1, pivot]))
            _eliminate(self.parts, row, rank, self.large, column(pivot))
            low = self.parts[1, rank] if rank < self.large else none
            _deflate(left[0], left[1], self.parts[0, rank], low)
            left[:, pivot] = 0.0
            self.pivots.append(pivot)
        if not self.pivots:  # the kernel is zero, as on constant inputs
            self.pivots = [0]
            self.triangle[0, 0, 0] = 1.0
        self.order: Indices = np.argsort(self.pivots)  # the pivots in time

    def exact_rows(self) -> Iterator[Array]:
        for start in range(0, self.parts.shape[2], BLOCK):
            yield self.parts[0, : len(self.pivots), start : start + BLOCK].T

    def further_rows(self, blocks: Iterable[Array]) -> Iterator[Array]:
        """Yield the rows of F for other inputs, from their sections at the pivots."""
        rank = len(self.pivots)
        places = np.argsort(self.order)
        for block in blocks:
            rows = np.empty((len(block), rank))
            _substitute(self.triangle, self.large, places, block, rows)
            yield rows

    def solve(
        self,
        rows: Iterable[Array],
        unit: float,
        constant: float,
        targets: Array,
        ridges: Sequence[float],
        *,
        intercept: bool,
        relative: bool,
    ) -> Solutions:
        """Find weights on the sections at the pivots, for the kernel `unit` F F' + `constant`."""
        # Weighting a feature by c is the same as weighting its penalty by 1 / c.
        level = 0.0 if intercept else max(constant, TOLERANCE) ** -0.5
        penalty = np.r_[level, np.full(len(self.pivots), unit**-0.5)]

        def at_pivots(solution: Solution) -> Solution:
            wide = np.stack([solution.weights, np.zeros_like(solution.weights)], axis=1)
            _back_substitute(self.triangle, wide)
            weights = np.ascontiguousarray(wide[:, :, self.order].reshape(len(wide), -1))
            return Solution(weights, solution.bias)

        solutions = solve_features(rows, targets, penalty, ridges, relative=relative)
        return OnDemand(at_pivots, solutions)
