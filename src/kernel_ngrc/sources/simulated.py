"""Systems that are given by their equations: ordinary, delayed, or a map."""

from abc import abstractmethod
from functools import cached_property
from math import ceil
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.clock import Clock
from kernel_ngrc.errors import InputError, suggest
from kernel_ngrc.metrics.lyapunov import largest_exponent
from kernel_ngrc.sources.base import Source, blank, require_size, trajectory_names
from kernel_ngrc.sources.equations.machine import Program, evaluate, iterate, runge_kutta
from kernel_ngrc.sources.equations.parser import parse
from kernel_ngrc.sources.recording import Recording
from kernel_ngrc.sources.sections import KeyedError, OneOrMore, listed

_LYAPUNOV_SAMPLES = 100_000
_CHAOS = 15.0  # over those samples. A cycle or a torus gains only about log(samples)
_BLOWN_UP = 1e100
_HUGE = 1e130  # a slope that stands for any larger one, and for NaN
_STALLED = 100_000  # steps in a row that gain no time, as LSODA takes at a singularity
_TOLERANCE = 1e-10


class Simulated(Source):
    delays_allowed: ClassVar[bool] = False

    equations: dict[str, str] = Field(min_length=1)
    """Each variable's derivative or, in a map, its next value."""
    parameters: dict[str, float | str] = Field(default_factory=dict)
    """Named constants. Each may be an expression, such as 8/3, in those before it."""
    initial: OneOrMore[dict[str, float | str]]
    """Each variable at t = 0 and, in a delay equation, before. A list gives a trajectory each."""
    samples: PositiveInt = 10_000
    """The length of each trajectory."""
    discard: NonNegativeInt = 0
    """Steps dropped at the start."""
    every: PositiveInt = 1
    """Steps from one sample to the next."""

    @cached_property
    def _parsed(self) -> tuple[Program, Array]:
        """The program, and a row of initial values for each trajectory."""
        initials = {}
        for index, given in enumerate(listed(self.initial)):
            key = f"initial.{index}" if isinstance(self.initial, list) else "initial"
            for name in sorted(given.keys() - self.equations.keys()):
                hint = suggest(name, self.equations)
                raise KeyedError(f"{key}.{name}", f"it has no equation. {hint}")
            if absent := [name for name in self.equations if name not in given]:
                raise KeyedError(key, f"give a value for {', '.join(absent)}.")
            initials[key] = {name: given[name] for name in self.equations}
        program, values = parse(
            self.equations, self.parameters, initials, delays_allowed=self.delays_allowed
        )
        return program, np.array(values)

    @model_validator(mode="after")
    def _check(self) -> Self:
        count, variables = self._parsed[1].shape
        require_size(count * self.samples, variables, "samples")
        if (steps := count * (self.discard + self.every * self.samples)) > limits.INTEGRATOR_STEPS:
            raise KeyedError(
                "samples",
                f"that takes {steps:,} steps, and the limit is {limits.INTEGRATOR_STEPS:,}. "
                "Lower `samples`, `every` or `discard`.",
            )
        return self

    @abstractmethod
    def _advance(self, state: Array, start: int, steps: int, initial: Array) -> None:
        """Move `state` on, in place, from step `start` of the trajectory from `initial`."""

    def _start(self, initial: Array) -> Array:
        return initial.copy()

    def _observe(self, state: Array, k: int) -> Array:
        """The variables, from the state at step k."""
        return state

    def _clock(self) -> Clock:
        return Clock.counting(self.samples)

    def _trajectory(self, initial: Array) -> Array:
        """The samples. They are NaN after the first that is not finite."""
        values, state, k = (
            np.full((self.samples, len(self.equations)), np.nan),
            self._start(initial),
            0,
        )
        for row in range(self.samples):
            steps = self.every if row else self.discard
            self._advance(state, k, steps, initial)
            k += steps
            values[row] = self._observe(state, k)
            if row % 1024 == 0 and not np.isfinite(values[row]).all():
                break
        return values

    def _find_blow_up(self, row: int, initial: Array) -> int:
        """The first step whose state is not finite, given the first such sample."""
        state, k = self._start(initial), self.discard + (row - 1) * self.every if row else 0
        self._advance(state, 0, k, initial)
        while (
            k < self.discard + row * self.every and abs(self._observe(state, k)).max() < _BLOWN_UP
        ):
            self._advance(state, k, 1, initial)
            k += 1
        return k

    def record(self) -> list[Recording]:
        initials = self._parsed[1]
        return list(map(self._record, initials, trajectory_names(len(initials))))

    def _record(self, initial: Array, name: str) -> Recording:
        values = self._trajectory(initial)
        if not (sound := (np.abs(values) < _BLOWN_UP).all(axis=1)).all():
            k = self._find_blow_up(int(sound.argmin()), initial)
            when = f"t = {k * getattr(self, 'step', 1):g}" + f" in trajectory {name}" * bool(name)
            raise InputError(
                f"The simulation blew up at {when}, after {k:,} steps. Check the equations and "
                "`initial`. A flow may need a smaller `step` or a stiff `integrator`."
            )
        return Recording(values, list(self.equations), self._clock(), name=name)

    def preview(self) -> list[Recording]:
        names = trajectory_names(len(self._parsed[1]))
        return [blank(self.samples, list(self.equations), name=name) for name in names]

    def default_train(self, rows: int) -> int:
        return min(rows // 2, 5000)  # simulated data are free, and chaos needs a long test

    def lyapunov(self, samples: int = _LYAPUNOV_SAMPLES) -> float | None:
        initial = self._parsed[1][0]
        state, settled = self._start(initial), self.discard + self.every * samples // 10
        self._advance(state, 0, settled, initial)

        def advance(state: Array, done: int, steps: int) -> Array:
            state = state.copy()
            self._advance(state, settled + done * self.every, steps * self.every, initial)
            return state

        separation = 1e-7 * (float(np.linalg.norm(state)) or 1.0)
        rate = largest_exponent(advance, state, samples, separation)
        return rate / self._clock().step if rate * samples > _CHAOS else None


class Map(Simulated):
    """`equations` give the next state, and `t` counts iterations."""

    kind: Literal["map"]

    def _advance(self, state: Array, start: int, steps: int, initial: Array) -> None:
        iterate(self._parsed[0], state, start, steps)


class Flow(Simulated):
    step: PositiveFloat
    """The integrator's step, in time units."""

    def _clock(self) -> Clock:
        times = (self.discard + self.every * np.arange(self.samples)) * self.step
        return Clock("t", times, self.every * self.step, "time units")


class ODE(Flow):
    """Ordinary differential equations."""

    kind: Literal["ode"]
    integrator: Literal["rk4", "RK45", "DOP853", "LSODA", "Radau", "BDF"] = "rk4"
    """Classical Runge-Kutta, or an adaptive method of SciPy. The last three suit stiff systems."""
    tolerance: float = Field(_TOLERANCE, ge=1e-13, le=1e-2)
    """Relative and absolute, for an adaptive integrator."""

    def _advance(self, state: Array, start: int, steps: int, initial: Array) -> None:
        if self.integrator != "rk4":
            state[:] = self._solve(state, start, np.array([start + steps]))[0]
            return
        memory = np.array([[state], [state]])
        runge_kutta(self._parsed[0], memory, state, start, steps, self.step, False)
        state[:] = memory[0, 0]

    def _trajectory(self, initial: Array) -> Array:
        if self.integrator == "rk4":
            return super()._trajectory(initial)
        return self._solve(
            self._start(initial), 0, self.discard + self.every * np.arange(self.samples)
        )

    def _solve(self, state: Array, start: int, stops: Indices) -> Array:
        """The states at the steps `stops`, by SciPy."""
        from scipy.integrate import solve_ivp  # slow to import

        code, registers, outputs, *_ = self._parsed[0]
        reached, stalled = 0.0, 0

        def slope(t: float, y: Array) -> Array:
            # A trial step may stray anywhere. A huge but finite slope has the solver reject it.
            evaluate(code, registers, outputs, float(t), np.array(y), out := np.empty(len(y)))
            return out if abs(out).max() < _HUGE else np.fmax(np.fmin(out, _HUGE), -_HUGE)

        def watch(t: float, y: Array) -> float:
            """As an event that never happens, this sees each step that is accepted."""
            nonlocal reached, stalled
            reached, stalled = t, (stalled + 1) * (t - reached < 1e-12 * self.step)
            if stalled > _STALLED or not abs(slope(t, y)).max() < _BLOWN_UP:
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

    def lyapunov(self, samples: int = _LYAPUNOV_SAMPLES) -> float | None:
        if self.integrator == "rk4":
            return super().lyapunov(samples)
        # A loose tolerance parts two close trajectories by its own errors, which looks like chaos.
        tight = self.model_copy(update={"tolerance": min(self.tolerance, _TOLERANCE)})
        return Simulated.lyapunov(tight, samples // 5)  # SciPy's steps cost a hundred times more


class DDE(Flow):
    """Delay differential equations. A delayed value is written x(t - tau)."""

    delays_allowed = True

    kind: Literal["dde"]
    interpolation: Literal["cubic", "hold"] = "cubic"
    """Of delayed values. `hold` is the paper's first-order scheme: one value for a whole step."""

    @model_validator(mode="after")
    def _check_delays(self) -> Self:
        delays = self._parsed[0].delays
        if delays.min(initial=np.inf) < self.step * (1 - 1e-9):
            raise KeyedError("step", f"it must not exceed the shortest delay, {delays.min():g}.")
        if delays.max(initial=0) / self.step * len(self.equations) > limits.VALUES / 10:
            raise KeyedError("step", "the longest delay spans too many steps. Take a larger step.")
        return self

    def _start(self, initial: Array) -> Array:
        program = self._parsed[0]
        memory = np.zeros((2, ceil(program.delays.max(initial=0) / self.step) + 3, len(initial)))
        memory[0] = initial
        return memory

    def _observe(self, state: Array, k: int) -> Array:
        return state[0, k % state.shape[1]]  # type: ignore[no-any-return]

    def _advance(self, state: Array, start: int, steps: int, initial: Array) -> None:
        program = self._parsed[0]
        runge_kutta(program, state, initial, start, steps, self.step, self.interpolation == "hold")
