"""Systems that are given by their equations: ordinary, delayed, or a map."""

import re
from abc import abstractmethod
from functools import cached_property
from math import ceil
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.equations.machine import (
    Program,
    evaluate,
    iterate,
    runge_kutta,
    sample_flow,
    sample_map,
)
from kernel_ngrc.equations.parser import parameter_values, parse
from kernel_ngrc.errors import InputError, KeyedError
from kernel_ngrc.schema.sections import OneOrMore
from kernel_ngrc.sources.initial_states import State, initial_states
from kernel_ngrc.sources.simulation import (
    BLOWN_UP,
    LYAPUNOV_SAMPLES,
    Flow,
    Simulation,
)

_HUGE = 1e130  # a slope that stands for any larger one, and for NaN
_STALLED = 100_000  # steps in a row that gain no time, as LSODA takes at a singularity
_NO_TIME = 1e-12  # of a `step`
_TOLERANCE = 1e-10
_FINER = (1, 2, 4, 8, 16, 32, 64)  # RK4 steps to one `step`. A stiff system would need more
_COMPARED_SAMPLES = 20
_AGREEMENT = 1e-5  # of the state's size, over those


class Equations(Simulation):
    delays_allowed: ClassVar[bool] = False
    form: ClassVar[str] = "derivative"  # what the equations give

    equations: dict[str, str] = Field(min_length=1)
    """Each variable's derivative or, in a map, its next value."""
    initial: OneOrMore[State]
    """Each variable at t = 0 and, in a delay equation, before. A list gives a trajectory each."""

    @cached_property
    def _parsed(self) -> tuple[Program, Array]:
        """The program, and a row of initial values for each trajectory."""
        initials = initial_states(self.initial, list(self.equations))
        program, values = parse(
            self.equations, self.constants, initials, delays_allowed=self.delays_allowed
        )
        return program, np.array(values)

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
        return list(self.equations)

    @property
    def _initials(self) -> Array:
        return self._parsed[1]


class Map(Equations):
    """`equations` give the next state, and `t` counts iterations."""

    form = "next value"

    kind: Literal["map"]

    def _advance(self, state: Array, start: int, steps: int, initial: Array) -> None:
        iterate(self._program, state, start, steps)

    def _sample(self, state: Array, start: int, samples: Array, initial: Array) -> None:
        sample_map(self._program, state, start, self.every, samples)


class Integrated(Flow):
    """Ordinary differential equations, however they are written."""

    integrator: Literal["rk4", "RK45", "DOP853", "LSODA", "Radau", "BDF"] = "rk4"
    """Classical Runge-Kutta, or an adaptive method of SciPy. The last three suit stiff systems."""
    tolerance: float = Field(_TOLERANCE, ge=1e-13, le=1e-2)
    """Relative and absolute, for an adaptive integrator."""

    @property
    @abstractmethod
    def _program(self) -> Program: ...

    def _advance(self, state: Array, start: int, steps: int, initial: Array) -> None:
        if self.integrator != "rk4":
            state[:] = self._solve(state, start, np.array([start + steps]))[0]
            return
        memory = np.array([[state], [state]])
        runge_kutta(self._program, memory, state, start, steps, self.step, False)
        state[:] = memory[0, 0]

    def _sample(self, state: Array, start: int, samples: Array, initial: Array) -> None:
        if self.integrator != "rk4":
            super()._sample(state, start, samples, initial)
            return
        memory = np.array([[state], [state]])
        sample_flow(self._program, memory, state, start, self.every, self.step, False, samples)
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
                coarse, fine = self._finer(times), self._finer(2 * times)
            except ValidationError:  # it would take too many steps
                break
            state = fine.settled()
            paths = [system.run(state, 0, _COMPARED_SAMPLES)[1] for system in (coarse, fine)]
            if np.abs(paths[0] - paths[1]).max() < _AGREEMENT * np.abs(paths[1]).max():
                return coarse
        return None

    def _trajectory(self, initial: Array) -> Array:
        if self.integrator == "rk4":
            return super()._trajectory(initial)
        return self._solve(
            self._start(initial), 0, self.discard + self.every * np.arange(self.samples)
        )

    def _solve(self, state: Array, start: int, stops: Indices) -> Array:
        """Integrate with SciPy, and return the states at the steps `stops`."""
        from scipy.integrate import solve_ivp  # slow to import

        code, registers, outputs, *_ = self._program
        reached, stalled = 0.0, 0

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
        return state[0, k % state.shape[1]]  # type: ignore[no-any-return]

    def _advance(self, state: Array, start: int, steps: int, initial: Array) -> None:
        program = self._program
        runge_kutta(program, state, initial, start, steps, self.step, self.interpolation == "hold")

    def _sample(self, state: Array, start: int, samples: Array, initial: Array) -> None:
        hold = self.interpolation == "hold"
        sample_flow(self._program, state, initial, start, self.every, self.step, hold, samples)
