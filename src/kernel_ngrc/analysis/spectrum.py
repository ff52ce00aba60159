"""Lyapunov exponents of any deterministic map: the largest alone, or the whole spectrum."""

from collections.abc import Callable
from math import inf, log, nan
from typing import NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array

# The largest Lyapunov exponent of any deterministic map, by following two close trajectories.


# advance(state, done, steps) is the state `steps` later. `done` steps came before.
Advance = Callable[[Array, int, int], Array]


def largest_exponent(advance: Advance, state: Array, steps: int, separation: float) -> float:
    """Return the growth rate per step (Benettin's method), or NaN if the trajectory blows up.

    The first tenth of the steps only turns the perturbation towards the fastest direction.
    """
    random = np.random.default_rng(0)
    offset = random.standard_normal(state.shape)
    done = 0
    interval = 1
    growth = 0.0
    counted = 0
    while done < steps:
        other = advance(state + offset * (separation / np.linalg.norm(offset)), done, interval)
        state = advance(state, done, interval)
        if not np.isfinite(state).all():
            return nan
        done = done + interval
        offset = other - state
        distance = float(np.linalg.norm(offset))
        if not 0 < distance < inf:  # the two merged, or the second fell off the edge of a map
            offset = random.standard_normal(state.shape)
            continue
        gained = log(distance / separation)
        if done - interval >= steps / 10:
            growth = growth + gained
            counted = counted + interval
        # Renormalise as seldom as keeps the separation small and well above rounding.
        if abs(gained) > 3:
            interval = max(1, interval // 2)
        elif abs(gained) < 1 and interval < steps / 100:
            interval *= 2
    return growth / counted if counted else nan


# The Lyapunov spectrum of any deterministic map, by finite differences and QR factorisations.
#
# An orthonormal set of small perturbations is carried over a few steps, and made orthonormal again.
# The logarithms of the diagonal of R are what each direction has gained.


_BATCHES = 10  # of a run, whose scatter gives the uncertainty
_GAINS = (2.0, 5.0)  # e-folds between the directions, at which a round aims
_LOST = 8.0  # e-folds. A round that gains more may have lost the weakest, so it is made shorter
_USUAL_COUNT = (12, 64)  # exponents, at most: of a long window, and of many variables

# A run whose length is not given
MOST_STEPS = 200_000
_ENOUGH = (3000, 20_000)  # rounds and steps, of which it needs both


class Spectrum(NamedTuple):
    """The exponents of a run, per step."""

    batches: Array  # those of each stretch of the run, with the largest mean first
    steps: int
    size: int  # of the whole state

    @property
    def exponents(self) -> Array:
        return self.batches.mean(axis=0)

    @property
    def errors(self) -> Array:
        """The standard errors that come from the length of the run."""
        return self.batches.std(axis=0, ddof=1) / np.sqrt(len(self.batches))

    def led_by(self, other: "Spectrum") -> "Spectrum":
        """Take the leading exponents from another run."""
        batches = np.c_[other.batches, self.batches[:, other.batches.shape[1] :]]
        return Spectrum(_ordered(batches), other.steps, self.size)

    def with_zeros(self, zeros: int, count: int) -> "Spectrum":
        """Add so many exponents of 0, and keep the largest `count`."""
        batches = _ordered(np.pad(self.batches, [(0, 0), (0, zeros)]))
        return Spectrum(batches[:, :count], self.steps, self.size + zeros)

    def dimension(self) -> tuple[float, float]:
        """Return the Kaplan-Yorke dimension, and its standard error by the jackknife.

        An exponent within two errors of zero counts as zero, so that a cycle has dimension 1. A
        flow has one such. Each further one may be a weak contraction, and adds 1 to the error.
        """
        signed = np.abs(self.exponents) > 2 * self.errors
        count = len(self.batches)
        others = (self.batches.sum(axis=0) - self.batches) / (count - 1)
        each = [kaplan_yorke(exponents * signed, self.size) for exponents in others]
        error = float(np.std(each) * np.sqrt(count - 1) + max(0, (~signed).sum() - 1))
        return kaplan_yorke(self.exponents * signed, self.size), error


def kaplan_yorke(exponents: Array, size: int) -> float:
    """Find the dimension of a volume that neither grows nor shrinks, in a state of that size.

    It is NaN if there are too few exponents to tell.
    """
    sums = np.r_[0.0, np.cumsum(exponents)]
    if not np.isfinite(exponents).all() or (sums[-1] >= 0 and len(exponents) < size):
        return nan
    whole = int((sums >= 0).sum()) - 1
    return whole if whole == len(exponents) else whole + float(sums[whole] / -exponents[whole])


def usual_count(variables: int, window: int, size: int) -> int:
    """Choose how many exponents to find, given the numbers in a window and in the whole state."""
    most = min(max(variables, _USUAL_COUNT[0]), _USUAL_COUNT[1])
    # A few variables with a memory may stand for more, and so get four.
    return min(size, most, window if variables > 2 else max(window, 4))


class Work(NamedTuple):
    """What a call of `advance` takes."""

    step_flops: float
    replayed: int = 0  # steps, before the first new one

    def is_enough(self, count: int, rounds: int, steps: int) -> bool:
        # Python takes about as long around one call as 2e5 flops do.
        flops = rounds * 2e5 + (steps + rounds * self.replayed) * self.step_flops
        # 3e10 flops are a few seconds.
        spent = (2 * count + 1) * flops > 3e10 and rounds >= 300
        return spent or (rounds >= _ENOUGH[0] and steps >= _ENOUGH[1])


def lyapunov_spectrum(
    advance: Advance, state: Array, nudges: Array, count: int, steps: int, work: Work | None = None
) -> Spectrum:
    """Find the largest exponents, which are NaN if the run blows up.

    `nudges` holds a small change for each entry of the state. Given the `work`, the run stops
    early once it has told or taken enough.
    """
    frame = np.linalg.qr(np.random.default_rng(0).standard_normal((state.size, count)))[0]
    ends = [0]
    totals = [np.zeros(count)]
    interval = 1
    while (done := ends[-1]) < steps and not (work and work.is_enough(count, len(ends), done)):
        interval = min(interval, steps - done)
        moves = frame.T.reshape(count, *state.shape) * nudges
        ahead = [advance(state + move, done, interval) for move in moves]
        behind = [advance(state - move, done, interval) for move in moves]
        moved = (np.subtract(ahead, behind) / (2 * nudges)).reshape(count, -1).T
        turned = frame
        gains = np.zeros(count)
        if np.isfinite(moved).all():  # it is not where a neighbour fell off the edge of a map
            turned, triangle = np.linalg.qr(moved)
            gains = np.log(np.maximum(np.abs(np.diag(triangle)), np.finfo(float).eps))
        spread = float(np.ptp(np.r_[0.0, gains]))
        if spread <= _LOST or interval == 1:
            state = advance(state, done, interval)
            frame = turned
            if not np.isfinite(state).all():
                return Spectrum(np.full((_BATCHES, count), nan), done, state.size)
            ends.append(done + interval)
            totals.append(totals[-1] + gains)
        interval = _next_interval(interval, spread, done)
    return Spectrum(_batches(np.array(ends), np.array(totals)), ends[-1], state.size)


def _next_interval(interval: int, spread: float, done: int) -> int:
    if spread > _GAINS[1]:
        return max(1, interval // 2)
    if spread < _GAINS[0] and interval < 0.02 * done:
        return 2 * interval
    return interval


def _batches(ends: Array, totals: Array) -> Array:
    """Part the gains, which are summed up to each of the `ends`, into stretches of equal length."""
    # The first tenth of a run only turns the perturbations towards their directions.
    edges = np.linspace(0.1 * ends[-1], ends[-1], _BATCHES + 1)
    summed = np.transpose([np.interp(edges, ends, total) for total in totals.T])
    return _ordered(np.diff(summed, axis=0) / np.diff(edges)[:, None])


def _ordered(batches: Array) -> Array:
    means = np.nan_to_num(batches.mean(axis=0), nan=np.inf)
    return batches[:, np.argsort(-means, kind="stable")]
