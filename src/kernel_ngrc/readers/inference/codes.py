"""Finds numbers that probably stand for a missing value, such as -9999."""

from itertools import product

import numpy as np

from kernel_ngrc.data.arrays import Array

_SENTINELS = (-99, -99.9, -99.99, -999, -999.9, -9999, -99999)  # suspect even if they come once
_FAR = 1.5  # times the width of the other values lies between those and a code
_FEWEST_OTHERS = 5  # different values. Fewer are the levels of a switch or a small count
_MOST_CODES = 2  # at each end


def _recurring_far_out(values: Array) -> list[float]:
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    could_be_code = (counts > 1) & (distinct != 0)  # a floor of zeros is no code
    found: list[float] = []
    for low, high in product(range(_MOST_CODES + 1), repeat=2):
        stop = len(distinct) - high
        if stop - low < _FEWEST_OTHERS or low + high <= len(found):
            continue
        outer = [*range(low), *range(stop, len(distinct))]
        codes, least, most = distinct[outer], distinct[low], distinct[stop - 1]
        far = np.maximum(least - codes, codes - most) > _FAR * (most - least)
        if (far & could_be_code[outer]).all():
            found = codes.tolist()
    return found


def suspect_codes(values: Array) -> list[float]:
    """List the values that are well-known codes, or that recur exactly, far outside the rest."""
    known = [code for code in _SENTINELS if code in values and np.nanmedian(values) > code / 2]
    return sorted({*known, *_recurring_far_out(values)})


def code_note(name: str, values: Array) -> str:
    """Write a note of a column's suspect codes, if it has any."""
    if not (codes := suspect_codes(values)):
        return ""
    listed = " and ".join(f"{code:.10g}" for code in codes)
    return f"'{name}' holds {listed}. If that means missing, set `missing_values`."
