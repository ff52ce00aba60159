"""Chooses the columns of a least-squares problem that are worth their price.

A subset costs its squared residual plus the price of each of its columns. The search drops, adds
and swaps one column at a time, since on an attractor a wrong term may nearly equal a right one.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr
from scipy.linalg.lapack import dtrtri

from kernel_ngrc.data.arrays import Array, Mask
from kernel_ngrc.recurrences.flow import Flow
from kernel_ngrc.solvers.ridge.qr import penalize

_FAINTEST = 1e-26  # the ridge that keeps equal columns of unit length apart
_GAIN = 1e-3  # the least that a move must save
_MOVES = (3, 200)  # the bounds on their number, from one start
_MOVING_FLOPS = 3e8  # which sets it, in a large problem


class Subset(NamedTuple):
    chosen: Mask
    weights: Array  # of every column, and 0 for those not chosen
    residual: float  # squared
    cost: float


class Problem:
    """Least squares, from the triangle R of [columns, target]."""

    def __init__(self, triangle: Array) -> None:
        size = len(triangle) - 1
        lengths = np.linalg.norm(triangle[:, :size], axis=0)
        self.lengths = np.where(lengths > 0, lengths, 1.0)
        scaled = penalize(triangle / np.r_[self.lengths, 1.0], np.ones(size), _FAINTEST)
        self.columns = scaled[:, :size]
        self.target = scaled[:, size]

    @property
    def least_residual(self) -> float:
        """The squared residual of all the columns."""
        return float(self.target[-1] ** 2)

    def _factors(self, chosen: Mask) -> tuple[Array, Array]:
        """Return Q and the inverse of R, for the chosen columns."""
        if not chosen.any():
            return np.empty((len(self.target), 0)), np.empty((0, 0))
        q, r = qr(self.columns[:, chosen], mode="economic", check_finite=False)
        return q, dtrtri(r)[0]

    def solve(self, chosen: Mask, prices: Array) -> Subset:
        q, inverse = self._factors(chosen)
        projected = q.T @ self.target
        weights = np.zeros(len(chosen))
        weights[chosen] = inverse @ projected
        residual = float(np.sum((self.target - q @ projected) ** 2))
        return Subset(chosen, weights / self.lengths, residual, residual + prices[chosen].sum())

    def _pruned(self, chosen: Mask, prices: Array) -> Mask:
        """Drop the column that is least worth its price, for as long as any is not."""
        chosen = chosen.copy()
        while chosen.any():
            q, inverse = self._factors(chosen)
            places = np.flatnonzero(chosen)
            weights = inverse @ (q.T @ self.target)
            covariance = inverse @ inverse.T
            fresh = covariance.diagonal().copy()
            # Each drop updates the others' weights, until rounding calls for a new factorisation.
            while (left := chosen[places]).any():
                variances = covariance.diagonal()[left]
                # A column that loses more of its variance to a downdate has lost its digits.
                if not (variances >= 1e-6 * fresh[left]).all():
                    break
                worth = weights[left] ** 2 / variances / prices[places[left]]
                if not worth.min() < 1:
                    return chosen
                weakest = np.flatnonzero(left)[worth.argmin()]
                shares = covariance[weakest] / covariance[weakest, weakest]
                weights = weights - shares * weights[weakest]
                covariance -= np.outer(shares, covariance[weakest])
                chosen[places[weakest]] = False
        return chosen

    def _best_move(self, chosen: Mask, prices: Array) -> Mask | None:
        """Return the cheapest subset that one drop, addition or swap gives, if it is cheaper."""
        q, inverse = self._factors(chosen)
        parts = q.T @ self.columns
        projected = q.T @ self.target
        rest = self.columns - q @ parts
        residual = self.target - q @ projected
        # Row k is the direction that only the k-th chosen column provides. The last drops nothing.
        unit = inverse / np.linalg.norm(inverse, axis=1, keepdims=True)
        unit = np.vstack([unit, np.zeros(len(unit))])
        lost = unit @ projected
        freed = unit @ parts
        dropping = lost**2 - np.r_[prices[chosen], 0.0]
        gains = (residual @ rest + freed * lost[:, None]) ** 2 / (
            (rest**2).sum(axis=0) + freed**2 + _FAINTEST
        )
        adding = np.where(chosen, np.inf, prices - gains)
        changes = dropping[:, None] + np.c_[adding, np.zeros(len(unit))]  # the last adds nothing
        dropped, added = np.unravel_index(changes.argmin(), changes.shape)
        if not changes[dropped, added] < -_GAIN:
            return None
        moved = chosen.copy()
        moved[np.flatnonzero(chosen)[dropped : dropped + 1]] = False
        moved[added : added + 1] = True
        return moved

    def _improved(self, chosen: Mask, prices: Array) -> Subset:
        best = self.solve(self._pruned(chosen, prices), prices)
        affordable = _MOVING_FLOPS // (len(chosen) ** 2 * max(1, best.chosen.sum()))
        for _ in range(int(np.clip(affordable, *_MOVES))):
            moved = self._best_move(best.chosen, prices)
            if moved is None or not (found := self.solve(moved, prices)).cost < best.cost:
                break
            best = found
        return best

    def cheapest(self, starts: list[Mask], prices: Array) -> Subset:
        """Search from each of these subsets, and return the cheapest that is found."""
        return min((self._improved(start, prices) for start in starts), key=lambda move: move.cost)


# Sums that the data conserve, such as S + I + R = 1, and the shortest law that they allow.
#
# Any multiple of such a sum, less its total, can be added to an equation and changes nothing. So
# many laws fit alike, and a search of one term at a time may not get from a long one to the
# shortest. The same holds where a given term is a sum of others, as a prior's equations often are.


_WITHIN_NOISE = 1.5  # times the variance that the noise of observation gives a sum
_EXACT = 1e-9  # of a variable's spread or a term's size, by which rounding may move a sum
_NEGLIGIBLE = 0.05  # of that spread, or of a weight that has been cancelled


def _roundings(weights: Array, spread: Array) -> Iterator[Array]:
    """Yield the weights without their negligible ones, to ever more digits."""
    sizes = np.abs(weights) * spread
    for kept in (weights * (sizes > _NEGLIGIBLE * sizes.max()), weights):
        for digits in range(1, 13):
            yield np.array([float(f"{weight:.{digits}g}") for weight in kept])


def find_sums(flow: Flow, values: Array) -> Array:
    """Find each variable that follows from those before it, within the flow's noise.

    Each row of the result has a weight for every variable, and then their sum.
    """
    centred = values - values.mean(axis=0)
    free = list[int]()
    sums = []

    def holds(weights: Array, place: int) -> bool:
        allowed = _WITHIN_NOISE * weights**2 @ flow.noise + (_EXACT * flow.spread[place]) ** 2
        return bool(
            (centred @ weights).var() <= min(allowed, _NEGLIGIBLE * flow.spread[place] ** 2)
        )

    for place in range(flow.size if len(values) > 2 * flow.size else 0):
        weights = np.eye(flow.size)[place]
        weights[free] = -np.linalg.lstsq(centred[:, free], centred[:, place])[0]
        if not holds(weights, place):
            free.append(place)
            continue
        rounded = (w for w in _roundings(weights, flow.spread) if w[place] and holds(w, place))
        weights = next(rounded, weights)
        totals = values @ weights
        # The total keeps the digits that its noise leaves sure.
        digits = -int(np.ceil(np.log10(totals.std() + _EXACT * flow.spread[place])))
        sums.append(np.r_[weights, round(totals.mean(), digits + 1)])
    return np.reshape(sums, (-1, flow.size + 1))


def _idle_polynomials(flow: Flow) -> Iterator[Array]:
    """Yield the weights of each monomial times each sum less its total, which is always zero."""
    places = {product: place for place, product in enumerate(flow.products) if product is not None}
    for *weights, total in flow.sums:
        for product, place in places.items():
            idle = np.zeros(flow.law.shape[1])
            idle[place] = weights @ flow.offsets[: flow.size] - total
            higher = [tuple(sorted((*product, variable))) for variable in range(flow.size)]
            if all(term in places for term in higher):
                idle[[places[term] for term in higher]] = weights
                yield idle


def _repeated_terms(flow: Flow, path: Array) -> Iterator[Array]:
    """Yield the weights of each given term less the others that sum to it, which is always zero."""
    if not len(flow.terms):
        return
    count = flow.law.shape[1]
    # The columns are drawn apart, so that only what holds off the attractor too is found.
    rows = np.random.default_rng(0).integers(len(path), size=(4 * count, path.shape[1]))
    values = flow.terms_at(np.take_along_axis(path, rows, axis=0))
    sizes = np.linalg.norm(values, axis=0)
    usable = np.isfinite(sizes) & (sizes > 0)
    given = np.array([product is None for product in flow.products])
    others = usable & ~given
    for place in np.flatnonzero(usable & given):
        parts = values[:, others] / sizes[others]
        whole = values[:, place] / sizes[place]
        shares = np.linalg.lstsq(parts, whole)[0]
        if np.linalg.norm(parts @ shares - whole) > _EXACT:
            others[place] = True
            continue
        idle = np.zeros(count)
        idle[others] = -shares * (np.abs(shares) > _EXACT) / sizes[others]
        idle[place] = 1 / sizes[place]
        yield idle


def shortened(flow: Flow, path: Array) -> Flow:
    """Add what is always zero to each equation, for as long as that leaves it fewer terms."""
    idle = [*_idle_polynomials(flow), *_repeated_terms(flow, path)]
    law = flow.law.copy()
    for weights in law if idle else ():
        while True:
            tried = np.array(
                [weights]
                + [
                    weights - weights[k] / p[k] * p
                    for p in idle
                    for k in np.flatnonzero(weights * p)
                ]
            )
            tried[np.abs(tried) < _NEGLIGIBLE * np.abs(weights)] = 0.0
            if not (best := np.count_nonzero(tried, axis=1).argmin()):
                break
            weights[:] = tried[best]
    return replace(flow, law=law)
