"""Gives their century to years that are written with two digits."""

import numpy as np

from kernel_ngrc.data.arrays import Indices

LATEST = 2039  # the last year that is assumed. It is fixed, so that results do not change with time


def full_years(short: Indices) -> Indices:
    """Keep the years together, and as late as they can be."""
    distinct = np.unique(short)
    gaps = np.diff(distinct, prepend=distinct[-1] - 100)
    if gaps.max() > 1:
        first = distinct[gaps.argmax()]
        years = first + (short - first) % 100
    else:  # a century or more, which only the order of the rows can tell apart
        years = np.unwrap(short, period=100)
    return np.asarray(years + (LATEST - years.max()) // 100 * 100, np.int64)


def century_note(first: int, last: int) -> str:
    span = f"{first} to {last}" if last > first else str(first)
    return f"its years have two digits, and are taken as {span}. If not, write all four."
