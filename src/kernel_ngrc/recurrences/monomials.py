"""Every monomial of a delay window, of degree 1 to p, and exponentially smoothed copies."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np
from scipy.linalg.blas import dsyrk

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.recurrences.basis import (
    BLOCK,
    CentredBasis,
    Loops,
    Window,
    WindowBasis,
    inner_products,
    push,
    steps_to_forget,
)
from kernel_ngrc.recurrences.lapack import safe_threads
from kernel_ngrc.storage.compiled import compiled


@compiled
def _monomials(state: Any, z: Array, wanted: bool) -> Array:
    """Return the monomials m of the window w, and then their smoothed copies s.

    m[k] = w[factors[k]] m[parents[k]]
    s = decay s + (1 - decay) m
    """
    line, parents, factors, decays, features = state
    window = push(line, z)
    for k in range(len(parents)):
        features[k] = window[factors[k]] * (features[parents[k]] if parents[k] >= 0 else 1.0)
    for copy, decay in enumerate(decays):
        smoothed = features[(copy + 1) * len(parents) :]
        for k in range(len(parents)):
            smoothed[k] = decay * smoothed[k] + (1 - decay) * features[k]
    return features


@compiled
def linearize(
    window: Array, parents: Indices, factors: Indices, law: Array, features: Array, slopes: Array
) -> None:
    """Compute a window's monomials, and the slopes of law @ (1, monomials) in its entries."""
    for k in range(len(parents)):
        features[k] = window[factors[k]] * (features[parents[k]] if parents[k] >= 0 else 1.0)
    slopes[:] = 0.0
    for i in range(len(law)):
        weights = law[i, 1:].copy()
        for k in range(len(parents) - 1, -1, -1):
            if parents[k] < 0:
                slopes[i, factors[k]] += weights[k]
            else:
                slopes[i, factors[k]] += weights[k] * features[parents[k]]
                weights[parents[k]] += weights[k] * window[factors[k]]


@dataclass(frozen=True)
class Monomials(WindowBasis):
    """Monomial k is window[factors[k]] times monomial parents[k], or times 1 if that is -1."""

    parents: Indices
    factors: Indices
    decays: Array

    loops = Loops.around(_monomials)

    @classmethod
    def up_to(cls, degree: int, window: Window, decays: Any = ()) -> Self:
        parents: list[int] = []
        factors: list[int] = []
        newest = [-1]
        for _ in range(degree):
            count = len(parents)
            for parent in newest:
                # Factors never decrease along a product, so each monomial arises once.
                allowed = range(factors[parent] if parent >= 0 else 0, window.width)
                parents += [parent] * len(allowed)
                factors += allowed
            newest = list(range(count, len(parents)))
        products = np.array(parents, np.int64), np.array(factors, np.int64)
        return cls(window.lags, window.columns, *products, np.array(decays, float))

    @property
    def size(self) -> int:
        return len(self.parents) * (1 + len(self.decays))

    @property
    def context(self) -> int:
        return self.span + steps_to_forget(self.decays.max(initial=0))

    def state(self, dimension: int) -> tuple[Any, ...]:
        line = self.delay_line(dimension)
        return line, self.parents, self.factors, self.decays, np.zeros(self.size)

    @property
    def degrees(self) -> Indices:
        degrees = np.zeros(len(self.parents) + 1, np.int64)  # the last is that of the constant
        for k, parent in enumerate(self.parents):
            degrees[k] = degrees[parent] + 1
        return degrees[:-1]

    def multinomials(self, degree: int) -> Array:
        """Return the coefficient of m(a) m(b) in (1 + <a, b>)^degree, for each monomial m."""
        # Per monomial: its coefficient, its degree and the power of its last factor.
        found = {-1: (1.0, 0, 0)}
        for k, parent in enumerate(self.parents.tolist()):
            coefficient, order, power = found[parent]
            power = power + 1 if self.factors[parent] == self.factors[k] else 1
            found[k] = (coefficient * (degree - order) / power, order + 1, power)
        return np.array([found[k][0] for k in range(len(self.parents))])


@lru_cache(32)
def plain_monomials(
    degree: int, width: int, limited: tuple[int, ...] = (), limit: int = 1
) -> Monomials:
    """Return the monomials of so many numbers, none of which is delayed.

    The `limited` numbers enter with a degree of at most `limit` between them.
    """
    every = Monomials.up_to(degree, Window.over((np.zeros(1, np.int64), width)))
    orders = np.zeros(every.size + 1, np.int64)  # the last is that of the constant
    for k, (parent, factor) in enumerate(zip(every.parents, every.factors, strict=True)):
        orders[k] = orders[parent] + 1 if factor in limited else orders[parent]
    kept = orders[:-1] <= limit
    places = np.r_[np.cumsum(kept) - 1, -1]
    return replace(every, parents=places[every.parents[kept]], factors=every.factors[kept])


# Sections of the polynomial kernel, without its constant part: (1 + <a, b>)^p - 1.


_CHUNK = 1024  # centres to a pass, few enough to stay in the first-level cache


@compiled
def _raise(products: Array, degree: int, out: Array) -> None:
    # e = (1 + s)^k - 1 obeys e <- e + s + e s, which never forms 1 + s, so a small s stays whole.
    for i in range(len(out)):
        out[i] = products[i]
    for _ in range(degree - 1):
        for i in range(len(out)):
            out[i] += products[i] + out[i] * products[i]


@compiled
def _raise_rows(matrix: Array, degree: int, triangle: bool) -> None:
    products = np.empty(matrix.shape[1])
    for index in range(len(matrix)):
        row = matrix[index, index if triangle else 0 :]
        for i in range(len(row)):
            products[i] = row[i]
        _raise(products, degree, row)


@compiled
def _polynomial(state: Any, z: Array, wanted: bool) -> Array:
    """Return (1 + <w, centre>)^degree - 1 for the window w and each centre."""
    line, values, offsets, degree, products, features = state
    window = push(line, z)
    if not wanted:
        return features
    for start in range(0, len(features), _CHUNK):
        chunk = features[start : start + _CHUNK]
        inner_products(values, offsets, start, window, products[: len(chunk)])
        _raise(products, degree, chunk)
    return features


@dataclass(frozen=True)
class PolynomialSections(CentredBasis):
    degree: int

    loops = Loops.around(_polynomial)
    constant = 1.0

    def state(self, dimension: int) -> tuple[Any, ...]:
        line = self.delay_line(dimension)
        return line, self.values, self.offsets, self.degree, np.empty(_CHUNK), np.empty(self.size)

    def rows(self, inputs: Array, first: int) -> Iterator[Array]:
        # A block of inner products is one matrix product, far faster than a step at a time.
        centres = self.centres()
        for start in range(first, len(inputs), BLOCK):
            times = np.arange(start, min(start + BLOCK, len(inputs)))
            rows = self.window.at(inputs, times) @ centres
            _raise_rows(rows, self.degree, False)
            yield rows

    def gram(self) -> Array:
        with safe_threads(self.size):
            gram: Array = dsyrk(1.0, self.centres().T, lower=True).T
        _raise_rows(gram, self.degree, True)
        return gram
