"""Solvers for the weights of a model, and what they return."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from kernel_ngrc.data.arrays import Array


class Solution(NamedTuple):
    """The targets are predicted by features @ weights.T + bias."""

    weights: Array
    bias: Array
    problem: Any = None  # the `Problem` that it solves, if that can take more rows


# One entry for each ridge. Ridges that give the same problem in float64 share one object. Reading
# one that cannot be solved raises FitError.
Solutions = Sequence[Solution]

OVERFLOW = "The features overflow float64. Normalise the inputs or lower the degree."
