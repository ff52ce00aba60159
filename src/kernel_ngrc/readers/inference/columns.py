"""Reads a sheet's columns as numbers, and says what is wrong with a cell that is none."""

import re
from functools import cache, partial

import numpy as np
import pandas as pd

from kernel_ngrc.data.gaps import is_among
from kernel_ngrc.errors import InputError, suggest
from kernel_ngrc.readers.inference.cells import FLAGS, NUMBER, is_missing, is_number, to_number
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.sheet import Sheet

_PROBED = 500  # cells, which show what a column is
_SETTINGS = 100  # rows, at most, of an oscilloscope's settings beside its data


def probe(column: pd.Series) -> list[str]:
    """Give some of a column's cells as text, from all along it, but none that is missing."""
    present = column.dropna()
    cells = map(str, present.iloc[:: 1 + len(present) // _PROBED])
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
    for name in options.missing_values if isinstance(options.missing_values, dict) else ():
        if name not in (*frame, *sheet.bundles, getattr(sheet.maps, "name", None)):
            raise InputError(
                f"`missing_values` names '{name}', which is no column. {suggest(name, frame)}"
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
