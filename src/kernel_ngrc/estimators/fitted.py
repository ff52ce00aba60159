"""A fitted model: immutable, on checked matrices, and silent. `Forecaster` adds the courtesies."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.labels import Labels, column_labels
from kernel_ngrc.data.ranges import Ranges
from kernel_ngrc.data.repairs.repair import Repair
from kernel_ngrc.data.scaling import Scaler
from kernel_ngrc.data.splits import Split
from kernel_ngrc.data.trajectory import Roles, Trajectory
from kernel_ngrc.data.transform import UNCHANGED, Transform
from kernel_ngrc.estimators import version_1
from kernel_ngrc.estimators.pieces import refined_start
from kernel_ngrc.recurrences.basis import Basis, Readout

BLOW_UP = 1e6  # a forecast this many training ranges from the training data has diverged


class Predictor(ABC):
    """One fitted model, or several that answer as one."""

    history: Trajectory  # the last training rows, in raw units
    method: str  # in words, for tables
    labels: Labels
    caution: str  # why this fit should not be trusted
    ranges: Ranges | None  # of the training data. The fits of a search, and old files, have none
    repair: Repair | None  # what was done to those data. `answers` does the same to a history

    @property
    def roles(self) -> Roles:
        return self.history.roles

    @property
    @abstractmethod
    def span(self) -> int:
        """The fewest rows from which a forecast can start."""

    @property
    @abstractmethod
    def context(self) -> int:
        """The rows before its start that a forecast depends on."""

    @property
    @abstractmethod
    def timed(self) -> bool:
        """Whether it takes rows at any times, and not just one step apart."""

    @property
    @abstractmethod
    def members(self) -> Sequence["Fitted"]:
        """The single models that answer, best first."""

    @property
    def long_runner(self) -> "Fitted":
        """The single model whose own path stands for it in the long run. A median is no path."""
        return self.members[0]

    @property
    def for_exponents(self) -> "Fitted":
        """The single model whose Lyapunov exponents stand for its own."""
        return self.long_runner

    @property
    def samplers(self) -> Sequence["Fitted"]:
        """The single models that draw its sample paths, best first."""
        return self.members

    @abstractmethod
    def count_outside(self, inputs: Array) -> int:
        """Count the inputs that lie outside a kernel's domain."""

    @abstractmethod
    def forecast(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Array:
        """Run free after `past`, for a step with each of `drivers`.

        The path is NaN from where it diverges. A model that is `timed` steps to the given `times`.
        """

    @abstractmethod
    def predict(self, test: Split) -> Array:
        """Predict each row of a test from the true rows before it."""

    def attempt(
        self, past: Trajectory, drivers: Array, times: Array | None = None
    ) -> tuple[Array, str]:
        """Return the forecast, and a note if it is not the answer that was meant."""
        return self.forecast(past, drivers, times), ""

    def runaway(self, past: Trajectory, path: Array) -> str:
        """Write a warning if a forecast from `past` has gone far from all that is known."""
        return self.ranges.runaway(past.series, path) if self.ranges else ""

    def run(self, test: Split) -> Array:
        """Run free through a test, seeing only the drivers of the rows that are forecast."""
        return self.forecast(test.past, test.rest.drivers, test.times)


class Launch(NamedTuple):
    """The first arguments of `Basis.roll`."""

    past: Array
    last: Array
    drivers: Array


@dataclass(frozen=True, eq=False)
class Fitted(Predictor):
    basis: Basis
    readout: Readout
    history: Trajectory
    method: str
    labels: Labels
    caution: str = ""
    transform: Transform = UNCHANGED  # the basis and the readout work on what it gives
    ranges: Ranges | None = None
    repair: Repair | None = None
    residuals: Array | None = None  # some one-step errors on the training rows, once transformed

    def __post_init__(self) -> None:
        # The compiled loops check no bounds, and these arrays may come from a file.
        if (
            not self.basis.takes(self.readout.weights, self.roles.series)
            or len(self.readout.shift) != self.roles.inputs
            or self.readout.stops.shape not in ((0, 0), (2, self.roles.series))
            or (self.residuals is not None and self.residuals.shape[1:] != (self.roles.series,))
        ):
            raise ValueError("the arrays' shapes disagree")

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "autonomous" in state:
            basis = state.pop("basis")
            state = version_1.upgrade(type(basis), vars(basis), **state)
        vars(self).update(state)

    @property
    def span(self) -> int:
        return self.basis.span + self.transform.difference

    @property
    def context(self) -> int:
        return self.basis.context + self.transform.difference

    @property
    def timed(self) -> bool:
        return self.basis.timed or self.roles.uneven

    @property
    def members(self) -> Sequence["Fitted"]:
        return [self]

    @property
    def bare(self) -> "Fitted":
        """Its law alone, without any filter."""
        return replace(self, basis=self.basis.bare)

    def rearranged(self, basis: Basis, columns: Indices, like: Any) -> "Fitted":
        """Adapt it to a series with the names of `like`.

        Each new column is treated as the old one that `columns` gives for it.
        """
        weights, bias, increments, shift, scale, floor, ceiling, stops = self.readout
        inputs = np.r_[columns, self.roles.fed : self.roles.inputs]
        scaler, bounds = (shift[inputs], scale[inputs]), (floor[columns], ceiling[columns])
        stops = stops.take(columns, axis=1) if len(stops) else stops
        ranges = self.ranges and self.ranges._replace(series=self.ranges.series[:, columns])
        residuals = self.residuals
        if residuals is not None:  # or else sites that are treated alike would get the same noise
            residuals = np.random.default_rng(0).permuted(residuals[:, columns], axis=0)
        return replace(
            self,
            residuals=residuals,
            basis=basis,
            readout=Readout(weights, bias[columns], increments, *scaler, *bounds, stops),
            history=replace(self.history[:0], series=self.history.series[:0, columns], filled=None),
            labels=self.labels._replace(series=column_labels(like)),
            ranges=ranges,
            repair=self.repair and self.repair.for_columns(columns),
        )

    def _scale(self, inputs: Array) -> tuple[Array, Array]:
        """Return the scaled inputs, and each one's norm as a share of the domain's radius."""
        z = Scaler(self.readout.shift, self.readout.scale).transform(inputs)
        return z, np.linalg.norm(z, axis=1, keepdims=True) / self.basis.radius

    def count_outside(self, inputs: Array) -> int:
        series, drivers = np.hsplit(inputs, [self.roles.fed])
        seen = self.transform.apply(Trajectory(series, drivers, True))
        return int((self._scale(np.c_[seen.series, seen.drivers])[1] > 1).sum())

    def admit(self, inputs: Array) -> Array:
        """Scale inputs, and pull those outside the domain back to its edge."""
        if self.basis.radius == np.inf:
            return Scaler(self.readout.shift, self.readout.scale).transform(inputs)
        z, share = self._scale(inputs)
        return z / np.maximum(share, 1.0)

    def inputs(self, trajectory: Trajectory) -> Array:
        """Return what the basis takes for each target of a trajectory."""
        inputs = self.basis.raw_inputs(trajectory)
        return inputs if self.basis.timed else self.admit(inputs)

    def launch(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Launch:
        """Prepare a free run after `past`, of a step for each of `drivers`."""
        fed, seen = past.roles.fed, self.transform.apply(past[-self.context :])
        if self.basis.timed:  # the times are given just as the drivers are
            rows = self.inputs(seen.extended(drivers, times=times))
            given = np.ascontiguousarray(rows[len(seen) - 1 :, fed:])
            inputs = refined_start(self.basis, seen, rows[: len(seen)])
        else:
            inputs = self.inputs(seen.extended(drivers[:1]))
            given = Scaler(self.readout.shift[fed:], self.readout.scale[fed:]).transform(drivers)
        return Launch(inputs, seen.series[-1], given)

    def forecast(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Array:
        return _roll([self], past, drivers, times)[0]

    def kicked(self, past: Trajectory, drivers: Array, kicks: Array) -> Array:
        """Run free, and add a row of `kicks` to each step's output before it is fed back."""
        (path,) = self.basis.roll(*self.launch(past, drivers), [self.readout], kicks)
        return self.transform.continued(past.series, path)

    def predict(self, test: Split) -> Array:
        return _read_out([self], test)[0]


def _share_a_basis(models: Sequence[Predictor]) -> TypeGuard[Sequence[Fitted]]:
    bases = [model.basis for model in models if isinstance(model, Fitted)]
    return len(bases) == len(models) and all(basis is bases[0] for basis in bases)


def predict_together(models: Sequence[Predictor], test: Split) -> list[Array]:
    """Call `predict` of each model. Those that differ only in their ridge share their features."""
    if _share_a_basis(models):
        return _read_out(models, test)
    return [model.predict(test) for model in models]


def run_together(models: Sequence[Predictor], test: Split) -> list[Array]:
    """Call `run` of each model. Those that differ only in their ridge share their start."""
    if _share_a_basis(models):
        return _roll(models, test.past, test.rest.drivers, test.times)
    return [model.run(test) for model in models]


def _roll(
    models: Sequence[Fitted], past: Trajectory, drivers: Array, times: Array | None
) -> list[Array]:
    first = models[0]
    if not past.feedback or not len(drivers):
        past = past[-first.context :]
        return _read_out(models, Split(past.extended(drivers), len(past), True))
    readouts = [model.readout for model in models]
    paths = first.basis.roll(*first.launch(past, drivers, times), readouts)
    return [first.transform.continued(past.series, path) for path in paths]


def _read_out(models: Sequence[Fitted], test: Split) -> list[Array]:
    basis, roles, transform = models[0].basis, models[0].roles, models[0].transform
    known = test.trajectory[max(0, test.start - roles.lag - models[0].context) :]
    seen = transform.apply(known)
    inputs = models[0].inputs(seen)
    first = len(inputs) - test.steps
    outputs = [np.empty((test.steps, roles.series)) for _ in models]
    done = 0
    with np.errstate(over="ignore", invalid="ignore"):
        for rows in basis.rows(inputs, first):
            for model, output in zip(models, outputs, strict=True):
                output[done : done + len(rows)] = (
                    basis.read(rows, model.readout.weights) + model.readout.bias
                )
            done += len(rows)
        if models[0].readout.increments:
            outputs = [seen.series[first:-1] + output for output in outputs]
        stops = models[0].readout.stops
        if len(stops):
            outputs = [output.clip(*stops) for output in outputs]
        return [transform.predicted(known.series, output) for output in outputs]
