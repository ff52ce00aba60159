"""What the models of a hidden path share. `solvers/hidden/path.py` works with any of them."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.recurrences.basis import Basis
from kernel_ngrc.recurrences.delays import Window


class Steps(NamedTuple):
    """A model's step from each row of a path to the next one, linearised."""

    values: Array  # shape (steps, variables): those of the path's last rows
    slopes: Array  # shape (steps, variables, entries): their derivatives in the `window`
    window: Window  # the hidden values on which a step depends
    durations: Array  # of the steps. The process noise of each is in proportion to that
    features: Array  # what the values' derivatives in the model's weights are made from


class Hidden(Basis):
    """A basis whose inputs are a hidden path seen through noise, which a filter follows.

    The last part of its state but one holds the filter's `misses`.
    """

    noise: Array  # the variance with which each variable is seen
    process: Array | float  # and that which a step adds

    @property
    def doubt(self) -> str:
        """Why it does not describe its training data, if it knows that it does not."""
        return ""

    @abstractmethod
    def steps(self, path: Array) -> Steps:
        """Linearise it along inputs whose first columns are the hidden path."""

    def misses(self, inputs: Array) -> Array:
        """Sum each variable's squared one-step errors.

        A second row holds the sums that the filter expected.
        """
        state = self.state(inputs.shape[1])
        self.loops.open(state, inputs, np.empty((0, self.size)))
        return state[-2]
