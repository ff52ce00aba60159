"""What one cell of text is: missing, a number, a date, or words."""

import re
from numbers import Real
from typing import Any

import numpy as np

MISSING = [
    *("", "na", "n/a", "n.a.", "nan", "-nan", "nat", "null", "none", "nil", "missing"),
    *("\u2013", "\u2014", "?", ".", ".."),
    *("inf", "+inf", "-inf", "infinity", "-infinity"),
    *("#n/a", "#na", "#div/0!", "#value!", "#num!", "#ref!", "<na>", "\\n"),
]
FLAGS = "*#†‡"  # such as mark an estimate
_GROUPING = " '\u2019\u00a0\u202f"  # of thousands, beside the mark that is not the decimal one
_CURRENCIES = "$€£¥"


def _number(mark: str, other: str) -> re.Pattern[str]:
    """Match a number. An account may put it in brackets, or a minus sign behind it."""
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{other}{_GROUPING}][0-9]{{3}})+"
    bare = r"|\.?" if mark == "." else "|"
    digits = rf"(?:(?:[0-9]+|{grouped})(?:[{mark}][0-9]+{bare})|[{mark}][0-9]+)"
    amount = rf"(?:[{_CURRENCIES}] ?)?{digits}(?:[eEdD][-+\u2212]?[0-9]+)?(?: ?[{_CURRENCIES}])?"
    return re.compile(rf"(?:[{_CURRENCIES}]?[-+\u2212]?{amount}|\({amount}\)|{amount}-)[{FLAGS}]*")


NUMBER = {".": _number(".", ","), ",": _number(",", ".")}
_PLAIN = {
    mark: str.maketrans(f"{mark}\u2212(dD", ".--ee", f"){other}{_GROUPING}{_CURRENCIES}{FLAGS}")
    for mark, other in (".,", ",.")
}
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
# Or a duration, such as 100:30:00 or 4 days 04:30:00
TIME_OF_DAY = re.compile(
    r"(?:(\d{1,5}) days?,? )?(\d{1,6}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?: ?([aApP])[mM])?"
)
DATE = re.compile(
    rf"(?:[a-z]{{3,9}},? )?(?:\d{{4}}[-/.] ?\d\d?(?:[-/.] ?\d\d?)?"
    r"|\d\d?[-/.] ?\d\d?[-/.] ?\d{2,4}"
    rf"|\d\d?[-/]\d{{4}}|\d{{8}}(?=[t ])"
    rf"|(?:\d{{1,4}}(?:st|nd|rd|th|\.)?[-/ ]?)?{_MONTH}\.?[-/ ]?"
    rf"(?:\d\d?(?:st|nd|rd|th)?,?[-/ ])?\d{{1,4}}|\d{{4}}[- ]{_MONTH}"
    r"|\d{4}-\d{3}|\d{7}(?=t)|\d{4}-?w\d\d-?\d"
    r"|\d{4}[- ]?[qmw]\d\d?|q\d[- ]\d{4}|\d{4}年\d\d?月(?:\d\d?日)?)"
    r"(?:(?:,? +|t)\d[\d:.]*(?: ?[ap]m)?(?: ?(?:z|utc|gmt))?(?: ?[-+]\d\d:?\d*)?)?",
    re.IGNORECASE,
)


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING or not cell.strip("*") or not cell.strip("-")


def is_number(cell: str) -> bool:
    return bool(NUMBER["."].fullmatch(cell) or NUMBER[","].fullmatch(cell))


def is_date(cell: str) -> bool:
    return bool(DATE.fullmatch(cell) or TIME_OF_DAY.fullmatch(cell)) and not is_number(cell)


def is_value(cell: str) -> bool:
    """Such as (1) and (2) are not, since they may number the columns."""
    return (is_number(cell) and not re.fullmatch(r"\(\d\d?\)", cell)) or is_date(cell)


def is_unnamed(name: str) -> bool:
    return bool(re.fullmatch(r"x\d*", name))


def to_number(cell: Any, mark: str = ".") -> float:
    """Give a cell's value, with that decimal mark, or else NaN."""
    if isinstance(cell, Real):
        return float(cell)
    if not (isinstance(cell, str) and NUMBER[mark].fullmatch(cell)):
        return np.nan
    plain = cell.translate(_PLAIN[mark])
    return -float(plain[:-1]) if plain.endswith("-") else float(plain)
