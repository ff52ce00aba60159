"""The weights of a blend, for each band of leads, from the models' validation errors.

The weights w of a band minimise

    evidence * log(loss(w)) + sum(w log(w / prior))

The loss is a mean, over the starts, of the blend's RMS error in that band. The evidence is the
number of independent errors. So the blend leaves its prior only as far as the errors pay for: a
model that is one of N must gain log(N) more than luck would, and one whose errors are a thousand
times smaller soon stands alone.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.special import rel_entr

from kernel_ngrc.data.arrays import Array, Indices, Mask
from kernel_ngrc.metrics.horizons import doubling
from kernel_ngrc.models.ensemble import Weights

MEMBERS = 8  # at most
_LEAST_SHARE = 0.04  # of a member. Less is not worth its fit
_POWER = 1.5  # of that mean. With 2, one start that has diverged would flatten all the others
_TRUST = 0.95  # the share of the prior that trusted models hold
_GAIN = 0.01  # of a step, at least
_SHARES = np.array([1, 1 / 2, 1 / 4, 1 / 8])  # of the whole, that one step may give to a model


def prior_of(searches: Sequence[str], direct: Mask, trusted: Mask) -> Array:
    """Give the direct models as much as the others, and each search among either as much.

    Any models that are `trusted` then take nearly all of it.
    """
    prior = np.array([1 / searches.count(name) for name in searches])
    for part, share in ((direct, 1 / 2), (trusted, _TRUST)):
        if part.any() and not part.all():
            prior *= np.where(part, share / prior[part].sum(), (1 - share) / prior[~part].sum())
    return np.asarray(prior / prior.sum())


def _moves(weights: Array, allowed: Mask) -> Array:
    """List the weights that are one step away: towards any one model, or without one."""
    single = np.eye(len(weights))
    towards = weights + _SHARES[:, None, None] * (single[allowed] - weights)
    without = (weights * (1 - single))[(weights > 0) & (weights < 1)]
    return np.vstack([*towards, without / without.sum(axis=1, keepdims=True)])


def _descend(products: Array, evidence: float, prior: Array, first: Array, allowed: Mask) -> Array:
    """Take the best step for as long as one gains. `products` are of the errors, by start."""
    weights, least = first, np.inf
    moves = first[None]
    while True:
        squares = np.einsum("smj,mj->sm", moves @ products, moves)
        powers = (np.maximum(squares, 0) ** (_POWER / 2)).mean(axis=0) + np.finfo(float).tiny
        totals = evidence * np.log(powers) / _POWER + rel_entr(moves, prior).sum(axis=1)
        if not totals.min() < least - _GAIN:
            return weights
        weights, least = moves[totals.argmin()], totals.min()
        moves = _moves(weights, allowed)


def fit_weights(
    errors: Array,
    rows: Indices,
    prior: Array,
    trusted: Mask,
    memory: float = np.inf,
    columns: float | None = None,
) -> Weights:
    """Weigh errors of shape (models, starts, steps, d), which are NaN where the truth is unknown.

    `rows` has the row of each start. The steps begin at the `trusted` models, or else at the first.
    If some columns weigh more than others, they are worth only so many `columns`.
    """
    known, bands, lasts = np.isfinite(errors[0, :, :, 0]), [], []
    steps = known.shape[1]
    for low, high in pairwise(dict.fromkeys([0, *doubling(steps), steps])):
        counts = known[:, low:high].sum(axis=1)
        if (used := counts > 0).any():
            flat = np.nan_to_num(errors[:, used, low:high]).reshape(len(errors), used.sum(), -1)
            flat = flat.transpose(1, 0, 2)
            products = flat @ flat.transpose(0, 2, 1) / counts[used, None, None]
            # A forecast's errors stay alike for about its lead, or for the system's memory.
            scored = np.unique((rows[:, None] + np.arange(low, high))[known[:, low:high]])
            evidence = 1 + len(scored) / min(high, memory)
            bands.append((products, float(evidence * (columns or errors.shape[-1]))))
            lasts.append(high)
    allowed = np.ones(len(errors), bool)
    while True:
        begun = trusted & allowed
        if not begun.any():
            begun[allowed.argmax()] = True
        first = begun / begun.sum()
        table = np.array([_descend(*band, prior, first, allowed) for band in bands] or [first])
        weights = Weights(np.array(lasts or [1]), table)
        kept = np.argsort(-weights.shares, kind="stable")[:MEMBERS]
        allowed = np.isin(np.arange(len(errors)), kept) & (weights.shares >= _LEAST_SHARE)
        if not weights.shares[~allowed].any():
            return weights
