"""Reads a table's columns as numbers, and says what is wrong with one that cannot be used."""

import re
from itertools import filterfalse, islice

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.errors import InputError, LineError, suggest
from kernel_ngrc.readers.inference.cells import (
    choose_decimal,
    decimal_marks,
    is_missing,
    is_number,
    to_numbers,
)
from kernel_ngrc.readers.inference.codes import is_coded
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.recording import ColumnError
from kernel_ngrc.readers.table import Table

_DECIMALS = re.compile(r"(?<![\d.])\d+\.\d+(?![\d.])")


def _codes(table: Table, name: str, options: Options) -> list[float | str]:
    bundles = [bundle for bundle, members in table.bundles.items() if name in members]
    return options.codes(name, *bundles)


def _blank_words(table: Table, options: Options) -> None:
    """Empty the cells that hold their column's word for a missing value."""
    for name in options.missing_values if isinstance(options.missing_values, dict) else ():
        if name not in (*table.columns, *table.bundles, table.maps and table.maps[0].name):
            hint = suggest(name, table.names)
            raise InputError(f"`missing_values` names '{name}', which is no column. {hint}")
    for name, column in table.columns.items():
        words = {code.strip() for code in _codes(table, name, options) if isinstance(code, str)}
        if words and isinstance(column, list):
            table.columns[name] = ["" if cell in words else cell for cell in column]


def read_numbers(table: Table, options: Options) -> dict[str, Array]:
    """Return the columns that are mostly numbers, with NaN for every other cell."""
    _blank_words(table, options)
    numbers, texts = {}, {}
    for name, column in table.columns.items():
        if not isinstance(column, list):
            numbers[name] = column
            continue
        present = list(islice(filterfalse(is_missing, column), 100_000))
        probe = present[:: max(1, len(present) // 200)]
        if sum(map(is_number, probe)) > len(probe) / 2:
            texts[name] = column
    marks = {mark for column in texts.values() for mark in decimal_marks(column[:1000])}
    for name, column in texts.items():
        numbers[name] = to_numbers(
            column, options.decimal or choose_decimal(column, marks, table.semicolons)
        )
    for name, values in numbers.items():
        values[np.isinf(values) | is_coded(values, _codes(table, name, options))] = np.nan
    return {name: numbers[name] for name in table.columns if name in numbers}


def _unreadable(table: Table, name: str, holes: Indices, options: Options) -> LineError | None:
    """Find the first cell that is neither a number nor missing, and say what to do about it."""
    column = table.columns[name]
    if not isinstance(column, list):
        return None
    codes = _codes(table, name, options)
    for row in holes:
        cell = str(column[row])
        coded = any(is_coded(to_numbers([cell], mark), codes).any() for mark in ".,")
        if is_missing(cell) or coded or (name not in table.numbers and is_number(cell)):
            continue
        if is_number(cell):
            remedy = "Write every number with the same decimal mark"
        elif len(_DECIMALS.findall(cell)) > 1:
            remedy = "It seems to hold several numbers: give each a column, or set `delimiter`"
        elif any(map(str.isdigit, cell)):
            remedy = "Write it as a plain number, with any minus sign in front"
        else:
            remedy = (
                "If it means that the value is missing, list it in `missing_values`. Else mend it"
            )
        return LineError(
            table.lines[row],
            f" has '{cell[:40]}' in '{name}', which is not a number like "
            f"the others. {remedy}, or choose other `columns`.",
        )
    return None


def column_fault(
    table: Table, name: str, values: Array, places: Indices, options: Options
) -> ColumnError | None:
    """Say why a column cannot be forecast, if it cannot."""
    holes = np.flatnonzero(np.isnan(values))
    if unreadable := _unreadable(table, name, holes, options):
        return ColumnError(unreadable)
    if len(holes) == len(values):
        after = f" to {table.lines[-1]}. Choose other `columns`."
        return ColumnError(LineError(table.lines[0], after, before=f"'{name}' has no values from "))
    if len(holes) and options.missing == "error":
        first = holes[places[holes].argmin()]
        known = places[~np.isnan(values)]
        ends = int(((places < known.min()) | (places > known.max())).sum())
        loss = f" (which drops {ends} of those rows, at the ends)" if ends else ""
        error = LineError(
            table.lines[first],
            f" has no value in '{name}' ({len(holes)} missing in all). "
            f"Fill them in, set `missing: interpolate`{loss}, or choose other `columns`.",
        )
        return ColumnError(error, int(places[first]))
    return None
