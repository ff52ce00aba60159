"""Normalisation: training data, their statistics, and the affine maps that follow from those."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np

from kernel_ngrc.data.arrays import Array

Normalize = Literal["none", "standard", "minmax", "unit_ball"]


class Scaler(NamedTuple):
    """The map x -> (x - shift) / scale, column by column."""

    shift: Array
    scale: Array

    def transform(self, values: Array) -> Array:
        return (values - self.shift) / self.scale


class Summary(NamedTuple):
    """The statistics of a training window. `radius` is the largest distance from the mean."""

    mean: Array
    std: Array
    low: Array
    high: Array
    radius: float

    @classmethod
    def of(cls, values: Array) -> Self:
        low, high = values.min(axis=0), values.max(axis=0)
        # The computed mean of a constant can miss it by rounding, which scaling would blow up.
        mean = np.where(low == high, low, values.mean(axis=0))
        squares = (values - mean) ** 2
        radius = float(np.sqrt(squares.sum(axis=1).max()))
        return cls(mean, np.sqrt(squares.mean(axis=0)), low, high, radius)

    def scaler(self, kind: Normalize) -> Scaler:
        ones = np.ones_like(self.mean)
        shift, scale = {
            "none": (0 * ones, ones),
            "standard": (self.mean, self.std),
            "minmax": (self.low, self.high - self.low),
            "unit_ball": (self.mean, self.radius * ones),
        }[kind]
        return Scaler(shift, np.where(scale > 0, scale, 1.0))


@dataclass(frozen=True)
class TrainingSet:
    """Raw training data with the statistics that normalise them.

    In path continuation `inputs` is the series, `targets` is None and the two summaries are one.
    """

    inputs: Array
    targets: Array | None
    input_summary: Summary
    target_summary: Summary

    @classmethod
    def of(cls, inputs: Array, targets: Array | None = None) -> Self:
        summary = Summary.of(inputs)
        return cls(inputs, targets, summary, summary if targets is None else Summary.of(targets))
