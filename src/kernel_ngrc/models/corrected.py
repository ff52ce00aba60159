"""The user's prior, with a model of what it gets wrong added inside the closed loop."""

from dataclasses import dataclass, replace

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.scaling import Transform
from kernel_ngrc.data.trajectory import Roles, Split, Trajectory
from kernel_ngrc.equations.law import Law
from kernel_ngrc.equations.prior import Prior
from kernel_ngrc.models.model import Model, RowModel, Transformed
from kernel_ngrc.models.readout import LinearReadout
from kernel_ngrc.recurrences.basis import NO_KICKS
from kernel_ngrc.recurrences.stepping import stepping


def errors_of(rows: Trajectory, expected: Array) -> Trajectory:
    """Make a series of the prior's one-step errors, which is driven by the rows before them."""
    drivers = np.hstack([rows.series[:-1], rows.drivers[1:]])
    later = replace(rows[1:], filled=None, lattice=None, parameters=())
    return replace(later, series=rows.series[1:] - expected, drivers=drivers)


@dataclass(eq=False)
class Corrected(RowModel):
    """Its `model` continues the series of the prior's errors. Any model can do that."""

    model: Model
    prior: Prior

    def __post_init__(self) -> None:
        self.context = self.model.context + 1
        self.span = self.model.span + 1
        self.remark = f"{self.model.remark}, correcting the prior"
        self.dated = self.model.dated

    def check(self, roles: Roles) -> None:
        self.model.check(roles._replace(drivers=roles.inputs))

    def _step(self, past: Trajectory, drivers: Array, expected: Array) -> Array:
        """Correct what the prior expects of the next row."""
        errors = errors_of(past, self.prior.along(past))
        return expected + self.model.forecast(errors, np.hstack([past.series[-1:], drivers]))

    def forecast(self, past: Trajectory, drivers: Array, times: Array | None = None) -> Array:
        return self.kicked(past, drivers, NO_KICKS)

    def kicked(self, past: Trajectory, drivers: Array, kicks: Array) -> Array:
        past = past[-self.context :]
        rows = past.extended(drivers)
        times = self.prior.times(rows)
        for step, row in enumerate(range(len(past), len(rows))):
            before = slice(row - 1, row)
            given = drivers[step : step + 1]
            expected = self.prior.next_rows(times[before], rows.series[before], given)
            if len(kicks):
                expected += kicks[step]
            value = self._step(rows[max(0, row - self.context) : row], given, expected)
            if not np.isfinite(value).all():
                break
            rows.series[row] = value[0]
        return rows.series[len(past) :]


@dataclass(eq=False)
class CorrectedReadout(Corrected):
    """A readout of the rows themselves gives the correction, so that the loop can be compiled."""

    model: LinearReadout

    def __post_init__(self) -> None:
        super().__post_init__()
        self.context = self.model.context
        self.span = self.model.span
        if self.prior.program and self.model.basis.stepwise:
            work = 40.0 * len(self.prior.program.code) * max(1, self.prior.substeps)
            self.step_flops = self.model.step_flops + work

    def check(self, roles: Roles) -> None:
        self.model.check(roles)
        if (self.prior.series, len(self.prior.names)) != (roles.series, roles.inputs):
            raise ValueError("the prior has other columns")

    def count_outside(self, rows: Trajectory) -> int:
        return self.model.count_outside(rows)

    def _step(self, past: Trajectory, drivers: Array, expected: Array) -> Array:
        return self.model.kicked(past, drivers, expected)

    def kicked(self, past: Trajectory, drivers: Array, kicks: Array) -> Array:
        basis = self.model.basis
        if not (self.prior.program and basis.stepwise):
            return super().kicked(past, drivers, kicks)
        start = self.model.memory(past), past.series[-1].copy(), np.ascontiguousarray(drivers)
        prior = self.prior.integrator(), float(self.prior.times(past)[-1])
        loop = stepping(basis.loops.closed).corrected
        return loop(*start, kicks, tuple(self.model.readout), basis.radius, *prior)

    def predict(self, test: Split) -> Array:
        stops = self.model.readout.stops
        unbounded = replace(self.model, readout=self.model.readout._replace(stops=stops[:0]))
        values: Array = unbounded.predict(test) + self.prior.along(
            test.trajectory[test.start - 1 :]
        )
        return values.clip(*stops) if len(stops) else values

    def law(self, names: list[str], roles: Roles, transform: Transform) -> Law:
        """Write each variable as `prior(x)`, its next value by the prior, and the correction."""
        law = self.model.law(names, roles, transform)
        terms = [f"prior({name})" for name in law.variables] + law.terms
        return law._replace(terms=terms, weights=np.vstack([np.eye(roles.series), law.weights]))


def readout_in(model: Model) -> Model:
    return model.model if isinstance(model, Transformed | CorrectedReadout) else model


def with_readout(model: Model, readout: LinearReadout) -> Model:
    return readout if readout_in(model) is model else replace(model, model=readout)  # type: ignore[type-var]


def without_problem(model: Model) -> Model:
    """Drop what only an update needs. A search holds many fits, and a triangle may be large."""
    inner = readout_in(model)
    if isinstance(inner, LinearReadout) and inner.problem:
        return with_readout(model, replace(inner, problem=None))
    return model
