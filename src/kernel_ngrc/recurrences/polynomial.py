"""Sections of the polynomial kernel, without its constant part: (1 + <a, b>)^p - 1."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg.blas import dsyrk

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.recurrences.basis import BLOCK, Loops
from kernel_ngrc.recurrences.delays import CentredBasis, push
from kernel_ngrc.recurrences.threads import safe_threads
from kernel_ngrc.recurrences.vectors import inner_products
from kernel_ngrc.storage.compiled import compiled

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
