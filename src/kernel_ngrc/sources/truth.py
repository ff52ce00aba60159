"""What a system's own equations say, to set beside what its models say."""

import numpy as np
from pydantic import ValidationError

from kernel_ngrc.analysis.spectrum import MOST_STEPS, Spectrum, Work, lyapunov_spectrum, usual_count
from kernel_ngrc.analysis.sweep import Run
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.sources.base import Source
from kernel_ngrc.sources.simulation import Simulation

_NUDGE = 1e-6  # of the state's size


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
    nudges = np.full(state.shape, _NUDGE * (np.abs(state).max() or 1.0))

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
