"""What every system that is stepped through time shares: sampling, blow-ups and its exponent."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import product
from math import prod
from typing import Self

import numpy as np
from pydantic import (
    Field,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    ValidationError,
    model_validator,
)

from kernel_ngrc import limits
from kernel_ngrc.analysis.spectrum import (
    MOST_STEPS,
    Spectrum,
    Work,
    largest_exponent,
    lyapunov_spectrum,
    usual_count,
)
from kernel_ngrc.analysis.sweep import Run
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.scaling import Envelope
from kernel_ngrc.data.timeline import Spacing, Timeline
from kernel_ngrc.equations.parser import parameter_values
from kernel_ngrc.errors import InputError, KeyedError, suggest
from kernel_ngrc.limits import require_size
from kernel_ngrc.readers.recording import Recording
from kernel_ngrc.schema import OneOrMore, listed
from kernel_ngrc.sources.base import Source, blank, repeat_seed, trajectory_names

# Where a simulation starts: the states that a config gives, and those that a repeat draws.


_SHARES = (0.1, 0.5)  # of the way to another state. So far apart, chaotic runs are soon unrelated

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


def from_another_state(
    simulate: Callable[[Array, str], Recording],
    initial: Array,
    written: Recording,
    random: np.random.Generator,
) -> Recording:
    """Simulate from a state between `initial` and a random row of the trajectory from there.

    Unlike added noise, that needs no scale, and keeps to what the states obey: a population stays
    positive, and shares still add up to one. A start that blows up, or leaves for another
    attractor, is drawn again at half the distance.
    """
    visited = np.vstack([initial, written.values])
    for attempt in range(20):
        other = written.values[random.integers(len(written.values))]
        share = random.uniform(*_SHARES) / 2**attempt
        with suppress(InputError):
            recording = simulate(initial + share * (other - initial), written.name)
            if Envelope.of(visited).holds(recording.values).all():
                return recording
    raise InputError(
        "Every other initial state that was drawn leaves the range of the given one's trajectory. "
        "Remove `repeats`, and list initial states under `vary`."
    )


LYAPUNOV_SAMPLES = 100_000
BLOWN_UP = 1e100
_MOST_SETTINGS = 1000  # of the parameters
_CHAOS = 15.0  # over those samples. A cycle or a torus gains only about log(samples)


class Simulation(Source):
    parameters: dict[str, OneOrMore[float | str]] = Field(default_factory=dict)
    """Named constants, or expressions in those before. A list gives a trajectory for each value."""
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

    @property
    def varied(self) -> list[str]:
        return [name for name, value in self.parameters.items() if isinstance(value, list)]

    @property
    def constants(self) -> dict[str, float | str]:
        """The parameters of its first trajectory."""
        return {name: self._values(name)[0] for name in self.parameters}

    def _values(self, name: str) -> list[float | str]:
        value = self.parameters[name]
        return value if isinstance(value, list) else [value]

    def at(self, values: Mapping[str, float | str]) -> Self:
        """Return the same system with one value of each parameter: that given, or the first."""
        return self.changed(parameters=self.constants | dict(values))

    @cached_property
    def _variants(self) -> list[Self]:
        """The system at each combination of its parameters' values."""
        combinations = product(*map(self._values, self.varied))
        return [
            self.at(dict(zip(self.varied, combination, strict=True)))
            for combination in combinations
        ]

    def _check_variants(self) -> None:
        for name in self.varied:
            values = self._values(name)
            if len(set(values)) < len(values):
                raise KeyedError(f"parameters.{name}", "a value is listed twice. Remove one.")
            if name in self._names:
                raise KeyedError(f"parameters.{name}", "a column has that name. Rename it.")
        try:
            assert self._variants
        except ValidationError as error:
            reason = error.errors()[0]["msg"].removeprefix("Value error, ")
            raise KeyedError("parameters", f"with one of the listed values, {reason}") from None

    @model_validator(mode="after")
    def _check(self) -> Self:
        count, variables = self._initials.shape
        settings = prod(len(self._values(name)) for name in self.varied)
        if settings > _MOST_SETTINGS:
            problem = (
                f"the lists have {settings:,} combinations, and the limit is {_MOST_SETTINGS:,}."
            )
            raise KeyedError("parameters", f"{problem} List fewer values.")
        count *= settings
        require_size(count * self.samples, variables, "samples")
        if (steps := count * (self.discard + self.every * self.samples)) > limits.INTEGRATOR_STEPS:
            raise KeyedError(
                "samples",
                f"that takes {steps:,} steps, and the limit is {limits.INTEGRATOR_STEPS:,}. "
                "Lower `samples`, `every` or `discard`.",
            )
        if self.varied:
            self._check_variants()
        return self

    def _advance(self, state: Array, start: int, steps: int, initial: Array) -> None:
        """Move `state` on, in place, from step `start` of the trajectory from `initial`."""
        self._sample(state, start, steps, np.empty((1, len(initial))), initial)

    def _start(self, initial: Array) -> Array:
        return initial.copy()

    def _observe(self, state: Array, k: int) -> Array:
        """Read the variables from the state at step k."""
        return state

    def _timeline(self) -> Timeline:
        return Timeline.counting(self.samples)

    def _sample(self, state: Array, start: int, every: int, samples: Array, initial: Array) -> None:
        """Move it on as `_advance` does, and fill a row of `samples` after `every` steps."""
        raise NotImplementedError  # an `sde` moves only at random

    def _trajectory(self, initial: Array, name: str) -> Array:
        """Simulate the samples. After one that is not finite, they mean nothing."""
        values = np.full((self.samples, len(initial)), np.nan)
        state = self._start(initial)
        self._advance(state, 0, self.discard, initial)
        values[0] = self._observe(state, self.discard)
        self._sample(state, self.discard, self.every, values[1:], initial)
        return values

    def compiled(self) -> Self | None:
        """Return the same system with an integrator that suits long runs, if there is one."""
        return self

    def settled(self) -> Array:
        """Return the whole state at the end of its first trajectory."""
        initial = self._initials[0]
        state = self._start(initial)
        self._advance(state, 0, self.discard + self.every * self.samples, initial)
        return state

    def run(self, state: Array, done: int, samples: int) -> tuple[Array, Array]:
        """Go on from a state that lies `done` samples after the `settled` one.

        It returns the last state, and the samples on the way.
        """
        state = state.copy()
        values = np.full((samples, len(self._names)), np.nan)
        start = self.discard + self.every * (self.samples + done)
        self._sample(state, start, self.every, values, self._initials[0])
        return state, values

    @property
    def sample_flops(self) -> float:
        """Roughly the work of one sample."""
        # One step of one variable takes as long as 600 flops.
        return 600.0 * self.every * len(self._names)

    def _remedy(self, initial: Array, steps: int) -> str:
        """Say what to do about a trajectory that blew up after so many steps."""
        return (
            "Check the equations and `initial`. "
            "A flow may need a smaller `step` or a stiff `integrator`."
        )

    def _of_variants(self, record: Callable[[Self], list[Recording]]) -> list[Recording]:
        """Gather each variant's recordings, with a column for each parameter that is varied."""
        recordings = []
        for variant in self._variants:
            values = parameter_values(variant.constants)
            setting = [values[name] for name in self.varied]
            title = ", ".join(f"{name}={values[name]:.12g}" for name in self.varied)
            try:
                recordings += [
                    recording.with_constants(self.varied, setting, title)
                    for recording in record(variant)
                ]
            except InputError as error:
                raise InputError(f"At {title}: {error}") from None
        return recordings

    def record(self) -> list[Recording]:
        if self.varied:
            return self._of_variants(type(self).record)
        return list(map(self._record, self._initials, trajectory_names(len(self._initials))))

    @property
    def redraws(self) -> bool:
        return True

    def redrawn(self, repeat: int) -> list[Recording]:
        if repeat == 1:
            return self.record()
        if self.varied:
            return self._of_variants(lambda variant: variant.redrawn(repeat))
        random = np.random.default_rng(repeat_seed(0, repeat, "source"))
        pairs = zip(self._initials, self.record(), strict=True)
        return [from_another_state(self._record, *pair, random) for pair in pairs]

    def _record(self, initial: Array, name: str) -> Recording:
        values = self._trajectory(initial, name)
        if not (sound := (np.abs(values) < BLOWN_UP).all(axis=1)).all():
            k = self.discard + self.every * int(sound.argmin())
            when = f"t = {k * getattr(self, 'step', 1):g}"
            if name:
                when += f" in trajectory {name}"
            raise InputError(
                f"The simulation blew up by {when}, within {k:,} steps. {self._remedy(initial, k)}"
            )
        return Recording(values, self._names, self._timeline(), self._bundles, name=name)

    def preview(self) -> list[Recording]:
        if self.varied:
            return self._of_variants(type(self).preview)
        names = trajectory_names(len(self._initials))
        return [
            blank(self.samples, self._names, bundles=self._bundles, name=name) for name in names
        ]

    def default_train(self, rows: int) -> int:
        return min(rows // 2, 5000)  # simulated data are free, and chaos needs a long test

    def lyapunov(self, samples: int = LYAPUNOV_SAMPLES) -> float | None:
        if self.stochastic:
            return None
        initial = self._initials[0]
        state = self._start(initial)
        settled = self.discard + self.every * samples // 10
        self._advance(state, 0, settled, initial)

        def advance(state: Array, done: int, steps: int) -> Array:
            state = state.copy()
            self._advance(state, settled + done * self.every, steps * self.every, initial)
            return state

        separation = 1e-7 * (float(np.linalg.norm(state)) or 1.0)
        rate = largest_exponent(advance, state, samples, separation)
        return rate / self._timeline().step if rate * samples > _CHAOS else None


class Flow(Simulation):
    step: PositiveFloat
    """The integrator's step, in time units."""

    def _timeline(self) -> Timeline:
        times = (self.discard + self.every * np.arange(self.samples)) * self.step
        return Timeline(times, "numbers", "t", Spacing(self.every * self.step))


# What a system's own equations say, to set beside what its models say.


def simulation_at(source: Source, setting: dict[str, float]) -> Simulation | None:
    """Return the source at those of the values that are its parameters, if it can run for long."""
    if not isinstance(source, Simulation) or source.stochastic:
        return None
    return source.at({name: setting[name] for name in source.varied if name in setting}).compiled()


def true_spectrum(system: Simulation, count: int | None) -> Spectrum:
    """Find the exponents per sample, on the run that follows its first trajectory."""
    state = system.settled()
    variables = len(system.preview()[0].names)
    count = min(count or usual_count(variables, variables, state.size), state.size)
    nudges = np.full(state.shape, 1e-6 * (np.abs(state).max() or 1.0))

    def advance(state: Array, done: int, steps: int) -> Array:
        return system.run(state, done, steps)[0]

    return lyapunov_spectrum(advance, state, nudges, count, MOST_STEPS, Work(system.sample_flops))


def true_run(system: Simulation, parameter: str, columns: list[str]) -> Run:
    """Make the function by which a sweep runs the equations, and sees these columns."""
    places = list(map(system.preview()[0].names.index, columns))

    def run(value: float, state: Array, done: int, steps: int) -> tuple[Array, Array]:
        try:
            state, samples = system.at({parameter: value}).run(state, done, steps)
        except ValidationError:  # the equations mean nothing there, as with too short a delay
            return state, np.full((steps, len(places)), np.nan)
        return state, samples[:, places]

    return run
