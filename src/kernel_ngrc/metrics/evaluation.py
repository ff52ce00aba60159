"""A model's forecasts beside the truth, cut as each metric needs them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from typing import Any, Literal, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices, Mask
from kernel_ngrc.data.space import Lattice
from kernel_ngrc.data.timeline import Timeline
from kernel_ngrc.data.trajectory import Split, Trajectory
from kernel_ngrc.metrics.climate import psde, spatial_error, wasserstein
from kernel_ngrc.metrics.errors import (
    mae,
    mape,
    mdae,
    naive_error,
    nmse,
    relative_errors,
    summarize,
    valid_steps,
)

POINTWISE_LYAPUNOV_TIMES = 10
W1_POINTS = 1000  # the assignment problem takes cubic time


class Timescale(NamedTuple):
    """One step lasts `per_step` `unit`s. These are Lyapunov times if there is an `exponent`."""

    per_step: float
    unit: str
    exponent: float | None = None

    @classmethod
    def of(cls, timeline: Timeline, exponent: float | None) -> "Timescale":
        if exponent:
            return cls(timeline.step * exponent, "Lyapunov times", exponent)
        return cls(timeline.step, timeline.unit)

    def steps(self, lyapunov_times: float) -> int | None:
        return ceil(lyapunov_times / self.per_step) if self.exponent else None


class Trials(NamedTuple):
    """The further forecasts of a series that is fed back."""

    one_step: Array  # of every test row
    starts: Indices  # among those rows
    paths: Array  # from those starts: shape (starts, horizon, d)


class Pair(NamedTuple):
    truth: Array
    forecast: Array
    measured: Mask  # the rows that may be scored
    elapsed: Array  # since the last known row, in usual steps. Even rows have 1, 2, 3 and so on

    @classmethod
    def join(cls, pairs: Iterable["Pair"]) -> "Pair":
        return cls(*map(np.concatenate, zip(*pairs, strict=True)))

    def cut(self, steps: int | None) -> "Pair":
        return Pair(*(values[:steps] for values in self))  # type: ignore[arg-type]

    @property
    def scored(self) -> tuple[Array, Array]:
        return self.truth[self.measured], self.forecast[self.measured]

    def bridged(self) -> "Pair":
        """Interpolate truth and forecast across the same gaps. A spectrum needs every step."""
        steps = 1.0 + np.arange(max(2, round(self.elapsed[-1])))
        complete = self.measured.all() and np.array_equal(steps, self.elapsed)
        if complete or not self.measured.any():
            return self._replace(truth=np.where(self.measured[:, None], self.truth, np.nan))
        truth, forecast = (
            np.transpose(
                [np.interp(steps, self.elapsed[self.measured], column) for column in values.T]
            )
            for values in self.scored
        )
        return Pair(truth, forecast, np.ones(len(steps), bool), steps)


@dataclass(frozen=True)
class Evaluation:
    """`truth` is the test rows of every trajectory, end to end. Errors are pooled over them."""

    truth: Array
    measured: Mask  # its rows on which a free run may be scored
    predictable: Mask  # and those on which a one-step forecast may be
    pairs: list[Pair]  # each trajectory's main forecast, which covers the start of its test rows
    trials: Trials | None
    timescale: Timescale
    settings: dict[str, Any]  # the config's `metrics`
    training: Sequence[Trajectory]
    tests: Sequence[Split]  # whole, and with the rows before them
    member_pairs: list[Pair] | None = None  # in place of `pairs` in the long run, of a blend
    bounds: Array | None = None  # the lower and the upper ones, around the `starts`

    def of_columns(self, columns: list[int]) -> "Evaluation":
        """Keep only those of the series' columns."""

        def cut(pairs: list[Pair] | None) -> list[Pair]:
            return [Pair(p.truth[:, columns], p.forecast[:, columns], *p[2:]) for p in pairs or ()]

        trials = self.trials
        return replace(
            self,
            truth=self.truth[:, columns],
            pairs=cut(self.pairs),
            member_pairs=cut(self.member_pairs),
            trials=trials
            and Trials(trials.one_step[:, columns], trials.starts, trials.paths[..., columns]),
            training=[
                replace(
                    t,
                    series=t.series[:, columns],
                    lattice=None,
                    filled=~t.measured[:, None],
                )
                for t in self.training
            ],
            bounds=None if self.bounds is None else self.bounds[..., columns],
        )

    @cached_property
    def whole(self) -> Pair:
        return Pair.join(self.pairs)

    @property
    def long_pairs(self) -> list[Pair]:
        """The forecasts from which long-run statistics are taken. Each is a true path."""
        return self.member_pairs or self.pairs

    @cached_property
    def long_run(self) -> Pair:
        return Pair.join(self.member_pairs) if self.member_pairs else self.whole

    @property
    def lattice(self) -> Lattice | None:
        return self.training[0].lattice

    def by_quantity(self, values: Array) -> Array:
        """Pool the sites of a lattice, which are so many samples of the same variables."""
        return self.lattice.pooled(values) if self.lattice else values

    @property
    def pointwise_steps(self) -> int | None:
        steps: int | None = self.settings["pointwise_steps"]
        return steps or (self.timescale.steps(POINTWISE_LYAPUNOV_TIMES) if self.trials else None)

    @property
    def pointwise(self) -> tuple[Array, Array]:
        return Pair.join(pair.cut(self.pointwise_steps) for pair in self.pairs).scored

    @property
    def thinned(self) -> tuple[Array, Array]:
        truth, forecast = map(self.by_quantity, self.long_run.scored)
        default = 1 if truth.shape[1] == 1 else ceil(len(truth) / W1_POINTS) or 1
        every = self.settings["w1_every"] or default
        return truth[::every], forecast[::every]

    @cached_property
    def _bridged_pairs(self) -> list[Pair]:
        return [pair.bridged() for pair in self.long_pairs]

    @property
    def bridged(self) -> tuple[Array, Array]:
        return Pair.join(self._bridged_pairs)[:2]

    @property
    def one_step_pair(self) -> tuple[Array, Array]:
        assert self.trials
        return self.truth[self.predictable], self.trials.one_step[self.predictable]

    @property
    def welch(self) -> tuple[int | None, int | None, list[int], Lattice | None]:
        """The last arguments of `spectrum`."""
        settings = self.settings["spectrum"]
        return (
            settings["segment"],
            settings["bins"],
            [len(pair.truth) for pair in self._bridged_pairs],
            self.lattice,
        )

    @property
    def threshold(self) -> float:
        return float(self.settings["valid_time"]["threshold"])

    @cached_property
    def _std(self) -> Array:
        return self.truth.std(axis=0, where=self.measured[:, None] if self.measured.any() else True)

    def _errors(self, pair: Pair) -> Array:
        norm = self.settings["valid_time"]["norm"]
        with np.errstate(over="ignore"):
            return relative_errors(pair.truth, pair.forecast, norm, self._std, pair.measured)

    @cached_property
    def starts(self) -> Pair:
        """The forecasts from the starts, of shape (starts, horizon, d).

        Where nothing is fed back, every row is a start.
        """
        if not self.trials:
            return Pair(*(values[:, None] for values in self.whole))  # type: ignore[arg-type]
        _, starts, paths = self.trials
        rows = starts[:, None] + np.arange(paths.shape[1])
        gaps = np.concatenate([test.gaps for test in self.tests])[rows]
        return Pair(self.truth[rows], paths, self.measured[rows], gaps.cumsum(axis=1))

    @cached_property
    def start_errors(self) -> Array:
        """The relative error from each start, of shape (starts, horizon)."""
        return self._errors(self.starts)

    @cached_property
    def _naive_error(self) -> Array:
        return naive_error(self.training)

    def ahead(self, steps: slice) -> dict[str, float]:
        """Measure errors and intervals at those steps of the starts."""
        scored = np.zeros_like(self.starts.measured)
        scored[:, steps] = self.starts.measured[:, steps]
        bounds = None if self.bounds is None else self.bounds[:, scored]
        truth = self.starts.truth[scored]
        forecast = self.starts.forecast[scored]
        return summarize(truth, forecast, bounds, self._naive_error)

    @property
    def at_horizon(self) -> dict[str, float]:
        """`ahead`, through the steps that the config says matter, or else the pointwise steps."""
        return self.ahead(slice(self.settings.get("wanted_steps") or self.pointwise_steps))

    def _valid(
        self, runs: Iterable[tuple[Array, Array]], quantile: float | None
    ) -> tuple[float, bool]:
        """Take a quantile of valid time or else the mean, given each run's errors and times."""
        times, lengths = np.transpose(
            [
                (np.r_[0.0, ends][valid_steps(errors, self.threshold)], ends[-1])
                for errors, ends in runs
            ]
        )
        ran_out = times[times == lengths] <= np.quantile(times, quantile or 1, method="higher")
        time = np.quantile(times, quantile) if quantile else times.mean()
        return float(time) * self.timescale.per_step, bool(ran_out.any())

    def valid_time(self, pairs: Iterable[Pair] | None = None) -> tuple[float, bool]:
        """Return the main forecasts' median valid time, and whether it is a lower bound."""
        return self._valid(
            ((self._errors(pair), pair.elapsed) for pair in pairs or self.pairs), 0.5
        )

    def valid_quantile(self, quantile: float | None = None) -> tuple[float, bool]:
        """Return a quantile over the starts, or their mean, and whether it is a lower bound."""
        return self._valid(zip(self.start_errors, self.starts.elapsed, strict=True), quantile)


# The metrics of every run. One more line here adds a column to the tables.


class Metric(NamedTuple):
    """A valid time comes with a flag, which says that it is only a lower bound."""

    label: str
    measure: Callable[[Evaluation], float | tuple[float, bool]]
    best: Literal["low", "high"] | None = "low"
    closed_loop: bool = False  # only a series that is fed back has it


METRICS = {
    "valid_time": Metric("Valid time", Evaluation.valid_time, "high", True),
    "valid_time_median": Metric(
        "Median valid time", lambda run: run.valid_quantile(0.5), "high", True
    ),
    "one_step_nmse": Metric("One-step NMSE", lambda run: nmse(*run.one_step_pair), "low", True),
    "nmse": Metric("NMSE", lambda run: nmse(*run.pointwise)),
    "mae": Metric("MAE", lambda run: mae(*run.pointwise)),
    "mdae": Metric("MdAE", lambda run: mdae(*run.pointwise)),
    "mape": Metric("MAPE", lambda run: mape(*run.pointwise)),
    "psde": Metric("PSDE", lambda run: psde(*run.bridged, *run.welch)),
    "w1": Metric("W1", lambda run: wasserstein(*run.thinned)),
    "nrmse": Metric("NRMSE", lambda run: nmse(*run.pointwise) ** 0.5),
    "mase": Metric("MASE", lambda run: run.ahead(slice(run.pointwise_steps))["mase"], "low", True),
    "coverage": Metric("Coverage", lambda run: run.at_horizon["coverage"], None),
    "width": Metric("Width", lambda run: run.at_horizon["width"], None),
    "valid_time_p10": Metric("10% valid time", lambda run: run.valid_quantile(0.1), None, True),
    "valid_time_p90": Metric("90% valid time", lambda run: run.valid_quantile(0.9), None, True),
    "valid_time_mean": Metric("Mean valid time", Evaluation.valid_quantile, "high", True),
    "spatial_error": Metric(
        "Spectrum in space",
        lambda run: spatial_error(*run.long_run.scored, run.lattice),
        closed_loop=True,
    ),
}

# Where noise was added, each is also measured against the series without it.
ALL_METRICS = METRICS | {
    f"{name}_clean": metric._replace(label=f"{metric.label}, clean")
    for name, metric in METRICS.items()
}
RANKING_METRICS = [name for name, metric in ALL_METRICS.items() if metric.best]
