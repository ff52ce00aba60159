"""Sections of the polynomial kernel, without its constant part: (1 + <a, b>)^p - 1."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg.blas import dsyrk

from kernel_ngrc.arrays import Array
from kernel_ngrc.recurrences.basis import BLOCK, Loops
from kernel_ngrc.recurrences.compiled import compiled, inner_products
from kernel_ngrc.recurrences.delays import WindowBasis, push, windows


@compiled
def _raise(products: Array, degree: int, out: Array) -> None:
    # e = (1 + s)^k - 1 obeys e <- e + s + e s, which never forms 1 + s and so keeps a small s whole.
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
    line, centres, degree, products, features = state
    window = push(line, z)
    if wanted:
        inner_products(centres, window, products)
        _raise(products, degree, features)
    return features  # type: ignore[no-any-return]


@dataclass(frozen=True)
class PolynomialSections(WindowBasis):
    """One feature for each column of `centres`."""

    centres: Array
    degree: int

    loops = Loops.around(_polynomial)
    constant = 1.0

    @property
    def size(self) -> int:
        return int(self.centres.shape[1])

    def state(self, dimension: int) -> tuple[Any, ...]:
        line = self.delay_line(dimension)
        return line, self.centres, self.degree, np.empty(self.size), np.empty(self.size)

    def rows(self, inputs: Array, first: int) -> Iterator[Array]:
        # A block of inner products is one matrix product, far faster than a step at a time.
        for start in range(first, len(inputs), BLOCK):
            times = np.arange(start, min(start + BLOCK, len(inputs)))
            rows = windows(inputs, self.lags, times) @ self.centres
            _raise_rows(rows, self.degree, False)
            yield rows

    def gram(self) -> Array:
        gram: Array = dsyrk(1.0, self.centres.T, lower=True).T
        _raise_rows(gram, self.degree, True)
        return gram
