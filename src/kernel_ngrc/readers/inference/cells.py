"""What one cell of text is: missing, a number, a date, or words."""

import re
from contextlib import suppress

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.errors import InputError

COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+!|N/?A\b)|%|//)+\s*")
_MISSING = {
    *("", "na", "n/a", "n.a.", "nan", "-nan", "nat", "null", "none", "nil", "missing"),
    *("\u2013", "\u2014", "?", ".", ".."),
    *("inf", "+inf", "-inf", "infinity", "-infinity"),
    *("#n/a", "#na", "#div/0!", "#value!", "#num!", "#ref!", "<na>", "\\n", '""'),
}


def _number(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{other} '\u2019\u00a0\u202f][0-9]{{3}})+"
    digits = rf"(?:(?:[0-9]+|{grouped})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
    return re.compile(rf"[-+\u2212]?{digits}(?:[eEdD][-+\u2212]?[0-9]+)?")


NUMBER = {".": _number(".", ","), ",": _number(",", ".")}
_PLAIN = {
    mark: str.maketrans(f"{mark}\u2212dD", ".-ee", f"{other} '\u2019\u00a0\u202f")
    for mark, other in (".,", ",.")
}
_BARE = re.compile(r"[-+0-9.eE]*")
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
# Or a duration, such as 100:30:00 or 4 days 04:30:00
TIME_OF_DAY = re.compile(
    r"(?:\d{1,5} days?,? )?\d{1,6}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?", re.IGNORECASE
)
_DATE = re.compile(
    rf"(?:[a-z]{{3,9}},? )?(?:\d{{1,4}}[-/.] ?\d{{1,2}}(?:[-/.] ?\d{{1,4}})?"
    rf"|\d\d?[-/]\d{{4}}|\d{{8}}(?=[t ])"
    rf"|(?:\d{{1,4}}(?:st|nd|rd|th|\.)?[-/ ]?)?{_MONTH}\.?[-/ ]?"
    rf"(?:\d\d?(?:st|nd|rd|th)?,?[-/ ])?\d{{1,4}}"
    r"|\d{4}-\d{3}|\d{7}(?=t)|\d{4}-?w\d\d-?\d"
    r"|\d{4}[- ]?[qmw]\d\d?|q\d[- ]\d{4}|\d{4}年\d\d?月(?:\d\d?日)?)"
    r"(?:(?:,? +|t)\d[\d:.]*(?: ?[ap]m)?(?: ?(?:z|utc|gmt))?(?: ?[-+]\d\d:?\d*)?)?",
    re.IGNORECASE,
)


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING or not cell.strip("*") or not cell.strip("-")


def is_number(cell: str) -> bool:
    return bool(NUMBER["."].fullmatch(cell) or NUMBER[","].fullmatch(cell))


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell) or TIME_OF_DAY.fullmatch(cell)) and not is_number(cell)


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def filled_width(cells: list[str]) -> int:
    """Count the cells up to the last one that is not empty."""
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1]), 0)


def decimal_marks(cells: list[str]) -> set[str]:
    """Find the decimal marks that some cell needs in order to be a number."""
    text = "".join(cells)
    return {
        mark
        for mark, other in (".,", ",.")
        if mark in text
        and any(NUMBER[mark].fullmatch(c) and not NUMBER[other].fullmatch(c) for c in cells)
    }


def choose_decimal(cells: list[str], elsewhere: set[str], semicolons: bool) -> str:
    """Choose a column's decimal mark by its own evidence, or else by the rest of the file's."""
    its_marks = decimal_marks(cells)
    if len(its_marks) == 2:  # the cells with the rarer mark will be reported as faults
        return max(".,", key=lambda mark: sum(mark in cell for cell in cells))
    if len(marks := its_marks or elsewhere) == 1:
        return next(iter(marks))
    for cell in cells:
        if ("," in cell or ("." in cell and semicolons)) and is_number(cell):
            raise InputError(
                f"'{cell}' may have decimals or thousands. Set `decimal` to '.' or to ','."
            )
    return "."


def to_numbers(cells: list[str], mark: str) -> Array:
    """Return the cells' values, with NaN for each that is no number."""
    if mark == "." and _BARE.fullmatch("".join(cells)):
        with suppress(ValueError):  # the usual file, many times faster
            return np.array([cell or "nan" for cell in cells], float)
    number, plain = NUMBER[mark].fullmatch, _PLAIN[mark]
    return np.array([float(cell.translate(plain)) if number(cell) else np.nan for cell in cells])
