"""The stages in which a state-space model is fitted: linear, then with units, then its filter."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil

import numpy as np

from kernel_ngrc.recurrences.state_space import StateSpace
from kernel_ngrc.solvers.hidden.free_run import Machine, Record, descend, subspace_fit

TRIAL_ROWS = 8000  # on which the starts are compared, before the best goes on to all the rows
STARTS = 3
LINEAR_STEPS = 30


def _pieces(records: Sequence[Record]) -> list[Record]:
    pieces: list[Record] = []
    for record in records:
        # No more rows than this share a first state.
        parts = (np.array_split(part, ceil(len(part) / 2000)) for part in record)
        pieces += map(Record._make, zip(*parts, strict=True))
    return pieces


def _whitened(machine: Machine, pieces: Sequence[Record]) -> Machine:
    """Give the same model in a state whose free runs have a mean of 0 and a covariance of 1."""
    states = machine.states
    width = machine.hidden.shape[1]
    path = np.concatenate(machine.paths(pieces))[:, :states]
    mean = path.mean(axis=0)
    variances, axes = np.linalg.eigh((path - mean).T @ (path - mean) / len(path))
    old = axes * np.sqrt(np.maximum(variances, 1e-10 * variances[-1] + 1e-20))
    new = np.linalg.inv(old)
    mixing = machine.mixing.copy()
    hidden = machine.hidden.copy()
    for matrix in (mixing, hidden):
        matrix[:, width - 1] += matrix[:, :states] @ mean
        matrix[:, :states] = matrix[:, :states] @ old
    mixing[:states, width - 1] -= mean
    mixing[:states] = new @ mixing[:states]
    return Machine(mixing, hidden, (machine.firsts - mean) @ new.T)


def _linear(pieces: Sequence[Record], states: int) -> Machine:
    """Start from a short reach and from longer ones, and keep what runs free best."""
    longest = max(len(piece.outputs) for piece in pieces)
    found = []
    for reach in sorted({max(states, min(states * k, longest // 8)) for k in (1, 3, 8)}):
        mixing = subspace_fit(pieces, states, reach)
        start = Machine(mixing, np.empty((0, mixing.shape[1])), np.zeros((len(pieces), states)))
        found.append(descend(start, pieces, 0.0, LINEAR_STEPS))
    return _whitened(min(found, key=lambda machine: machine.misfit(pieces)), pieces)


def _with_units(linear: Machine, units: int, random: np.random.Generator) -> Machine:
    """Add random units that have no effect yet."""
    width = linear.mixing.shape[1]
    hidden = random.standard_normal((units, width)) / np.sqrt(width)
    return Machine(np.pad(linear.mixing, [(0, 0), (0, units)]), hidden, linear.firsts)


def _filter(machine: Machine, pieces: Sequence[Record]) -> StateSpace:
    """Choose the noise of the state, by how well the filter then predicts one row ahead."""
    noise = (machine.errors(pieces) ** 2).mean(axis=0) + 1e-14
    blank = StateSpace(machine.mixing, machine.hidden, noise, 0.0)
    outputs, drivers, measured = max(pieces, key=lambda piece: len(piece.outputs))
    inputs = np.c_[np.where(measured, outputs, np.nan)[:-1], drivers[1:]]
    first = min(2 * machine.states, len(inputs) - 1)

    def misfit(basis: StateSpace) -> float:
        predicted = np.concatenate(list(basis.rows(inputs, first)))
        errors = (outputs[first + 1 :] - predicted) * measured[first + 1 :]
        return float(np.nan_to_num(((errors**2) / noise).sum(), nan=np.inf))

    shares = 10.0 ** np.arange(-6, 4)
    return min((replace(blank, process=float(noise.min() * s)) for s in shares), key=misfit)


def _for_all(machine: Machine, pieces: Sequence[Record], tried: slice) -> Machine:
    """Start each piece that was not `tried` where a free run through the one before it ends."""
    known = dict(zip(range(len(pieces))[tried], machine.firsts, strict=True))
    firsts = []
    state = np.zeros(machine.states)
    for place, piece in enumerate(pieces):
        firsts.append(known.get(place, state))
        drivers = np.vstack([piece.drivers, piece.drivers[-1:]])  # a row more shows the next state
        (path,) = machine._replace(firsts=firsts[-1][None]).paths([piece._replace(drivers=drivers)])
        state = path[-1, : machine.states]
    return machine._replace(firsts=np.array(firsts))


def fit_state_space(
    records: Sequence[Record], states: int, units: int, ridge: float, steps: int, seed: int
) -> StateSpace:
    """Fit the model of `recurrences/state_space.py` to the records, on its free-run error.

    1. The linear start regresses the coming outputs on the past and on the coming drivers. Its
    state is the leading components of what the past adds.
    2. A few draws of random units are tried briefly on some of the pieces, and the best goes on to
    all of them.
    3. The filter gets the noise of the state that predicts the training rows best.
    """
    pieces = _pieces(records)
    every = ceil(sum(len(piece.outputs) for piece in pieces) / TRIAL_ROWS)
    longest = int(np.argmax([len(piece.outputs) for piece in pieces]))
    tried = slice(longest % every, None, every)
    some = pieces[tried]
    random = np.random.default_rng(seed)
    machine = _linear(some, states)
    if units:
        starts = [
            descend(_with_units(machine, units, random), some, ridge, steps // 4)
            for _ in range(STARTS)
        ]
        machine = descend(min(starts, key=lambda start: start.misfit(some)), some, ridge, steps)
    if every > 1:
        machine = descend(_for_all(machine, pieces, tried), pieces, ridge, steps)
    return _filter(_whitened(machine, pieces), pieces)
