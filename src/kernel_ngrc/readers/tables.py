"""The formats that hold a table of typed cells: workbooks, Parquet, and JSON records."""

import io
import json
import re
from typing import Any

import pandas as pd

from kernel_ngrc.data.timeline import Timeline
from kernel_ngrc.errors import InputError, require_among, suggest
from kernel_ngrc.readers.layout import Shape, find_layout, named, sampled
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.sheet import Sheet, require_small

_DATE = re.compile(r"date|datetime|time|timestamp|ds|.*_at|.*_time", re.IGNORECASE)
_MILLISECONDS = (1e11, 1e13)  # since 1970, from 1973 on, as pandas writes its dates to JSON
_RECORDS = 'a list of records, such as [{"date": "2024-01-31", "value": 1.5}, ...]'


def _sheet(frame: pd.DataFrame, options: Options) -> Sheet:
    frame = frame.rename(columns=str).set_axis(range(1, len(frame) + 1))
    for name in options.variables or ():
        if name not in frame:
            raise InputError(f"it has no array '{name}'. {suggest(name, frame)}")
    return Sheet(frame[options.variables or frame.columns][: len(frame) - options.skip_footer])


def read_parquet(data: bytes, options: Options) -> Sheet:
    try:
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise InputError("Parquet needs one more package. Run: pip install pyarrow") from None

    size = ParquetFile(io.BytesIO(data)).metadata
    require_small(8 * size.num_rows * size.num_columns)
    frame = pd.read_parquet(io.BytesIO(data))
    index = frame.index
    # Whole numbers with no name only label the rows, unless they run backwards.
    backwards = index.is_monotonic_decreasing and options.time is None
    if any(index.names) or index.dtype.kind not in "iu" or Timeline.of(index).timed or backwards:
        frame = frame.drop(columns=index.names, errors="ignore").reset_index()
    return _sheet(frame, options)


def read_json(text: str, options: Options) -> Sheet:
    """Read a list of records, or one on each line. A field within a field is `outer.inner`."""
    lines = [line for line in text.splitlines() if line.strip()]
    on_each_line = len(lines) > 1 and all(
        line.strip()[0] + line.strip()[-1] == "{}" for line in lines
    )
    try:
        records: Any = json.loads(f"[{','.join(lines)}]" if on_each_line else text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is JSON, but damaged ({error}). Save it again.") from None
    if not (isinstance(records, list) and all(isinstance(record, dict) for record in records)):
        raise InputError(f"this is JSON, but not {_RECORDS}. Save it so, or as CSV.")
    require_small(8 * len(records) * len({key for record in records for key in record}))
    frame = pd.json_normalize(records)
    for name, column in frame.items():
        if list in set(map(type, column)):
            raise InputError(
                f"this is JSON with lists in '{name}'. Save it as {_RECORDS}, or as CSV."
            )
        counts = _DATE.fullmatch(str(name)) and column.dtype.kind == "i" and not options.time_units
        if counts and column.between(*_MILLISECONDS).all():
            frame[name] = pd.to_datetime(column, unit="ms")
    return _sheet(frame, options)


def _worksheet(data: bytes, wanted: str | None, **settings: Any) -> pd.DataFrame:
    sheets = pd.read_excel(
        io.BytesIO(data),
        None,
        header=None,
        dtype=object,
        keep_default_na=False,
        na_values=[""],
        **settings,
    )
    filled = [
        name
        for name, own in sheets.items()
        if own.astype(str).stack().str.contains(r"\d$").sum() > 2
    ]
    if wanted is None and len(filled) > 1:
        raise InputError(f"several sheets hold data: {', '.join(filled)}. Name one with `sheet`.")
    name = wanted or [*filled, *sheets][0]
    require_among([name], sheets, "it has no sheet '{}'.")
    return sheets[name]


def read_workbook(data: bytes, settings: bytes, options: Options) -> Sheet:
    frame = _worksheet(data, options.sheet)
    notes = []
    if re.search(rb'fullCalcOnLoad="(1|true)"', settings):  # no spreadsheet has opened it yet
        written = _worksheet(data, options.sheet, engine_kwargs={"data_only": False})
        formulas = written.map(lambda cell: str(cell).startswith("=")).to_numpy()
        frame = frame.reindex_like(written)
        if formulas.any() and not frame.fillna(0).to_numpy()[formulas].any():  # programs write 0
            frame = frame.mask(formulas)
            notes.append(
                f"{formulas.sum()} formulas have never been calculated, and count as empty. "
                "Open the workbook in a spreadsheet, and save it."
            )
    cells = frame.to_numpy()

    def cells_of(row: int) -> list[str]:
        return ["" if pd.isna(cell) else str(cell).strip() for cell in cells[row]]

    rows = range(options.skip, len(frame) - options.skip_footer)
    try:
        shape = Shape.of(list(map(cells_of, sampled(rows))))
    except InputError as error:
        raise InputError(notes[0] if notes else error) from None
    layout = find_layout(cells_of, rows, shape, options)
    body = frame.loc[layout.rows].infer_objects()
    sheet = named(layout, body.set_axis(body.index + 1))
    sheet.notes += notes
    return sheet
