"""A first guess at a vector field, which needs no derivatives of noisy data.

Under a smooth window, the sum of the increments equals the sum of the integrated terms. The window
averages the noise on both sides.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.patterns import autocorrelation
from kernel_ngrc.recurrences.flow import Flow
from kernel_ngrc.solvers.ridge.qr import factorize, solve_triangle

_OVERLAP = 4  # windows cover each row
_WINDOWS_A_TERM = 4  # at least, if the rows allow
_NARROWEST = 2  # rows
_NOISE_SHARE = 0.01  # of the squared change under a window, at most
_DECORRELATED = 0.7  # of its value at lag 1: a window spans twice the lag of this autocorrelation


class Guess(NamedTuple):
    law: Array
    unexplained: Array  # the share of each variable's squared smoothed increments


def _window(width: int) -> Array:
    return np.hanning(width + 2)[1:-1]


def _smoothed(values: Array, width: int) -> Array:
    width = min(width, len(values))
    windows = sliding_window_view(values, width, axis=0)[:: max(1, width // _OVERLAP)]
    return windows @ _window(width)


def _changes(series: Sequence[Array], width: int) -> Array:
    return np.concatenate([_smoothed(np.diff(path, axis=0), width) for path in series])


def _widths(flow: Flow, series: Sequence[Array]) -> Indices:
    """Give each variable the narrowest window in which its change stands out from its noise.

    No window may be long beside the series' own swings.
    """
    likeness = autocorrelation([(path - flow.centre) / flow.spread for path in series])
    lag = int((likeness < _DECORRELATED * likeness[1]).argmax())
    affordable = _OVERLAP * sum(map(len, series)) // (_WINDOWS_A_TERM * flow.law.shape[1])
    width = max(1, min(2 * lag, affordable, max(map(len, series)) // 4))
    widths = np.full(flow.size, width)
    while (width := width // 2) >= _NARROWEST:
        noise = flow.noise * np.sum(np.diff(_window(width), prepend=0, append=0) ** 2)
        widths[noise < _NOISE_SHARE * np.mean(_changes(series, width) ** 2, axis=0)] = width
    return widths


def _integrated(flow: Flow, path: Array, width: int) -> Array:
    starts = path[:-1]
    ends = path[:-1].copy()
    ends[:, : flow.size] = path[1:, : flow.size]
    trapezoids = (flow.terms_at(starts) + flow.terms_at(ends, 1.0)) / 2 * starts[:, -1:]
    return _smoothed(trapezoids, width)


def guesses(flow: Flow, paths: Sequence[Array]) -> list[Guess]:
    """Guess a law of each degree from 0 to that of `flow`, given its guess of the noise."""
    fed = flow.size
    series = [path[:, : flow.size] for path in paths]
    counts = np.cumsum(np.bincount(flow.degrees)).tolist()
    found = [Guess(np.zeros((fed, count)), np.zeros(fed)) for count in counts]
    widths = _widths(flow, series)
    for width in np.unique(widths).tolist():
        alike = widths == width
        changes = _changes(series, width)[:, alike]
        blocks = (_integrated(flow, path, width) for path in paths)
        left, right = np.hsplit(factorize(blocks, changes, counts[-1], ones=False), counts[-1:])
        total = (changes**2).sum(axis=0) + np.finfo(float).tiny
        for count, guess in zip(counts, found, strict=True):
            triangle = np.c_[left[:count, :count], right[:count]]
            guess.law[alike] = solve_triangle(triangle, np.zeros(count), 0.0)
            free = max(1, len(changes) - count) / len(changes)
            guess.unexplained[alike] = (right[count:] ** 2).sum(axis=0) / free / total
    return found
