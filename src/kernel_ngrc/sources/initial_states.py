"""Where a simulation starts: the states that a config gives, and those that a repeat draws."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.envelope import Envelope
from kernel_ngrc.errors import InputError, KeyedError, suggest
from kernel_ngrc.readers.recording import Recording
from kernel_ngrc.schema.sections import listed

_SHARES = (0.1, 0.5)  # of the way to another state. So far apart, chaotic runs are soon unrelated
_DRAWS = 20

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
    for attempt in range(_DRAWS):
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
