"""What a series shows before any model is fitted: a period, a drift, and limits it rests on."""

from collections.abc import Sequence
from itertools import combinations
from statistics import fmean

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices

_ROWS = 20_000  # of a trajectory, that are looked at for a period
_SEASONS = 6  # whose likeness counts
_HARMONICS = 4  # the highest that may be mistaken for the period
_AS_GOOD = 0.92  # of the best score: a divisor of the best lag that scores this is the period
_CLOSER = 0.85  # of the change over a harmonic: a multiple that changes less is the period
_DRIFT = 0.15  # of the range, by which the end must lie outside the first half
_OFTEN = 0.25  # of the rows are zero, in an intermittent series
_EVENTS = 6  # the first few, of which two must be the same event. It is no more frequent than that
_SURE = 3.5  # standard errors, which noise seldom reaches at any lag
_CALENDAR = (4, 7, 12, 24, 52)
_LIKELY = 2.5  # and those that it seldom reaches at one of these
NO_STOPS = np.array([[-np.inf], [np.inf]])


def autocorrelation(series: Sequence[Array]) -> Array:
    """Compute the autocorrelation about zero, pooled over trajectories and variables."""
    length = max(map(len, series))
    power = sum((np.abs(np.fft.rfft(x, 2 * length, axis=0)) ** 2).sum(axis=1) for x in series)
    covariance = np.fft.irfft(power)[:length]
    return covariance / (covariance[0] or 1.0)


def _surprises(x: Array) -> Array:
    """Remove a straight trend and what the last value predicts, and tame the outliers."""
    t = np.arange(len(x))[:, None] - (len(x) - 1) / 2
    left = x - x.mean(axis=0) - t * (t * x).sum(axis=0) / (t**2).sum()
    left[:, np.ptp(left, axis=0) <= 1e-9 * np.abs(x).max(axis=0)] = 0.0  # only rounding is left
    memory = (left[1:] * left[:-1]).sum(axis=0) / ((left**2).sum(axis=0) + 1e-300)
    left = left[1:] - np.maximum(memory, 0) * left[:-1]
    tamed = np.tanh(left / (2 * np.abs(left).mean(axis=0) + 1e-300))
    return tamed - tamed.mean(axis=0)


def _prominences(likeness: Array, periods: Indices, rows: int) -> Array:
    """Measure how far the autocorrelation at each period's multiples stands above its surroundings.

    The unit is the standard error of an autocorrelation of so many `rows`.
    """
    sums = np.cumsum(likeness)
    length = periods[:, None]
    multiples = length * np.arange(1, _SEASONS + 1)
    within = multiples <= len(likeness) // 2
    lags = np.where(within, multiples, length)
    around = (sums[lags + length // 2] - sums[lags + length // 2 - length]) / length
    excess = np.where(within, likeness[lags] - around, 0.0).sum(axis=1)
    return excess * np.sqrt(rows / within.sum(axis=1))


def period(series: Sequence[Array], longest: float = np.inf) -> int:
    """Count the rows after which the trajectories repeat themselves, or return 1 if they do not.

    It is the lag at whose multiples the autocorrelation stands out most from the lags around them.
    """
    pieces = [_surprises(x[-_ROWS:]) for x in series if len(x) > 2]
    likeness = autocorrelation(pieces) if pieces else np.zeros(1)
    rising = 1 + int(np.argmax(np.r_[np.diff(likeness) > 0, True]))  # before that it only fades
    periods = np.arange(max(2, rising), int(min(longest, len(likeness) // 2)) + 1)
    prominences = _prominences(likeness, periods, sum(map(len, pieces)))
    scores = {1: _SURE} | dict(zip(periods.tolist(), prominences.tolist(), strict=True))
    best = max(scores, key=scores.__getitem__)
    if best == 1:
        likely = (rows for rows in _CALENDAR if scores.get(rows, 0) > _LIKELY)
        return max(likely, key=scores.__getitem__, default=1)
    # A multiple of the period may score a little better by chance, and so may a strong harmonic.
    divisors = (rows for rows in range(2, best) if best % rows == 0)
    rows = next(
        (divisor for divisor in divisors if scores.get(divisor, 0) > _AS_GOOD * scores[best]), best
    )
    for multiple in range(2 * rows, min(_HARMONICS * rows, max(scores)) + 1, rows):
        if multiple % rows == 0 and _change(series, multiple) < _CLOSER * _change(series, rows):
            rows = multiple
    return rows


def recurrence(rows: Sequence[int], length: int) -> int:
    """Find the gap at which three or more of some rising rows recur, or return 1 if none do.

    They must do so from the start of a series of that `length` to its end, give or take a row.
    """
    marked = {row + slip for row in rows for slip in (-1, 0, 1)}
    for first, second in combinations(rows[:_EVENTS], 2):
        due = range(first, length - 1, gap := second - first)
        if first <= gap and gap > _EVENTS and len(due) > 2 and marked.issuperset(due):
            return gap
    return 1


def event_period(series: Array) -> int:
    """Count the rows after which a rare event comes back, which `period` takes for an outlier."""
    changes = np.diff(series, axis=0, prepend=series[:1])
    changes -= np.median(changes, axis=0)
    rises = (changes > 2 * _SURE * np.median(np.abs(changes), axis=0)).any(axis=1)
    return recurrence(np.flatnonzero(rises).tolist(), len(series))


def _change(series: Sequence[Array], rows: int) -> float:
    """Measure the usual change over so many rows, less any drift, in units of the range."""
    changes = np.concatenate([x[rows:][-_ROWS:] - x[:-rows][-_ROWS:] for x in series])
    sizes = np.abs(changes - changes.mean(axis=0)).mean(axis=0)
    return max(1e-9, float((sizes / (np.ptp(np.concatenate(series), axis=0) + 1e-300)).mean()))


def correlation_length(fields: Array) -> float:
    """Count the sites over which the correlation falls to a half.

    `fields` has shape (n, variables, sites).
    """
    fields = fields[:: 1 + len(fields) // 500]
    scaled = (fields - fields.mean(axis=0)) / (fields.std(axis=0).mean(axis=1)[:, None] + 1e-300)
    likeness = autocorrelation([np.concatenate(scaled).T])
    if not (first := int((likeness < 0.5).argmax())):
        return 0.0
    return float(np.interp(0.5, likeness[[first, first - 1]], [first, first - 1]))


def drifts(series: Sequence[Array]) -> bool:
    """Tell whether most trajectories end well outside the range of their own first half."""

    def leaves(x: Array) -> bool:
        early = x[: (len(x) + 1) // 2]
        late = x[len(x) * 3 // 4 :]
        low, high = np.quantile(late, [0.01, 0.99], axis=0)  # one extreme event is no drift
        above = high - early.max(axis=0)
        below = early.min(axis=0) - low
        return bool((np.maximum(above, below) > _DRIFT * np.ptp(x, axis=0)).any())

    return fmean(map(leaves, series)) > 0.5


def intermittent(series: Sequence[Array]) -> bool:
    """Tell whether some amount is often exactly zero, as rain and the sales of a rare part are."""
    values = np.concatenate(series)
    amounts = (values.min(axis=0) == 0) & (values.max(axis=0) > 0)
    return bool(((values == 0).mean(axis=0)[amounts] > _OFTEN).any())


def stops(series: Sequence[Array]) -> Array:
    """Find each variable's floor and, in a second row, its ceiling. One that it lacks is infinite.

    An extreme is a stop if 1% of the rows, and at least five, lie exactly on it.
    """
    values = np.concatenate(series)
    ends = np.array([values.min(axis=0), values.max(axis=0)])
    resting = (values == ends[:, None]).sum(axis=1) >= max(5, len(values) / 100)
    return np.where(resting, ends, NO_STOPS)
