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
