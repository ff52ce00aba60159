"""A linear readout of a basis, which is what NG-RC and the kernels are."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.scaling import BLOWN_UP, Scaler, Transform
from kernel_ngrc.data.trajectory import Roles, Split, Trajectory
from kernel_ngrc.equations.law import Law
from kernel_ngrc.models.laws import law_of_flow, law_of_map
from kernel_ngrc.models.model import Attempt, Model, Noise, State
from kernel_ngrc.recurrences.basis import NO_KICKS, Basis, Readout
from kernel_ngrc.recurrences.flow import Flow
from kernel_ngrc.recurrences.hidden import Hidden
from kernel_ngrc.solvers.hidden.smoother import refined_start, smoothed_series
from kernel_ngrc.solvers.ridge.qr import Problem


@dataclass(eq=False)
class LinearReadout(Model):
    basis: Basis
    readout: Readout
    problem: Problem | None = None  # which its weights solve, if it can take more rows

    def __post_init__(self) -> None:
        basis = self.basis
        self.context = basis.context
        self.span = basis.span
        self.timed = basis.timed
        self.step_flops = basis.step_flops
        self.remark = basis.remark
        self.scaler = Scaler(self.readout.shift, self.readout.scale)
        if isinstance(basis, Hidden):
            self.doubt = basis.doubt
            scale = self.readout.scale[: len(basis.noise)]
            self.noise = Noise(np.sqrt(basis.noise) * scale, np.sqrt(basis.process) * scale)

    def check(self, roles: Roles) -> None:
        if (  # the compiled loops check no bounds
            not self.basis.takes(self.readout.weights, roles.series)
            or len(self.readout.shift) != roles.inputs
            or self.readout.stops.shape not in ((0, 0), (2, roles.series))
        ):
            raise ValueError("the arrays' shapes disagree")

    @property
    def bare(self) -> "LinearReadout":
        return replace(self, basis=self.basis.bare)

    @cached_property
    def widths(self) -> Array:
        """Those of the training series, around which the readout's bounds were set."""
        return (self.readout.ceiling - self.readout.floor) / (1 + 2 * BLOWN_UP)

    def start(self, past: Trajectory) -> State:
        rows = past[-self.context :]
        return State(rows.series, self.widths, rows)

    def advance(self, state: State, drivers: Array, times: Array | None) -> tuple[State, Array]:
        if drivers.shape[1] or self.timed:
            rows = replace(state.given, series=state.values)
            path = self._roll(rows, drivers, times, NO_KICKS)
            return state.after(drivers, path, times), path
        # Only the series changes. A spectrum makes thousands of such calls.
        last = state.values
        path = self.basis.roll(self.admit(last), last[-1], drivers, self.readout)
        kept = np.concatenate([last, path[-len(last) :]])[-len(last) :]
        return State(kept, state.scale, state.given), path

    def runs(self, test: Split, skips: Indices, steps: int) -> Array:
        """Scale the rows once for all the starts."""
        rows = test.trajectory
        if self.timed or not rows.feedback or rows.filled is not None:
            return super().runs(test, skips, steps)
        fed = rows.series.shape[1]
        first = max(0, test.start + skips.min(initial=test.steps) - self.context)
        pasts = rows[first : test.start + skips.max(initial=0) + 1]
        inputs = self.admit(pasts.inputs if rows.roles.drivers else pasts.series)
        given = (rows.drivers - self.readout.shift[fed:]) / self.readout.scale[fed:]
        paths = np.full((len(skips), steps, fed), np.nan)
        for path, start in zip(paths, (test.start + skips).tolist(), strict=True):
            known = inputs[max(0, start - self.context) - first : start - first]
            ahead = given[start : start + steps]
            path[: len(ahead)] = self.basis.roll(known, rows.series[start - 1], ahead, self.readout)
        return paths

    def kicked(self, past: Trajectory, drivers: Array, kicks: Array) -> Array:
        return self._roll(past, drivers, None, kicks)

    def _roll(self, past: Trajectory, drivers: Array, times: Array | None, kicks: Array) -> Array:
        past = past[-self.context :]
        if not past.feedback or not len(drivers):
            return self.predict(Split(past.extended(drivers), len(past), True))
        fed = past.series.shape[1]
        if self.basis.timed:  # the times are given just as the drivers are
            rows = self._inputs(past.extended(drivers, times=times))
            given = np.ascontiguousarray(rows[len(past) - 1 :, fed:])
            inputs = refined_start(self.basis, past, rows[: len(past)])
        elif drivers.shape[1]:
            inputs = self._inputs(past.extended(drivers[:1]))
            given = (drivers - self.readout.shift[fed:]) / self.readout.scale[fed:]
        else:
            inputs = self.admit(past.series)
            given = np.empty(drivers.shape)
        return self.basis.roll(inputs, past.series[-1], given, self.readout, kicks)

    def predict(self, test: Split) -> Array:
        readout = self.readout
        with np.errstate(over="ignore", invalid="ignore"):
            blocks = [self.basis.read(rows, readout.weights) for rows in self.features(test)]
            outputs: Array = np.vstack([np.empty((0, len(readout.bias))), *blocks]) + readout.bias
            if readout.increments:
                outputs += test.trajectory.series[test.start - 1 : -1]
        return outputs.clip(*readout.stops) if len(readout.stops) else outputs

    def features(self, test: Split) -> Iterator[Array]:
        """Yield those of each row of a test, in blocks."""
        first = test.start - test.trajectory.roles.lag - self.context
        inputs = self._inputs(test.trajectory[max(0, first) :])
        return self.basis.rows(inputs, len(inputs) - test.steps)

    def memory(self, past: Trajectory) -> Any:
        """Return the state of its basis, which has yet to take in the last of those rows."""
        inputs = self._inputs(past[-self.context :])
        state = self.basis.state(len(self.readout.shift))
        self.basis.loops.open(state, inputs, np.empty((0, self.basis.size)))
        return state

    def _inputs(self, rows: Trajectory) -> Array:
        """Return what the basis takes for each target of these rows."""
        inputs = self.basis.raw_inputs(rows)
        return inputs if self.basis.timed else self.admit(inputs)

    def admit(self, inputs: Array) -> Array:
        """Scale inputs, and pull those outside the domain back to its edge."""
        scaled = self.scaler.transform(inputs)
        if self.basis.radius == np.inf:
            return scaled
        return scaled / np.maximum(self._share_of_radius(scaled), 1.0)

    def _share_of_radius(self, scaled: Array) -> Array:
        return np.linalg.norm(scaled, axis=1, keepdims=True) / self.basis.radius

    def count_outside(self, rows: Trajectory) -> int:
        if self.basis.radius == np.inf:
            return 0
        return int((self._share_of_radius(self.scaler.transform(rows.inputs)) > 1).sum())

    def law(self, names: list[str], roles: Roles, transform: Transform) -> Law:
        if isinstance(self.basis, Flow):
            return law_of_flow(self.basis)
        return law_of_map(self.basis, self.readout, transform, roles, names, self.widths)

    def smoothed(self, rows: Trajectory) -> Attempt:
        assert isinstance(self.basis, Hidden)
        return Attempt(smoothed_series(self.basis, rows, self.scaler), self.basis.doubt)

    def rearranged(self, basis: Basis, columns: Indices) -> "LinearReadout":
        """Adapt it to other columns, each of which is like the old one that `columns` gives."""
        weights, bias, increments, shift, scale, floor, ceiling, stops = self.readout
        inputs = np.r_[columns, len(bias) : len(shift)]
        scaler = (shift[inputs], scale[inputs])
        bounds = (floor[columns], ceiling[columns])
        stops = stops.take(columns, axis=1) if len(stops) else stops
        readout = Readout(weights, bias[columns], increments, *scaler, *bounds, stops)
        return LinearReadout(basis, readout)
