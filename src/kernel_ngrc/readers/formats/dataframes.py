"""The formats that pandas reads: Parquet, and JSON that holds records."""

import io
import json
import re
from typing import Any

import numpy as np

from kernel_ngrc.data.clock import are_years
from kernel_ngrc.errors import InputError
from kernel_ngrc.readers.formats.guards import require_small
from kernel_ngrc.readers.formats.named_arrays import join_arrays
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.table import Table

_JSON_START = re.compile(r'\s*(\[\s*)*\{\s*"[^"\n]*"\s*:')
_DATE = re.compile(r"date|datetime|time|timestamp|ds|.*_at|.*_time", re.IGNORECASE)
_MILLISECONDS = (1e11, 1e13)  # since 1970, from 1973 on, as pandas writes its dates to JSON
_RECORDS = 'a list of records, such as [{"date": "2024-01-31", "value": 1.5}, ...]'


def _to_table(frame: Any, options: Options) -> Table:
    columns = {}
    for name, column in frame.items():
        if str(column.dtype).startswith("period"):  # whose text may not say when they begin
            column = column.dt.start_time
        if column.dtype.kind in "biuf":
            values = column.to_numpy(float, na_value=np.nan)
        elif column.dtype.kind == "m":
            values = column.dt.total_seconds().to_numpy()
        else:  # dates keep their offsets as text, and so go the way of those in a CSV file
            values = column.astype(str).where(column.notna(), "").to_numpy(str)
        columns[str(name)] = values
    return join_arrays(columns, options)


def _tells_the_order(index: Any) -> bool:
    """Tell whether unnamed whole numbers are years, or run backwards. Others only label rows."""
    if len(index) < 2:
        return False
    values = index.to_numpy(float)
    steps = np.diff(values)
    return are_years(values) or bool(steps[0] < 0 and (steps == steps[0]).all())


def read_parquet(data: bytes, options: Options) -> Table:
    import pandas as pd

    try:
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise InputError("Parquet needs one more package. Run: pip install pyarrow") from None

    file = ParquetFile(io.BytesIO(data))
    require_small(8 * file.metadata.num_rows * file.metadata.num_columns)
    require_small(
        sum(file.metadata.row_group(k).total_byte_size for k in range(file.num_row_groups))
    )
    frame = pd.read_parquet(io.BytesIO(data))  # pyarrow alone gives periods as bare numbers
    labelled = any(frame.index.names) or frame.index.dtype.kind not in "iu"
    time_is_open = options.time is None and not options.names
    if labelled or (time_is_open and _tells_the_order(frame.index)):
        kept = [name for name in frame.index.names if name in frame.columns]
        if len(kept) < frame.index.nlevels:  # an index may have been kept as a column too
            frame = (frame.droplevel(kept) if kept else frame).reset_index()
    return _to_table(frame, options)


def parse_json(text: str) -> Any:
    """Return what a JSON text holds, or a list if each line is JSON. Other text gives None."""
    if not re.match(r"\s*[\[{]", text):
        return None
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        if not _JSON_START.match(text):
            return None
        fault = error
    try:
        return [json.loads(line) for line in text.splitlines() if line.strip()]
    except (ValueError, RecursionError):
        raise InputError(f"this is JSON, but damaged ({fault}). Save it again.") from None


def read_records(records: Any, options: Options) -> Table:
    """Make a table of parsed JSON. A field within a field is called `outer.inner`."""
    import pandas as pd

    if not (isinstance(records, list) and all(isinstance(record, dict) for record in records)):
        raise InputError(f"this is JSON, but not {_RECORDS}. Save it so, or as CSV.")
    require_small(8 * len(records) * len({key for record in records for key in record}))
    frame = pd.json_normalize(records)
    for name, column in frame.items():
        if column.dtype.kind == "O" and any(isinstance(cell, list) for cell in column):
            raise InputError(
                f"this is JSON with lists in '{name}'. Save it as {_RECORDS}, or as CSV."
            )
        dated = _DATE.fullmatch(str(name)) and column.dtype.kind == "i"
        if dated and not options.time_units and _MILLISECONDS[0] < column.max() < _MILLISECONDS[1]:
            frame[name] = pd.to_datetime(column, unit="ms")
    return _to_table(frame, options)
