"""Numbers of about 32 digits, each the sum of two floats, and the vector loops on them.

All of it rests on rounding errors that are computed exactly. Algebra says that those are zero, so
nothing here may be compiled with leave to reorder or fuse operations.

A vector holds its high parts and then its low parts, so it passes for twice as many features.
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.recurrences.basis import Basis
from kernel_ngrc.storage.compiled import unfused

Wide = tuple[float, float]

_LANES = 32  # partial sums, since one sum that must keep its order cannot be vectorised


@intrinsic  # type: ignore[untyped-decorator]
def _fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """Compute a b + c with one rounding.

    A processor that lacks the instruction calls the C library.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return types.float64(types.float64, types.float64, types.float64), generate


@unfused
def two_sum(a: float, b: float) -> Wide:
    """Return the rounded sum, and exactly what rounding lost."""
    total = a + b
    share = total - a
    return total, (a - (total - share)) + (b - share)


@unfused
def two_product(a: float, b: float) -> Wide:
    product = a * b
    return product, _fma(a, b, -product)


@unfused
def _tidy(high: float, low: float) -> Wide:
    """Rewrite a sum so that its low part lies below the high one's last digit.

    `high` must be the larger.
    """
    total = high + low
    return total, low - (total - high)


@unfused
def add(a: Wide, b: Wide) -> Wide:
    """Add two numbers, to 32 digits of the larger."""
    total, lost = two_sum(a[0], b[0])
    return two_sum(total, lost + (a[1] + b[1]))


@unfused
def times(a: Wide, b: Wide) -> Wide:
    product, lost = two_product(a[0], b[0])
    return _tidy(product, _fma(a[0], b[1], _fma(a[1], b[0], lost)))


@unfused
def add_product(total: Wide, a: Wide, b: Wide) -> Wide:
    """Return total + a b."""
    product, lost = two_product(a[0], b[0])
    high, dropped = two_sum(total[0], product)
    return _tidy(high, total[1] + (dropped + _fma(a[0], b[1], _fma(a[1], b[0], lost))))


@unfused
def over(a: Wide, b: Wide) -> Wide:
    quotient = a[0] / b[0]
    rest = _fma(-quotient, b[1], _fma(-quotient, b[0], a[0]) + a[1])
    return _tidy(quotient, rest / b[0])


@unfused
def root(a: Wide) -> Wide:
    high = np.sqrt(a[0])
    return _tidy(high, (_fma(-high, high, a[0]) + a[1]) / (2 * high))


@unfused
def add_scaled(high: Array, low: Array, factor: Wide, more_high: Array, more_low: Array) -> None:
    """Add `factor` times the second vector to the first."""
    for i in range(len(high)):
        high[i], low[i] = add_product((high[i], low[i]), factor, (more_high[i], more_low[i]))


@unfused
def multiply(weights: Array, features: Array, out: Array) -> None:
    """Set out = weights @ features. Terms 16 digits larger than the sum may cancel in it."""
    size = len(features) // 2
    high = np.empty(_LANES)
    low = np.empty(_LANES)
    for row in range(len(out)):
        high[:] = 0.0
        low[:] = 0.0
        for start in range(0, size, _LANES):
            a = weights[row, start:size]
            b = weights[row, size + start :]
            c = features[start:]
            d = features[size + start :]
            for i in range(min(_LANES, len(a))):
                high[i], low[i] = add_product((high[i], low[i]), (a[i], b[i]), (c[i], d[i]))
        half = _LANES // 2
        while half:
            for i in range(half):
                high[i], low[i] = add((high[i], low[i]), (high[half + i], low[half + i]))
            half //= 2
        out[row] = high[0]


@unfused
def multiply_rows(weights: Array, rows: Array, out: Array) -> None:
    for index in range(len(rows)):
        multiply(weights, rows[index], out[index])


# What the kernels' sections share when they are computed in double-double arithmetic.


class Extended(Basis):
    """Its features are the high parts of the sections and then the low ones, as are its weights.

    The kernel is `unit` times these sections, plus `constant`.
    """

    @property
    @abstractmethod
    def unit(self) -> float: ...

    @abstractmethod
    def diagonal(self) -> Array:
        """Return the diagonal of the Gram matrix."""

    @abstractmethod
    def gram_columns(self) -> Callable[[int], Array]:
        """Return a function that gives any one column of the Gram matrix."""

    @property
    def rank(self) -> int:
        return self.size // 2

    @property
    def step_flops(self) -> float:
        return 300.0 * self.rank

    @property
    def remark(self) -> str:
        if self.rank == limits.RANK:
            return f", rank {self.rank:,} (the limit)"
        return f", rank {self.rank:,}"

    def read(self, rows: Array, weights: Array) -> Array:
        outputs = np.empty((len(rows), len(weights)))
        multiply_rows(weights, rows, outputs)
        return outputs
