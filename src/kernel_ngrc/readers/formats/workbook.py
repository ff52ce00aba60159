"""The table in an .xlsx workbook."""

import io
import re
from datetime import date, time, timedelta
from typing import Any

from kernel_ngrc.errors import InputError, suggest
from kernel_ngrc.readers.formats.guards import require_small
from kernel_ngrc.readers.inference.cells import is_number
from kernel_ngrc.readers.inference.layout import to_table
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.table import Row, Table

_LIKE_THOUSANDS = re.compile(r"-?\d+\.\d{3}")


def _duration(value: timedelta) -> str:
    minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"


def _text(value: Any, commas: bool) -> str:
    """Write a cell as text. `commas` says that a decimal comma may be taken for the sheet's."""
    if isinstance(value, float):
        text = repr(value) if value % 1 else str(int(value))
        return f"{text}0" if commas and _LIKE_THOUSANDS.fullmatch(text) else text
    if isinstance(value, timedelta):
        return _duration(value)
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else str(value).strip()


def _sheets(data: bytes, decimal: str | None, calculated: bool) -> dict[str, list[Row]]:
    from openpyxl import load_workbook

    sheets = {}
    for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=calculated).worksheets:
        sheet.reset_dimensions()  # some programs write wrong ones, which would cut rows off
        values = list(sheet.iter_rows(values_only=True))
        texts = (value for row in values for value in row if isinstance(value, str))
        commas = decimal == "," or any("," in text and is_number(text.strip()) for text in texts)
        rows = [[_text(value, commas) for value in row] for row in values]
        width = max(map(len, rows), default=0)
        require_small(width * len(rows))
        sheets[sheet.title] = [(n, r + [""] * (width - len(r))) for n, r in enumerate(rows, 1)]
    return sheets


def _choose(sheets: dict[str, list[Row]], wanted: str | None) -> str:
    if wanted is not None:
        if wanted not in sheets:
            raise InputError(f"it has no sheet '{wanted}'. {suggest(wanted, sheets)}")
        return wanted
    filled = [
        name
        for name, rows in sheets.items()
        if sum(any(cell[-1:].isdigit() for cell in cells) for _, cells in rows) > 2
    ]
    if len(filled) > 1:
        raise InputError(f"several sheets hold data: {', '.join(filled)}. Name one with `sheet`.")
    return (filled or list(sheets))[0]


def _clear_formulas(rows: list[Row], written: list[Row]) -> int:
    """Empty the formulas' cells if none has a result, and count them. Programs write 0 for that."""
    formulas = [
        (cells, column)
        for (_, cells), (_, texts) in zip(rows, written, strict=True)
        for column, (cell, text) in enumerate(zip(cells, texts, strict=True))
        if cell != text
    ]
    if any(cells[column] not in ("", "0") for cells, column in formulas):
        return 0
    for cells, column in formulas:
        cells[column] = ""
    return len(formulas)


def read_workbook(data: bytes, settings: bytes, options: Options) -> Table:
    sheets = _sheets(data, options.decimal, calculated=True)
    name, cleared = _choose(sheets, options.sheet), 0
    if re.search(rb'fullCalcOnLoad="(1|true)"', settings):  # no spreadsheet has opened it yet
        cleared = _clear_formulas(
            sheets[name], _sheets(data, options.decimal, calculated=False)[name]
        )
    note = (
        f"{cleared} formulas have never been calculated, and count as empty. "
        "Open the workbook in a spreadsheet, and save it."
    )
    try:
        table = to_table(options.unskipped(sheets[name], lambda row: any(row[1])), options)
    except InputError as error:
        raise InputError(note if cleared else error) from None
    if cleared:
        table.notes.append(note)
    return table
