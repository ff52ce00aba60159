"""Systems that are given by their equations: ordinary, delayed, stochastic, or a map."""

import re
from abc import abstractmethod
from functools import cached_property
from itertools import pairwise
from math import ceil
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeInt, ValidationError, model_validator

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.equations.machine import (
    Program,
    euler_maruyama,
    evaluate,
    sample_flow,
    sample_map,
)
from kernel_ngrc.equations.parser import parameter_values, parse
from kernel_ngrc.errors import InputError, KeyedError, suggest, under
from kernel_ngrc.readers.recording import Recording
from kernel_ngrc.schema import OneOrMore
from kernel_ngrc.sources.base import repeat_seed
from kernel_ngrc.sources.simulation import (
    BLOWN_UP,
    LYAPUNOV_SAMPLES,
    Flow,
    Simulation,
    State,
    initial_states,
)

# The distributions of `random` columns, which a config writes as `uniform(0, 0.5)`.


_WRITTEN = re.compile(r"\s*(uniform|normal)\s*\(([^,]+),([^,]+)\)\s*")


def draw(
    written: str, parameters: dict[str, float | str], rows: int, generator: np.random.Generator
) -> Array:
    """Draw a column. The two arguments of its distribution may use the `parameters`."""
    found = _WRITTEN.fullmatch(written)
    if not found:
        raise InputError("write uniform(low, high) or normal(mean, size), in quotes.")
    kind, first, second = found.groups()
    *_, a, b = parameter_values(parameters | {"_first": first, "_second": second}).values()
    if kind == "uniform" and a <= b:
        return generator.uniform(a, b, rows)
    if kind == "normal" and b >= 0:
        return generator.normal(a, b, rows)
    raise InputError("its range or its size is negative. Check its two arguments.")


_HUGE = 1e130  # a slope that stands for any larger one, and for NaN
_STALLED = 100_000  # steps in a row that gain no time, as LSODA takes at a singularity
_NO_TIME = 1e-12  # of a `step`
_TOLERANCE = 1e-10
_FINER = (1, 2, 4, 8, 16, 32, 64)  # RK4 steps to one `step`. A stiff system would need more
_LONGEST_DELAY = 10_000
_AGREEMENT = 1e-5  # of the state's size, over those


class Equations(Simulation):
    delays_allowed: ClassVar[bool] = False
    form: ClassVar[str] = "derivative"  # what the equations give

    equations: dict[str, str] = Field(min_length=1)
    """Each variable's derivative or, in a map, its next value."""
    initial: OneOrMore[State]
    """Each variable at t = 0 and at all earlier times. A list gives a trajectory each."""
    random: dict[str, str] = Field(default_factory=dict)
    """Columns that are drawn anew for each row: uniform(low, high) or normal(mean, size)."""
    seed: NonNegativeInt = 0
    """Of those columns, and of the noise of an `sde`."""

    @cached_property
    def _parsed(self) -> tuple[Program, Array]:
        """The program, and a row of initial values for each trajectory.

        To the program, a random column is a variable that stays as it is.
        """
        self._draw_columns(0, np.random.default_rng(0))
        held = {name: "0" if self.form == "derivative" else name for name in self.random}
        program, values = parse(
            self.equations | held,
            self.constants,
            initial_states(self.initial, list(self.equations)),
            delays_allowed=self.delays_allowed,
            diffusion=self._diffusions,
        )
        return program, np.pad(values, [(0, 0), (0, len(held))])

    @property
    def _diffusions(self) -> dict[str, str]:
        return {}

    @property
    def stochastic(self) -> bool:
        return bool(self.random)

    def _draw_columns(self, rows: int, generator: np.random.Generator) -> Array:
        columns = np.empty((len(self.random), rows))
        for column, (name, written) in zip(columns, self.random.items(), strict=True):
            with under(f"random.{name}"):
                if name in self.equations:
                    raise InputError("it has an equation too. Rename one of them.")
                column[:] = draw(written, self.constants, rows, generator)
        return columns.T

    def _advance_at_random(
        self, state: Array, start: int, steps: int, initial: Array, generator: np.random.Generator
    ) -> None:
        self._advance(state, start, steps, initial)

    def _trajectory(self, initial: Array, name: str) -> Array:
        """Hold each row's random values until the next row. The discarded steps have rows too."""
        if not self.stochastic:
            return super()._trajectory(initial, name)
        # Each trajectory has a stream of its own, and none has that of the observation noise.
        generator = np.random.default_rng([self.seed, int(name or 1)])
        end = self.discard + self.every * self.samples
        edges = sorted({0, *range(self.discard % self.every, end + 1, self.every)})
        drawn = self._draw_columns(len(edges) - 1, generator)
        state = self._start(initial)
        rows = np.empty((len(drawn), len(initial)))
        for row, (start, stop) in enumerate(pairwise(edges)):
            now = self._observe(state, start)
            now[len(self.equations) :] = drawn[row]
            rows[row] = now
            self._advance_at_random(state, start, stop - start, initial, generator)
        return rows[-self.samples :]

    def redrawn(self, repeat: int) -> list[Recording]:
        if not self.stochastic:
            return super().redrawn(repeat)
        return self.changed(seed=repeat_seed(self.seed, repeat, "source")).record()

    @property
    def _program(self) -> Program:
        return self._parsed[0]

    def true_law(self) -> dict[str, Any]:
        """Give its equations with the parameters' values in place of their names.

        One that differs between the trajectories keeps its name.
        """
        each = [parameter_values(variant.constants) for variant in self._variants]
        values = {k: v for k, v in each[0].items() if all(variant[k] == v for variant in each)}

        def filled(word: re.Match[str]) -> str:
            if (value := values.get(word[0])) is None:
                return word[0]
            return f"({value:.6g})" if value < 0 else f"{value:.6g}"

        texts = {name: re.sub(r"[\w.]+", filled, text) for name, text in self.equations.items()}
        return {"equations": texts, "form": self.form}

    @property
    def _names(self) -> list[str]:
        return [*self.equations, *self.random]

    @property
    def _initials(self) -> Array:
        return self._parsed[1]


class Map(Equations):
    """`equations` give the next state, and `t` counts iterations. An earlier value is x(t - 2)."""

    delays_allowed = True
    form = "next value"

    kind: Literal["map"]

    @model_validator(mode="after")
    def _check_delays(self) -> Self:
        if (self._program.delays % 1).any() or self._program.delays.max(initial=0) > _LONGEST_DELAY:
            problem = f"a map's delays are whole numbers of steps, up to {_LONGEST_DELAY:,}."
            raise KeyedError("equations", problem)
        return self

    def _start(self, initial: Array) -> Array:
        return np.tile(initial, (1 + int(self._program.delays.max(initial=0)), 1))

    def _observe(self, state: Array, k: int) -> Array:
        return state[0]

    def _sample(self, state: Array, start: int, every: int, samples: Array, initial: Array) -> None:
        sample_map(self._program, state, start, every, samples)


class Integrated(Flow):
    """Ordinary differential equations, however they are written."""

    integrator: Literal["rk4", "RK45", "DOP853", "LSODA", "Radau", "BDF"] = "rk4"
    """Classical Runge-Kutta, or an adaptive method of SciPy. The last three suit stiff systems."""
    tolerance: float = Field(_TOLERANCE, ge=1e-13, le=1e-2)
    """Relative and absolute, for an adaptive integrator."""

    @property
    @abstractmethod
    def _program(self) -> Program: ...

    def _sample(self, state: Array, start: int, every: int, samples: Array, initial: Array) -> None:
        if self.integrator != "rk4":
            samples[:] = self._solve(state, start, start + every * np.arange(1, len(samples) + 1))
            state[:] = samples[-1]
            return
        memory = np.array([[state], [state]])
        sample_flow(self._program, memory, state, start, every, self.step, False, samples)
        state[:] = memory[0, 0]

    def _finer(self, times: int) -> Self:
        sampling = {"every": self.every * times, "discard": self.discard * times}
        return self.changed(integrator="rk4", step=self.step / times, **sampling)

    def compiled(self) -> Self | None:
        """Replace an adaptive integrator by RK4, at a step that agrees with half of itself."""
        if self.integrator == "rk4":
            return self

        for times in _FINER:
            try:
                coarse = self._finer(times)
                fine = self._finer(2 * times)
            except ValidationError:  # it would take too many steps
                break
            state = fine.settled()
            paths = [system.run(state, 0, 20)[1] for system in (coarse, fine)]
            if np.abs(paths[0] - paths[1]).max() < _AGREEMENT * np.abs(paths[1]).max():
                return coarse
        return None

    def _trajectory(self, initial: Array, name: str) -> Array:
        if self.integrator == "rk4":
            return super()._trajectory(initial, name)
        return self._solve(
            self._start(initial), 0, self.discard + self.every * np.arange(self.samples)
        )

    def _solve(self, state: Array, start: int, stops: Indices) -> Array:
        """Integrate with SciPy, and return the states at the steps `stops`."""
        from scipy.integrate import solve_ivp  # slow to import

        code, registers, outputs, *_ = self._program
        reached = 0.0
        stalled = 0

        def slope(t: float, y: Array) -> Array:
            # A trial step may stray anywhere. A huge but finite slope has the solver reject it.
            out = np.empty(len(y))
            evaluate(code, registers, outputs, float(t), np.array(y), out)
            return out if abs(out).max() < _HUGE else np.fmax(np.fmin(out, _HUGE), -_HUGE)

        def watch(t: float, y: Array) -> float:
            """Check each step that is accepted.

            SciPy calls this as an event, which never happens.
            """
            nonlocal reached, stalled
            stalled = stalled + 1 if t - reached < _NO_TIME * self.step else 0
            reached = t
            if stalled > _STALLED or not abs(slope(t, y)).max() < BLOWN_UP:
                raise InputError(f"The simulation blew up at t = {t:g}. Check the equations.")
            return 1.0

        if stops[-1] == start:
            return state[None]
        times = stops * self.step
        options = {"method": self.integrator, "rtol": self.tolerance, "atol": self.tolerance}
        with np.errstate(all="ignore"):
            span = (start * self.step, times[-1])
            result = solve_ivp(slope, span, state, t_eval=times, events=watch, **options)
        if not result.success:
            raise InputError(
                f"The simulation blew up at t = {reached:g}: {result.message} "
                "Check the equations, or try a stiff `integrator` such as LSODA."
            )
        return np.ascontiguousarray(result.y.T)

    def lyapunov(self, samples: int = LYAPUNOV_SAMPLES) -> float | None:
        if self.integrator == "rk4":
            return super().lyapunov(samples)
        # A loose tolerance parts two close trajectories by its own errors, which looks like chaos.
        tight = self.model_copy(update={"tolerance": min(self.tolerance, _TOLERANCE)})
        return Simulation.lyapunov(tight, samples // 5)  # SciPy's steps cost a hundred times more


class ODE(Equations, Integrated):
    """Ordinary differential equations."""

    kind: Literal["ode"]


class SDE(Equations, Flow):
    """Itô's equations dx = `equations` dt + `diffusion` dW, by Euler and Maruyama's method."""

    kind: Literal["sde"]
    diffusion: dict[str, str] = Field(min_length=1)
    """The size of each variable's own noise, as an expression. Default: 0."""

    @property
    def stochastic(self) -> bool:
        return True

    @property
    def _diffusions(self) -> dict[str, str]:
        for name in self.diffusion.keys() - self.equations.keys():
            problem = f"it has no equation. {suggest(name, self.equations)}"
            raise KeyedError(f"diffusion.{name}", problem)
        return dict.fromkeys(self._names, "0") | self.diffusion

    def _advance_at_random(
        self, state: Array, start: int, steps: int, initial: Array, generator: np.random.Generator
    ) -> None:
        draws = generator.standard_normal((steps, len(state)))
        euler_maruyama(self._program, state, start, self.step, draws)


class DDE(Equations, Flow):
    """Delay differential equations. A delayed value is written x(t - tau)."""

    delays_allowed = True

    kind: Literal["dde"]
    interpolation: Literal["cubic", "hold"] = "cubic"
    """Of delayed values. `hold` is the paper's first-order scheme: one value for a whole step."""

    @model_validator(mode="after")
    def _check_delays(self) -> Self:
        delays = self._program.delays
        if delays.min(initial=np.inf) < self.step * (1 - 1e-9):
            raise KeyedError("step", f"it must not exceed the shortest delay, {delays.min():g}.")
        if delays.max(initial=0) / self.step * len(self.equations) > limits.VALUES / 10:
            raise KeyedError("step", "the longest delay spans too many steps. Take a larger step.")
        return self

    def _start(self, initial: Array) -> Array:
        program = self._program
        memory = np.zeros((2, ceil(program.delays.max(initial=0) / self.step) + 3, len(initial)))
        memory[0] = initial
        return memory

    def _observe(self, state: Array, k: int) -> Array:
        return state[0, k % state.shape[1]]

    def _sample(self, state: Array, start: int, every: int, samples: Array, initial: Array) -> None:
        hold = self.interpolation == "hold"
        sample_flow(self._program, state, initial, start, every, self.step, hold, samples)
