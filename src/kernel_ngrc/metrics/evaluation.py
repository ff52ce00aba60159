"""A model's forecasts beside the truth, cut as each metric needs them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import ceil, nan
from typing import Any, Literal, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices, Mask
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.data.patterns import period
from kernel_ngrc.data.space import Lattice
from kernel_ngrc.data.timeline import Timeline
from kernel_ngrc.data.trajectory import part
from kernel_ngrc.metrics.climate import psde, spatial_error, spectrum, wasserstein
from kernel_ngrc.metrics.errors import mae, mape, mdae, nmse, relative_errors, valid_steps
from kernel_ngrc.metrics.skill import Losses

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


class Skill(NamedTuple):
    """The scores of a row's hindcasts."""

    scores: dict[str, Array]  # each of shape (leads, variables)
    losses: Losses
    climatology: dict[str, Array]  # the same two for that reference, which has no row of its own
    climatology_losses: Losses


@dataclass
class Rollouts:
    """All that a model has forecast. The forecasts of several tests lie end to end."""

    timescale: Timescale
    forecast: Array  # the main one. It is NaN if there is no model
    failure: str = ""  # why there is none
    facts: dict[str, Any] = field(default_factory=dict)  # of the model, for metrics.json
    exponent: float = nan  # the model's largest Lyapunov exponent
    trials: Trials | None = None
    interval: Array | None = None  # the lower and the upper bounds around the main forecast
    bounds: Array | None = None  # and those around the forecasts from the starts
    long_run: Array | None = None  # of a blend: the main forecast of the member that stands for it
    sampled: Array | None = None  # a sample path through the tests
    skill: Skill | None = None
    future: Array | None = None
    future_interval: Array | None = None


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
    """The tests of some data, and a model's forecasts of them. Errors are pooled over the tests."""

    data: Dataset
    rollouts: Rollouts
    settings: dict[str, Any]  # the config's `metrics`
    columns: list[int] | None = None  # those that are scored, if not all
    clean: bool = False  # whether the truth is the series without the noise that was added

    def _scored(self, values: Array) -> Array:
        return values[..., self.columns or slice(None)]

    @cached_property
    def truth(self) -> Array:
        """The test rows of every trajectory, end to end."""
        if not self.clean:
            return self._scored(self.data.truth)
        rows = [test.clean[test.start :] for test in self.data.tests]  # type: ignore[index]
        return self._scored(np.concatenate(rows))

    def _paired(self, forecast: Array) -> list[Pair]:
        tests = [test.cut(self.settings["steps"]) for test in self.data.tests]
        truths = part(self.truth, self.data.lengths)
        paths = part(self._scored(forecast), [test.steps for test in tests])
        return [
            Pair(truth[: test.steps], path, test.rest.measured, test.gaps.cumsum())
            for test, truth, path in zip(tests, truths, paths, strict=True)
        ]

    @cached_property
    def pairs(self) -> list[Pair]:
        """Each test's main forecast, which covers the start of its rows."""
        return self._paired(self.rollouts.forecast)

    @cached_property
    def long_pairs(self) -> list[Pair]:
        """The forecasts from which long-run statistics are taken. Each is a true path."""
        path = self.rollouts.long_run
        return self.pairs if path is None else self._paired(path)

    @cached_property
    def long_run(self) -> Pair:
        return Pair.join(self.long_pairs)

    @property
    def timescale(self) -> Timescale:
        return self.rollouts.timescale

    @property
    def lattice(self) -> Lattice | None:
        return None if self.columns else self.data.roles.lattice

    def by_quantity(self, values: Array) -> Array:
        """Pool the sites of a lattice, which are so many samples of the same variables."""
        return self.lattice.pooled(values) if self.lattice else values

    @property
    def pointwise_steps(self) -> int | None:
        usual = self.timescale.steps(POINTWISE_LYAPUNOV_TIMES) if self.rollouts.trials else None
        return self.settings["pointwise_steps"] or usual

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
    def spectra(self) -> tuple[Array, Array, Array]:
        """Frequencies in cycles per step, and Welch's spectra of the truth and of the long run."""
        pairs = [pair.bridged() for pair in self.long_pairs]
        settings = self.settings["spectrum"]
        options = settings["segment"], settings["bins"], self.lattice
        frequencies, true = spectrum([pair.truth for pair in pairs], *options)
        return frequencies, true, spectrum([pair.forecast for pair in pairs], *options)[1]

    @property
    def one_step_pair(self) -> tuple[Array, Array]:
        assert self.rollouts.trials
        rows = self.data.predictable
        return self.truth[rows], self._scored(self.rollouts.trials.one_step)[rows]

    @property
    def threshold(self) -> float:
        return self.settings["valid_time"]["threshold"]

    @cached_property
    def _std(self) -> Array:
        measured = self.data.measured
        return self.truth.std(axis=0, where=measured[:, None] if measured.any() else True)

    def _errors(self, pair: Pair) -> Array:
        norm = self.settings["valid_time"]["norm"]
        with np.errstate(over="ignore"):
            return relative_errors(pair.truth, pair.forecast, norm, self._std, pair.measured)

    @cached_property
    def starts(self) -> Pair:
        """The forecasts from the starts, of shape (starts, horizon, d).

        Where nothing is fed back, every row is a start.
        """
        if not self.rollouts.trials:
            return Pair._make(values[:, None] for values in Pair.join(self.pairs))
        _, starts, paths = self.rollouts.trials
        rows = starts[:, None] + np.arange(paths.shape[1])
        gaps = np.concatenate([test.gaps for test in self.data.tests])[rows]
        return Pair(self.truth[rows], self._scored(paths), self.data.measured[rows], gaps.cumsum(1))

    @cached_property
    def start_errors(self) -> Array:
        """The relative error from each start, of shape (starts, horizon)."""
        return self._errors(self.starts)

    @cached_property
    def _naive_error(self) -> Array:
        """MASE's unit: each variable's MAE in training, when the season before is the forecast."""
        training = self.data.training
        paths = [self._scored(run.series) for run in training]
        lag = period(paths, min(map(len, paths)) - 1)
        changes = np.concatenate([path[lag:] - path[:-lag] for path in paths])
        known = np.concatenate([run.measured[lag:] & run.measured[:-lag] for run in training])
        return np.abs(changes[known]).sum(axis=0) / max(1, known.sum())

    def ahead(self, steps: slice) -> dict[str, float]:
        """Measure errors and intervals at those steps of the starts. The undefined is NaN."""
        found = dict.fromkeys(["mae", "mase", "coverage", "width"], nan)
        known = self.starts.measured[:, steps]
        if not known.any():
            return found
        truth = self.starts.truth[:, steps][known]
        errors = np.abs(self.starts.forecast[:, steps][known] - truth).mean(axis=0)
        found["mae"] = errors.mean()
        varying = self._naive_error > 0
        if varying.any():
            found["mase"] = (errors[varying] / self._naive_error[varying]).mean()
        if self.rollouts.bounds is not None:
            lower, upper = self._scored(self.rollouts.bounds[:, :, steps][:, known])
            found["coverage"] = ((lower <= truth) & (truth <= upper)).mean()
            found["width"] = (upper - lower).mean()
        return found

    @property
    def at_horizon(self) -> dict[str, float]:
        """`ahead`, through the steps that the config says matter, or else the pointwise steps."""
        return self.ahead(slice(self.settings.get("wanted_steps") or self.pointwise_steps))

    def _valid(
        self, errors: Iterable[Array], elapsed: Iterable[Array], quantile: float | None
    ) -> tuple[float, bool]:
        """Take a quantile of valid time or else the mean, given each run's errors and times."""
        runs = [
            (np.r_[0.0, ends][valid_steps(own, self.threshold)], ends[-1])
            for own, ends in zip(errors, elapsed, strict=True)
        ]
        times, lengths = np.transpose(runs)
        ran_out = times[times == lengths] <= np.quantile(times, quantile or 1, method="higher")
        time = np.quantile(times, quantile) if quantile else times.mean()
        return time * self.timescale.per_step, bool(ran_out.any())

    def valid_time(self, pairs: Sequence[Pair] = ()) -> tuple[float, bool]:
        """Return the main forecasts' median valid time, and whether it is a lower bound."""
        pairs = pairs or self.pairs
        return self._valid(map(self._errors, pairs), [pair.elapsed for pair in pairs], 0.5)

    def valid_quantile(self, quantile: float | None = None) -> tuple[float, bool]:
        """Return a quantile over the starts, or their mean, and whether it is a lower bound."""
        return self._valid(self.start_errors, self.starts.elapsed, quantile)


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
    "psde": Metric("PSDE", lambda run: psde(run.long_run.scored[0], *run.spectra[1:])),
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
