"""What every system that is stepped through time shares: sampling, blow-ups and its exponent."""

from abc import abstractmethod
from typing import Self

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from kernel_ngrc import limits
from kernel_ngrc.analysis.lyapunov import largest_exponent
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.clock import Clock
from kernel_ngrc.data.sections import listed
from kernel_ngrc.errors import InputError, KeyedError, suggest
from kernel_ngrc.limits import require_size
from kernel_ngrc.readers.recording import Recording
from kernel_ngrc.sources.base import Source, blank, trajectory_names

LYAPUNOV_SAMPLES = 100_000
BLOWN_UP = 1e100
_CHAOS = 15.0  # over those samples. A cycle or a torus gains only about log(samples)


State = dict[str, float | str]  # an expression for each variable


def initial_states(given: State | list[State], variables: list[str]) -> dict[str, State]:
    """Check each trajectory's initial state, and return it under its key in the config."""
    states = {}
    for index, state in enumerate(listed(given)):
        key = f"initial.{index}" if isinstance(given, list) else "initial"
        if unknown := state.keys() - set(variables):
            name = min(unknown)
            raise KeyedError(f"{key}.{name}", f"it has no equation. {suggest(name, variables)}")
        if absent := [name for name in variables if name not in state]:
            raise KeyedError(key, f"give a value for {', '.join(absent)}.")
        states[key] = {name: state[name] for name in variables}
    return states


class Simulation(Source):
    parameters: dict[str, float | str] = Field(default_factory=dict)
    """Named constants. Each may be an expression, such as 8/3, in those before it."""
    samples: PositiveInt = 10_000
    """The length of each trajectory."""
    discard: NonNegativeInt = 0
    """Steps dropped at the start."""
    every: PositiveInt = 1
    """Steps from one sample to the next."""

    @property
    @abstractmethod
    def _names(self) -> list[str]:
        """The names of the columns."""

    @property
    @abstractmethod
    def _initials(self) -> Array:
        """A row of initial values for each trajectory."""

    @property
    def _bundles(self) -> dict[str, list[str]]:
        return {}

    @model_validator(mode="after")
    def _check(self) -> Self:
        count, variables = self._initials.shape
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
        """Read the variables from the state at step k."""
        return state

    def _clock(self) -> Clock:
        return Clock.counting(self.samples)

    def _trajectory(self, initial: Array) -> Array:
        """Simulate the samples. They are NaN after the first that is not finite."""
        values = np.full((self.samples, len(initial)), np.nan)
        state, k = self._start(initial), 0
        for row in range(self.samples):
            steps = self.every if row else self.discard
            self._advance(state, k, steps, initial)
            k += steps
            values[row] = self._observe(state, k)
            if row % 1024 == 0 and not np.isfinite(values[row]).all():
                break
        return values

    def _find_blow_up(self, row: int, initial: Array) -> int:
        """Return the first step whose state is not finite, given the first such sample."""
        state = self._start(initial)
        k = self.discard + (row - 1) * self.every if row else 0
        self._advance(state, 0, k, initial)
        while k < self.discard + row * self.every and abs(self._observe(state, k)).max() < BLOWN_UP:
            self._advance(state, k, 1, initial)
            k += 1
        return k

    def _remedy(self, initial: Array, steps: int) -> str:
        """Say what to do about a trajectory that blew up after so many steps."""
        return (
            "Check the equations and `initial`. "
            "A flow may need a smaller `step` or a stiff `integrator`."
        )

    def record(self) -> list[Recording]:
        initials = self._initials
        return list(map(self._record, initials, trajectory_names(len(initials))))

    def _record(self, initial: Array, name: str) -> Recording:
        values = self._trajectory(initial)
        if not (sound := (np.abs(values) < BLOWN_UP).all(axis=1)).all():
            k = self._find_blow_up(int(sound.argmin()), initial)
            when = f"t = {k * getattr(self, 'step', 1):g}"
            if name:
                when += f" in trajectory {name}"
            raise InputError(
                f"The simulation blew up at {when}, after {k:,} steps. {self._remedy(initial, k)}"
            )
        return Recording(values, self._names, self._clock(), self._bundles, name=name)

    def preview(self) -> list[Recording]:
        names = trajectory_names(len(self._initials))
        return [
            blank(self.samples, self._names, bundles=self._bundles, name=name) for name in names
        ]

    def default_train(self, rows: int) -> int:
        return min(rows // 2, 5000)  # simulated data are free, and chaos needs a long test

    def lyapunov(self, samples: int = LYAPUNOV_SAMPLES) -> float | None:
        initial = self._initials[0]
        state, settled = self._start(initial), self.discard + self.every * samples // 10
        self._advance(state, 0, settled, initial)

        def advance(state: Array, done: int, steps: int) -> Array:
            state = state.copy()
            self._advance(state, settled + done * self.every, steps * self.every, initial)
            return state

        separation = 1e-7 * (float(np.linalg.norm(state)) or 1.0)
        rate = largest_exponent(advance, state, samples, separation)
        return rate / self._clock().step if rate * samples > _CHAOS else None


class Flow(Simulation):
    step: PositiveFloat
    """The integrator's step, in time units."""

    def _clock(self) -> Clock:
        times = (self.discard + self.every * np.arange(self.samples)) * self.step
        return Clock("t", times, self.every * self.step, "time units")
