"""Numbers that stand for a missing value, such as -9999: those that are listed, and likely ones."""

import re
from collections.abc import Sequence
from itertools import product

import numpy as np

from kernel_ngrc.data.arrays import Array, Mask

_NINES = re.compile(r"-?99+(\.9+)?")
_FAR = 1.5  # times the width of the other values lies between those and any code
_APART = 0.1  # and so much is enough for a code that there is some other reason to suspect
_FEWEST_OTHERS = 5  # different values. Fewer are the levels of a switch or a small count
_MOST_CODES = 2  # at each end


def is_coded(values: Array, codes: Sequence[float | str]) -> Mask:
    """Mark the values that are among the codes, even if they were stored in single precision."""
    numbers = np.array([code for code in codes if not isinstance(code, str)])
    with np.errstate(over="ignore"):
        return np.isin(values, np.r_[numbers, numbers.astype(np.float32)])


def _written(code: float) -> str:
    """Write a code as it was meant, without the digits that single precision has added."""
    short = f"{code:.7g}"
    return short if is_coded(np.array(code), [float(short)]) else f"{code:.17g}"


def _suspects(values: Array) -> list[float]:
    """List the extremes that lie apart from the other values, and look like codes."""
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)

    def is_known(place: int) -> bool:
        code = float(distinct[place])
        nines = _NINES.fullmatch(_written(code)) and (code < 0 or counts[place] > 1)
        return bool(nines)

    if 0 < len(distinct) <= _MOST_CODES and all(map(is_known, range(len(distinct)))):
        return [float(code) for code in distinct]
    found: list[float] = []
    for low, high in product(range(_MOST_CODES + 1), repeat=2):
        stop = len(distinct) - high
        if stop <= low or low + high <= len(found):
            continue
        outer = [*range(low), *range(stop, len(distinct))]
        codes, least, most = distinct[outer], distinct[low], distinct[stop - 1]
        gaps, width = np.maximum(least - codes, codes - most), most - least
        recurs = (counts[outer] > 1) & (codes != 0) & (stop - low >= _FEWEST_OTHERS)
        impossible = (codes < 0) & (least >= 0)  # in an amount
        suspect = np.array(list(map(is_known, outer))) | (recurs & impossible)
        if ((recurs & (gaps > _FAR * width)) | (suspect & (gaps > _APART * width))).all():
            found = codes.tolist()
    return found


def code_notes(columns: dict[str, Array]) -> list[str]:
    """Write a note for each column that has likely codes. One column's may be another's too."""
    sure = {code for values in columns.values() for code in _suspects(values)}
    negative = {code for code in sure if code < 0}
    notes = []
    for name, values in columns.items():
        shared = [code for code in negative if code == np.fmin.reduce(values)]
        if codes := sorted({*_suspects(values), *shared}):
            written = list(map(_written, codes))
            only = "only " if is_coded(values[np.isfinite(values)], codes).all() else ""
            notes.append(
                f"'{name}' holds {only}{' and '.join(written)}. If that means missing, set "
                f"`missing_values: {{{name}: [{', '.join(written)}]}}`."
            )
    return notes
