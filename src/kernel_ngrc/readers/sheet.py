"""A file's table as typed cells, and how those are read as numbers."""

import re
from dataclasses import dataclass, field
from functools import cache, partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from kernel_ngrc import limits
from kernel_ngrc.data.gaps import is_among
from kernel_ngrc.errors import InputError, require_among
from kernel_ngrc.readers.options import Options

# What every format is read into.


@dataclass
class Sheet:
    """A file's table. Its cells keep the file's types, and its index numbers their lines."""

    frame: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    bundles: dict[str, list[str]] = field(default_factory=dict)  # one name for several columns
    aside: dict[str, str] = field(default_factory=dict)  # why a column is not forecast
    time_units: dict[str, dict[str, str]] = field(default_factory=dict)  # with their calendar
    last_line: int = 0  # of a text or a worksheet. Other files have rows, and no footer
    semicolons: bool = False  # which hint at a decimal comma
    sampling: tuple[float, float] | None = None  # the first time and the step, from a header
    maps: Any = None  # a DataArray, with a map for each row
    by_month: bool = False  # whether the file has a row for each year

    def where(self, line: int) -> str:
        return f"{'line' if self.last_line else 'row'} {line}"

    def fault(self, line: int, message: str) -> InputError:
        """Make the error of one line. If a footer may be to blame, say how to drop it."""
        lines = self.frame.index
        message = f"{self.where(line)} {message}"
        dropped = (lines >= line).sum()
        if self.last_line and dropped <= min(30, 1 + len(lines) / 4):
            message += (
                f" If the data end above that line, set `skip_footer: "
                f"{self.last_line - line + 1}`, which drops the last {dropped} of the table's "
                f"{len(lines):,} rows."
            )
        return InputError(message)


def require_small(size: float) -> None:
    if size > limits.FILE_BYTES:
        raise InputError(
            f"it unpacks to over {limits.FILE_BYTES // 2**20} MB, which is the limit. "
            "Keep only the rows and columns that you need, or load it in a `python` source."
        )


# What one cell of text is: missing, a number, a date, or words.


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


# Reads a sheet's columns as numbers, and says what is wrong with a cell that is none.


_SETTINGS = 100  # rows, at most, of an oscilloscope's settings beside its data


def probe(column: pd.Series) -> list[str]:
    """Give some of a column's cells as text, from all along it, but none that is missing."""
    present = column.dropna()
    cells = map(str, present.iloc[:: 1 + len(present) // 500])
    return [cell for cell in cells if not is_missing(cell)]


def tidy(sheet: Sheet, options: Options) -> None:
    """Give the columns any `names`, and leave out those that are empty or hold settings."""
    frame = sheet.frame
    for name, column in frame.items():
        if isinstance(column.dtype, pd.PeriodDtype):
            frame[name] = column.dt.start_time
        elif column.dtype.kind == "O":
            frame[name] = (
                column.str.strip()
                if pd.api.types.infer_dtype(column) == "string"
                else column.map(
                    lambda cell: cell.strip() if isinstance(cell, str) else cell
                ).astype(object)
            )
    empty = frame.columns[frame.isna().all()]
    if options.names:
        if len(options.names) < frame.shape[1]:
            frame = frame.drop(columns=empty)
            empty = empty[:0]
        if not len(set(options.names)) == len(options.names) == frame.shape[1]:
            raise InputError(
                f"it has {frame.shape[1]} columns, read as {', '.join(frame)}. "
                "Give as many different `names`."
            )
        new = dict(zip(frame, options.names, strict=True))
        frame = frame.rename(columns=new)
        empty = empty.map(new)
        sheet.time_units = {new[name]: units for name, units in sheet.time_units.items()}
        sheet.aside = {new[name]: why for name, why in sheet.aside.items()}
        sheet.bundles = {}
    if len(empty):
        sheet.notes.append(f"empty columns are left out: {', '.join(empty)}.")
    sheet.frame = frame.drop(columns=empty)
    if len(frame) < 2:
        raise InputError("it has fewer than two rows of numbers. Check it, or set `transpose`.")


def _settings(frame: pd.DataFrame) -> list[str]:
    """List the columns that end within the first rows: a lone constant, or unnamed settings."""
    filled = frame.notna().to_numpy()
    short = frame.columns[~filled[min(_SETTINGS, len(frame) // 2) :].any(axis=0)]
    if any(
        re.fullmatch(r"x\d+", name) and not all(map(is_number, probe(frame[name])))
        for name in short
    ):
        return list(short)
    return list(frame.columns[~filled[1:].any(axis=0)])


def _decimal_marks(cells: list[str]) -> list[str]:
    """List the decimal mark of each cell that is a number with only one of them."""
    return [
        mark
        for cell in cells
        for mark, other in (".,", ",.")
        if NUMBER[mark].fullmatch(cell) and not NUMBER[other].fullmatch(cell)
    ]


def _decimal_mark(cells: list[str], elsewhere: set[str], semicolons: bool) -> str:
    """Choose a column's decimal mark by its own evidence, or else by the rest of the file's."""
    if own := _decimal_marks(cells):
        return max(".,", key=own.count)
    if len(elsewhere) == 1:
        return min(elsewhere)
    for cell in filter(is_number, cells):
        if "," in cell or ("." in cell and semicolons):
            raise InputError(
                f"'{cell}' may have decimals or thousands. Set `decimal` to '.' or to ','."
            )
    return "."


def read_numbers(sheet: Sheet, options: Options) -> tuple[pd.DataFrame, dict[str, InputError]]:
    """Give the columns that are mostly numbers, with NaN for every other cell, and any faults."""
    frame = sheet.frame
    numbers = {}
    faults = {}
    if isinstance(options.missing_values, dict):
        columns = [*frame, *sheet.bundles, getattr(sheet.maps, "name", "")]
        require_among(
            options.missing_values, columns, "`missing_values` names '{}', which is no column."
        )
    sheet.aside |= dict.fromkeys(_settings(frame), "holds settings")
    probes = {name: probe(own) for name, own in frame.items() if own.dtype.kind == "O"}
    marks = {mark for cells in probes.values() for mark in _decimal_marks(cells)}
    marks |= (
        {"."}
        if any((own % 1).any() for _, own in frame.select_dtypes(float).items()) and not marks
        else set()
    )
    for name, column in frame.items():
        codes = options.codes(name, *(key for key, own in sheet.bundles.items() if name in own))
        cells = [cell for cell in probes.get(name, ()) if cell not in codes]
        if column.dtype.kind in "biufm":
            values = column.dt.total_seconds() if column.dtype.kind == "m" else column.astype(float)
        elif name in probes and sum(map(is_number, cells)) >= len(cells) / 2:
            mark = options.decimal or _decimal_mark(cells, marks, sheet.semicolons)
            values = column.map(cache(partial(to_number, mark=mark))).astype(float)
            odd = column[values.isna()].dropna().astype(str)
            if len(odd := odd[[not (is_missing(cell) or cell in codes) for cell in odd]]):
                faults[name] = unreadable(sheet, name, odd.index[0], odd.iloc[0])
            if flagged := column[values.notna()].astype(str).str.endswith(tuple(FLAGS)).sum():
                sheet.notes.append(
                    f"{flagged:,} values of '{name}' have flags, and are used like any other."
                )
        else:
            continue
        listed = [code for code in codes if not isinstance(code, str)]
        numbers[name] = values.mask(np.isinf(values) | is_among(values.to_numpy(), listed))
    return pd.DataFrame(numbers, frame.index), faults


def unreadable(sheet: Sheet, name: str, line: int, cell: str) -> InputError:
    if is_number(cell):
        remedy = "Write every number with the same decimal mark"
    elif any(map(str.isdigit, cell)):
        remedy = "Write it as one plain number, or set `delimiter` if it is several"
    else:
        remedy = "If it means that the value is missing, list it in `missing_values`. Else mend it"
    problem = f"has '{cell[:40]}' in '{name}', which is not a number like the others."
    return sheet.fault(line, f"{problem} {remedy}, or choose other `columns`.")
