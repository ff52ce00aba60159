"""Sums that the data conserve, such as S + I + R = 1, and the shortest law that they allow.

Any multiple of such a sum, less its total, can be added to an equation and changes nothing. So
many laws fit alike, and a search of one term at a time may not get from a long one to the shortest.
The same holds where a given term is a sum of others, as a prior's equations often are.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.recurrences.flow import Flow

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
