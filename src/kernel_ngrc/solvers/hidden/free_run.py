"""Levenberg and Marquardt's descent on the free-run error of a state-space model.

Each piece of the data has a first state of its own. An output's errors count by their independent
part, so the decay of the units' weights holds on a short or noisy record, and fades on a long one.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import cho_factor, cho_solve

from kernel_ngrc.data.arrays import Array, Mask
from kernel_ngrc.recurrences.state_space import run_free, sensitivities

# A first linear state-space model, from regressions alone, and how one is kept stable.


RADIUS = 1 - 1e-6  # of the poles, at most. An integrator lies as near to 1 as that


class Record(NamedTuple):
    """Successive rows, in standard units."""

    outputs: Array
    drivers: Array
    measured: Mask  # of the outputs. The others are filled in


def stabilized(mixing: Array, states: int) -> Array:
    """Pull any poles of the linear part that lie outside the unit circle just inside it."""
    poles, modes = np.linalg.eig(mixing[:states, :states])
    if np.abs(poles).max() <= RADIUS:
        return mixing
    shrunk = poles / np.maximum(1, np.abs(poles) / RADIUS)
    mixing = mixing.copy()
    moved = ((modes * shrunk) @ np.linalg.pinv(modes)).real
    # Where poles nearly coincide their modes are inexact, and this makes sure.
    mixing[:states, :states] = moved / max(1, np.abs(np.linalg.eigvals(moved)).max() / RADIUS)
    return mixing


def _regress(inputs: Array, targets: Array) -> Array:
    squares = inputs.T @ inputs
    squares[np.diag_indices_from(squares)] += 1e-12 * np.trace(squares)
    return np.asarray(np.linalg.solve(squares, inputs.T @ targets))


def subspace_fit(records: Sequence[Record], states: int, reach: int) -> Array:
    """Return the `mixing` of a stable linear model. Some record must be over 2 * `reach` rows long.

    The next `reach` outputs are regressed on as many past rows, and on the coming drivers. The
    state is the leading components of what the past adds.
    """
    pasts = []
    drivers = []
    outputs = []
    for record in (record for record in records if len(record.outputs) > 2 * reach):
        y, u = (sliding_window_view(part, 2 * reach, axis=0) for part in record[:2])
        pasts.append(np.hstack([y[..., :reach], u[..., :reach]]).reshape(len(y), -1))
        drivers.append(u[..., reach:])
        outputs.append(y[..., reach:])
    ends = np.cumsum(list(map(len, pasts))) - 1
    past, coming, wanted = map(np.concatenate, (pasts, drivers, outputs))
    count = len(past)
    inputs = np.c_[past, coming.reshape(count, -1), np.ones(count)]
    foreseen = past @ _regress(inputs, wanted.reshape(count, -1))[: past.shape[1]]
    foreseen -= foreseen.mean(axis=0)
    variances, axes = np.linalg.eigh(foreseen.T @ foreseen / count)
    spreads = np.sqrt(np.maximum(variances, 1e-14 * variances[-1] + 1e-300))
    path = foreseen @ (axes / spreads)[:, ::-1][:, :states]
    now = np.setdiff1d(np.arange(count), ends)
    inputs = np.c_[path[now], coming[now, :, 0], np.ones(len(now))]
    mixing = _regress(inputs, np.c_[path[now + 1], wanted[now, :, 0]]).T
    return stabilized(np.ascontiguousarray(mixing), states)


_TINY = 1e-24  # a variance that is rounding


class Machine(NamedTuple):
    mixing: Array
    hidden: Array
    firsts: Array  # the first state of each piece

    @property
    def states(self) -> int:
        return int(self.firsts.shape[1])

    @property
    def weights(self) -> Array:
        return np.concatenate([self.mixing.ravel(), self.hidden.ravel()])

    @property
    def of_units(self) -> Array:
        """1 for each of the `weights` that leads into or out of a unit, and 0 for the others."""
        linear = np.arange(self.mixing.shape[1]) < self.hidden.shape[1]
        return np.concatenate([np.tile(~linear, len(self.mixing)), np.ones(self.hidden.size)])

    def poles(self) -> tuple[Array, Array]:
        """Return the size of each pole of the linear part, and its slopes in the `weights`."""
        poles, modes = np.linalg.eig(self.mixing[: self.states, : self.states])
        slopes = np.zeros((self.states, *self.mixing.shape))
        turned = np.exp(-1j * np.angle(poles))[:, None] * np.linalg.pinv(modes)
        slopes[:, : self.states, : self.states] = np.einsum("pi,jp->pij", turned, modes).real
        return np.abs(poles), np.pad(
            slopes.reshape(self.states, -1), [(0, 0), (0, self.hidden.size)]
        )

    def moved(self, step: Array, firsts: Array) -> Self:
        mixing, hidden = np.split(self.weights + step, [self.mixing.size])
        mixing = stabilized(mixing.reshape(self.mixing.shape), self.states)
        return type(self)(mixing, hidden.reshape(self.hidden.shape), self.firsts + firsts)

    def paths(self, pieces: Sequence[Record]) -> list[Array]:
        """Run free through each piece, and return its states beside its outputs."""
        found = [np.empty((len(piece.drivers), len(self.mixing))) for piece in pieces]
        for piece, first, path in zip(pieces, self.firsts, found, strict=True):
            run_free(self.mixing, self.hidden, first, piece.drivers, path)
        return found

    def errors(self, pieces: Sequence[Record]) -> Array:
        """Return the errors of all the pieces, end to end. They are 0 where nothing is measured."""
        each = zip(pieces, self.paths(pieces), strict=True)
        return np.concatenate(
            [(piece.outputs - path[:, self.states :]) * piece.measured for piece, path in each]
        )

    def misfit(self, pieces: Sequence[Record]) -> float:
        """Sum the logs of the outputs' squared errors."""
        total = np.log((self.errors(pieces) ** 2).mean(axis=0) + _TINY).sum()
        return float(total) if np.isfinite(total) else np.inf


def _trust(errors: Array) -> Array:
    """Weigh each output by its errors' variance, times the rows for which they stay alike."""
    variance = (errors**2).mean(axis=0) + _TINY
    likeness = np.clip((errors[1:] * errors[:-1]).mean(axis=0) / variance, 0, 1 - 1 / len(errors))
    return np.sqrt((1 - likeness) / (1 + likeness) / variance)


class _Equations(NamedTuple):
    """The normal equations of a step, in the weights and in each piece's first state."""

    squares: Array
    pull: Array
    crossed: Array  # shape (pieces, states, weights)
    own_squares: Array
    own_pull: Array

    @classmethod
    def at(
        cls, machine: Machine, pieces: Sequence[Record], errors: Array, trust: Array, decay: Array
    ) -> Self:
        size = len(decay)
        own = []
        total = np.zeros((size + machine.states + 1,) * 2)
        done = 0
        room = np.empty((max(piece.outputs.size for piece in pieces), len(total)))
        for piece, first in zip(pieces, machine.firsts, strict=True):
            rows = room[: piece.outputs.size]
            weights = piece.measured * trust
            sensitivities(machine.mixing, machine.hidden, first, piece.drivers, weights, rows)
            rows[:, -1] = (errors[done : done + len(weights)] * trust).ravel()
            done += len(weights)
            products = rows.T @ rows
            total += products
            own.append(products[size:-1].copy())
        blocks = np.array(own)
        return cls(
            total[:size, :size] + np.diag(decay),
            total[:size, -1] - decay * machine.weights,
            blocks[..., :size],
            blocks[..., size:-1],
            blocks[..., -1],
        )

    def step(self, damping: float, poles: Array, slopes: Array) -> tuple[Array, Array]:
        """Eliminate the first states, so that the work is linear in the number of pieces.

        A pole that would leave the unit circle slides along it instead.
        """
        size = len(self.pull)
        states = self.own_pull.shape[1]
        own = np.linalg.inv(self.own_squares + damping * np.eye(states))
        through = (own @ self.crossed).reshape(-1, size)
        crossed = self.crossed.reshape(-1, size)
        squares = self.squares + damping * np.eye(size) - crossed.T @ through
        factor = cho_factor(squares, check_finite=False)
        step = cho_solve(factor, self.pull - through.T @ self.own_pull.ravel(), check_finite=False)
        if (leaving := poles + slopes @ step > RADIUS).any():
            slopes = slopes[leaving]
            room = RADIUS - poles[leaving]
            ways = cho_solve(factor, slopes.T, check_finite=False)
            step += ways @ np.linalg.lstsq(slopes @ ways, room - slopes @ step, rcond=1e-10)[0]
        return step, (own @ (self.own_pull - self.crossed @ step)[..., None])[..., 0]


def descend(machine: Machine, pieces: Sequence[Record], ridge: float, steps: int) -> Machine:
    """Lower |trust * errors|^2 + ridge |weights of the units|^2, in up to so many steps.

        (J'J + damping I) step = -gradient

    The linear part is stable after each step.
    """
    decay = ridge * machine.of_units
    errors = machine.errors(pieces)
    damping = 0.0
    slow = 0

    def loss(machine: Machine, errors: Array) -> float:
        return float(((errors * trust) ** 2).sum() + decay @ machine.weights**2)

    for _ in range(steps):
        trust = _trust(errors)
        equations = _Equations.at(machine, pieces, errors, trust, decay)
        least = loss(machine, errors)
        damping = damping or 1e-3 * float(np.median(equations.squares.diagonal())) + 1
        poles = machine.poles()
        # Each try takes a shorter step.
        for _ in range(12):
            try:
                tried = machine.moved(*equations.step(damping, *poles))
                if (reached := loss(tried, its_errors := tried.errors(pieces))) < least:
                    break
            except np.linalg.LinAlgError:
                pass
            damping *= 4
        else:
            break
        machine = tried
        errors = its_errors
        damping = damping / 3
        slow = slow + 1 if least - reached < 1e-4 * least else 0
        if slow == 5:
            break
    return machine
