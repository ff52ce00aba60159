"""Values that were not measured: the codes that stand for them, and what fills them in."""

import numpy as np
from numpy.typing import ArrayLike

from kernel_ngrc.data.arrays import Array, Mask

TURN = 360.0  # degrees

_NINES = [10.0**digits - last for digits in range(2, 8) for last in (1, 0.1, 0.01, 0.001)]
_FILL_VALUES = [32767, 32768, 1e20, 1e30, 1e35, 1e36, 9.96921e36, 1e37, 1e38, 3.4028235e38]
CODES = np.outer([1, -1], _NINES + _FILL_VALUES).astype(np.float32).ravel()

CODE_VALUES = {*CODES.tolist(), *map(float, CODES.astype(str))}  # in either precision
_FEWEST_LEVELS = 5  # of a column. Fewer are the settings of a switch, which may well be 99


def is_among(values: Array, codes: ArrayLike) -> Mask:
    """Compare in single precision, as which a code may have been stored."""
    with np.errstate(over="ignore"):
        return np.isin(values.astype(np.float32), np.asarray(codes, np.float32))


def find_codes(values: Array, usual: Array) -> Mask:
    """Mark the unmistakable codes, such as -999, that lie far outside the `usual` rows' values."""
    coded = is_among(values, CODES)
    for column in np.flatnonzero(coded.any(axis=0)):
        own = values[:, column]
        rest = usual[:, column]
        rest = np.unique(rest[np.isfinite(rest) & ~is_among(rest, CODES)])
        low, high = rest[[0, -1]] if len(rest) else (0, 0)
        gaps = np.maximum(low - own, own - high)
        far = (gaps > np.abs(own) / 2) & ((gaps > (high - low) / 2) | ((own < 0) & (low >= 0)))
        coded[:, column] &= far
        # A lone 99 may be a high value.
        is_sure = coded[:, column].sum() > 1 or np.abs(own) > 100
        coded[:, column] &= (own < -100) | (is_sure & (len(rest) >= _FEWEST_LEVELS))
    return coded


def wraps(paths: list[Array]) -> Mask:
    """Mark the columns that clearly wrap at 360: they keep to one turn, and cross its ends."""
    values = np.concatenate(paths)
    low = np.where(values.min(axis=0) < 0, -TURN / 2, 0.0)
    within = ((low <= values) & (values <= low + TURN)).all(axis=0)
    turns = np.abs(np.concatenate([np.diff(path, axis=0) for path in paths])) / TURN
    across = (turns > 0.9).sum(axis=0)
    halfway = (np.abs(turns - 0.5) < 0.05).sum(axis=0)
    return within & (across > 1 + 2 * halfway)


def bridged(values: Array, times: Array | None = None, angles: Mask | None = None) -> Array:
    """Fill each column's NaNs by straight lines in time. At an end, the nearest value holds.

    One of the `angles`, or a column that clearly wraps, is filled the short way round. A column
    with no value at all stays as it is.
    """
    values, holes = np.array(values, order="C"), np.isnan(values)
    times = np.arange(len(values), dtype=float) if times is None else times
    for column in np.flatnonzero(holes.any(axis=0) & ~holes.all(axis=0)):
        hole = holes[:, column]
        known = values[~hole, column]
        if wraps([known[:, None]])[0] or (angles is not None and angles[column]):
            least = -TURN / 2 if known.min() < 0 else 0.0
            turned = np.interp(times[hole], times[~hole], np.unwrap(known, period=TURN))
            values[hole, column] = (turned - least) % TURN + least
        else:
            values[hole, column] = np.interp(times[hole], times[~hole], known)
    return values


def measured_span(values: Array) -> tuple[int, int]:
    """Return the first row and the stop of the stretch that all the columns cover."""
    holes = np.isnan(values)
    if not holes.any():
        return 0, len(values)
    return int(holes.argmin(axis=0).max()), len(holes) - int(holes[::-1].argmin(axis=0).max())
