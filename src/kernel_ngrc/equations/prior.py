"""The user's own imperfect model, from the last row and the next one's drivers to the next row."""

import inspect
import re
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.labels import Labels
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Roles, Trajectory
from kernel_ngrc.equations.machine import Program, evaluate
from kernel_ngrc.equations.parser import Assembler, parameter_values, symbols
from kernel_ngrc.errors import FitError, InputError, require_among
from kernel_ngrc.storage.compiled import compiled

Given = Any  # a function, or a dict with `equations`
Integrator = tuple[Indices, Array, Indices, int, float]  # a program, its substeps, and its step

_KEYS = ("equations", "parameters", "kind", "step")


@compiled
def integrate(integrator: Integrator, t: float, last: Array, drivers: Array, row: Array) -> None:
    """Fill in the `row` after the `last` one, by RK4. With no substeps the equations are a map."""
    code, registers, outputs, substeps, step = integrator
    y = np.concatenate((last, drivers))
    trial = np.concatenate((last, drivers))
    if not substeps:
        evaluate(code, registers, outputs, t, y, row)
        return
    h = step / substeps
    slopes = np.zeros((5, len(last)))
    for k in range(substeps):
        for stage, share in enumerate((0.0, 0.5, 0.5, 1.0)):
            for i in range(len(last)):
                trial[i] = y[i] + share * h * slopes[stage, i]
            evaluate(code, registers, outputs, t + (k + share) * h, trial, slopes[stage + 1])
        for i in range(len(last)):
            y[i] += h / 6 * (slopes[1, i] + 2 * slopes[2, i] + 2 * slopes[3, i] + slopes[4, i])
    for i in range(len(last)):
        row[i] = y[i]


@compiled
def _integrate_each(integrator: Integrator, times: Array, lasts: Array, drivers: Array) -> Array:
    rows = np.empty_like(lasts)
    for k in range(len(rows)):
        integrate(integrator, times[k], lasts[k], drivers[k], rows[k])
    return rows


def check_form(given: Given) -> None:
    """Raise InputError unless it is a function, or a dict with the right keys."""
    if callable(given):
        return
    sections = isinstance(given, Mapping) and [given.get("equations"), given.get("parameters", {})]
    if not (sections and sections[0] and all(isinstance(part, Mapping) for part in sections)):
        raise InputError(f"give a function, or {{'equations': {{'x': '-x'}}}}, not {given!r}.")
    require_among(given, _KEYS, "there is no key '{}'.")
    if given.get("kind", "ode") not in ("ode", "map"):
        raise InputError(f"`kind` is {given['kind']!r}. Make it ode or map.")
    if not (isinstance(step := given.get("step", 1), int | float) and 0 < step < np.inf):
        raise InputError(f"`step` is {step!r}. Give the time from one row to the next.")


def is_flow(given: Given) -> bool:
    return isinstance(given, Mapping) and given.get("kind", "ode") == "ode"


class _PriorAssembler(Assembler):
    delay_remedy = "which a prior cannot have"


@dataclass(eq=False)
class Prior:
    prior: Given
    names: list[str]  # of the series' columns and then the drivers, as its equations call them
    series: int
    step: float = 1.0
    substeps: int = 1
    probes: Array | None = None  # a few rows with their drivers, and then a function's answers

    def __post_init__(self) -> None:
        self.program = None if callable(self.prior) else self._assemble()
        if callable(self.prior):
            self._arguments = 2 if len(self.names) > self.series else _arguments_needed(self.prior)
        if self.probes is not None:
            lasts, drivers, answers = np.hsplit(self.probes, [self.series, len(self.names)])
            if not np.allclose(self.next_rows(lasts, lasts, drivers), answers, 1e-6, 0, True):
                raise InputError(
                    "This prior answers otherwise than the function with which the model was "
                    "fitted. Give that function, or fit the model again."
                )

    def _assemble(self) -> Program:
        """A column that has no equation stays as it is."""
        equations = self.prior["equations"]
        own = self.names[: self.series]
        require_among(equations, own, "'{}' is no column of the series.")
        assembler = _PriorAssembler(self.names)
        assembler.define(self.prior.get("parameters", {}), self.names)
        assembler.admit_variables()
        texts = {name: equations.get(name, "0" if is_flow(self.prior) else name) for name in own}
        return assembler.program(assembler.section("equations", texts))

    @classmethod
    def for_columns(cls, given: Given, labels: Labels, roles: Roles) -> Self:
        """Check it against these columns. Unnamed ones take its equations in order."""
        check_form(given)
        if not roles.feedback:
            raise InputError("only a series that is fed back has a last row. Remove it.")
        names = symbols(labels, roles)
        own = [] if callable(given) else list(given["equations"])
        if (
            labels.series is None
            and len(own) == roles.series
            and set(own) != set(names[: len(own)])
        ):
            names[: len(own)] = own
        return cls(given if callable(given) else deepcopy(given), names, roles.series)

    @classmethod
    def for_data(cls, given: Given, data: TrainingSet) -> Self:
        """Take the step of these data, in as many substeps as its equations need there."""
        found = cls.for_columns(given, data.labels, data.roles)
        last = data.trajectories[-1]
        step = last.clock.step if last.clock else 1.0
        if callable(given):
            rows = last[-4:]
            return replace(found, step=step, probes=np.hstack([rows.inputs, found.along(rows)]))
        found = replace(found, step=float(given.get("step", step)), substeps=int(is_flow(given)))
        rows = last[-500:]
        tolerance = 1e-7 * data.envelope.widths
        while 0 < found.substeps < 256:
            finer = replace(found, substeps=2 * found.substeps)
            if (np.abs(finer.along(rows) - found.along(rows)) <= tolerance).all():
                break
            found = finer
        return found

    def integrator(self) -> Integrator:
        """Give the compiled form of its equations, with registers of the caller's own."""
        assert self.program
        code, registers, outputs, _, _ = self.program
        return code, registers.copy(), outputs, int(self.substeps), float(self.step)

    def times(self, rows: Trajectory) -> Array:
        """The time of each row. If it states its own step, that is also the unit of their clock."""
        return rows.times(self.step) * (self.step / rows.clock.step if rows.clock else 1)

    def next_rows(self, times: Array, lasts: Array, drivers: Array) -> Array:
        if self.program:
            given = map(np.ascontiguousarray, (times, lasts, drivers))
            return _integrate_each(self.integrator(), *given)
        return np.reshape(list(map(self._call, lasts, drivers)), lasts.shape)

    def along(self, rows: Trajectory) -> Array:
        """Forecast each of those rows but the first, from the one before it."""
        return self.next_rows(self.times(rows)[:-1], rows.series[:-1], rows.drivers[1:])

    def along_all(self, data: TrainingSet) -> list[Array]:
        found = list(map(self.along, data.trajectories))
        for rows in found:
            if not (finite := np.isfinite(rows).all(axis=1)).all():
                raise FitError(
                    f"The prior has no finite forecast from row {finite.argmin()}. Check its "
                    "units, and that its time is that of the data's index or of its `step`."
                )
        return found

    def _call(self, last: Array, drivers: Array) -> Array:
        try:
            with np.errstate(all="ignore"):
                row = np.ravel(self.prior(*(last.copy(), drivers.copy())[: self._arguments]))
        except ArithmeticError:  # a path has blown up
            return np.nan * last
        if row.dtype.kind not in "iuf" or len(row) != len(last):
            raise InputError(
                f"The prior returned {row!r}. Make it return the next row, of {len(last)} numbers."
            )
        return row.astype(float)

    def right_sides(self, names: list[str]) -> list[str]:
        """Write its equations in other names of the columns, with the parameters' values."""
        values = parameter_values(self.prior.get("parameters", {}))
        words = {
            name: f"({value!r})" if value < 0 else f"{value!r}" for name, value in values.items()
        }
        words |= dict(zip(self.names, names, strict=True))
        return [
            re.sub(r"[\w.]+", lambda word: words.get(word[0], word[0]), str(text))
            for text in self.prior["equations"].values()
        ]


def _arguments_needed(function: Given) -> int:
    """With no drivers, it is given an empty row of them only if it asks for one."""
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        return 2
    except ValueError:  # it publishes no signature
        pass
    return 1
