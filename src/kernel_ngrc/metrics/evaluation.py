"""A model's forecasts beside the truth, cut as each metric needs them."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices, Mask
from kernel_ngrc.data.clock import Clock
from kernel_ngrc.metrics.valid_time import relative_errors, valid_steps

POINTWISE_LYAPUNOV_TIMES = 10
W1_POINTS = 1000  # the assignment problem takes cubic time


class Timescale(NamedTuple):
    """One step lasts `per_step` `unit`s. These are Lyapunov times if there is an `exponent`."""

    per_step: float
    unit: str
    exponent: float | None = None

    @classmethod
    def of(cls, clock: Clock, exponent: float | None) -> "Timescale":
        if exponent:
            return cls(clock.step * exponent, "Lyapunov times", exponent)
        return cls(clock.step, clock.unit)

    def steps(self, lyapunov_times: float) -> int | None:
        return ceil(lyapunov_times / self.per_step) if self.exponent else None


class Trials(NamedTuple):
    """The further forecasts of path continuation."""

    one_step: Array  # of the whole test series
    starts: Indices  # in the test series
    paths: Array  # from those starts: shape (starts, horizon, d)


@dataclass(frozen=True)
class Evaluation:
    """`truth` is the whole test series, and `forecast` covers its start."""

    truth: Array
    measured: Mask  # the rows of `truth` whose one-step forecast involves no filled-in value
    forecast: Array
    trials: Trials | None
    timescale: Timescale
    settings: dict[str, Any]  # the config's `metrics`

    @property
    def whole(self) -> tuple[Array, Array]:
        return self.truth[: len(self.forecast)], self.forecast

    @property
    def pointwise(self) -> tuple[Array, Array]:
        steps = self.settings["pointwise_steps"]
        if self.trials:
            steps = steps or self.timescale.steps(POINTWISE_LYAPUNOV_TIMES)
        return self.whole[0][:steps], self.forecast[:steps]

    @property
    def thinned(self) -> tuple[Array, Array]:
        default = 1 if self.truth.shape[1] == 1 else ceil(len(self.forecast) / W1_POINTS)
        every = self.settings["w1_every"] or default
        return self.whole[0][::every], self.forecast[::every]

    @property
    def one_step_pair(self) -> tuple[Array, Array]:
        assert self.trials
        return self.truth[self.measured], self.trials.one_step[self.measured]

    @property
    def welch(self) -> tuple[int | None, int | None]:
        return self.settings["spectrum"]["segment"], self.settings["spectrum"]["bins"]

    @property
    def threshold(self) -> float:
        return float(self.settings["valid_time"]["threshold"])

    def _errors(self, truth: Array, forecast: Array) -> Array:
        norm = self.settings["valid_time"]["norm"]
        with np.errstate(over="ignore"):
            return relative_errors(truth, forecast, norm, self.truth.std(axis=0))

    @cached_property
    def start_errors(self) -> Array:
        """The relative error from each start, of shape (starts, horizon)."""
        assert self.trials
        _, starts, paths = self.trials
        return self._errors(self.truth[starts[:, None] + np.arange(paths.shape[1])], paths)

    def _valid(self, quantile: float | None) -> tuple[float, bool]:
        errors = self._errors(*self.whole)[None] if quantile is None else self.start_errors
        steps = valid_steps(errors, self.threshold)
        ran_out = np.quantile(steps, quantile or 0, method="higher") == errors.shape[1]
        return float(np.quantile(steps, quantile or 0)) * self.timescale.per_step, bool(ran_out)

    def valid_time(self, quantile: float | None = None) -> float:
        """Of `forecast`, or that quantile over the starts."""
        return self._valid(quantile)[0]

    def is_lower_bound(self, quantile: float | None = None) -> bool:
        """Whether the test data ran out while that forecast was still valid."""
        return self._valid(quantile)[1]
