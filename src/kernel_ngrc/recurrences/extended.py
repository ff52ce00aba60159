"""What the kernels' sections share when they are computed in double-double arithmetic."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.recurrences.basis import Basis
from kernel_ngrc.recurrences.double_double import multiply_rows


class Extended(Basis):
    """Its features are the high parts of the sections and then the low ones, as are its weights.

    The kernel is `unit` times these sections, plus `constant`.
    """

    @property
    @abstractmethod
    def unit(self) -> float: ...

    @abstractmethod
    def diagonal(self) -> Array:
        """Of the Gram matrix."""

    @abstractmethod
    def gram_columns(self) -> Callable[[int], Array]:
        """Gives any one column of the Gram matrix."""

    @property
    def remark(self) -> str:
        return f", rank {self.size // 2:,}" + " (the limit)" * (self.size // 2 == limits.RANK)

    def read(self, rows: Array, weights: Array) -> Array:
        multiply_rows(weights, rows, outputs := np.empty((len(rows), len(weights))))
        return outputs
