"""CSV that is exact for programs and harmless in spreadsheets."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from kernel_ngrc.storage.files import PathLike, write_text

_FORMULA = re.compile(r"\s*(?!-[\d.]+(e[-+]\d+)?$)[-=+@]")


def _cell(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def write_csv(path: PathLike, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    """Write rows of cells. Numbers keep every digit, and None is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    write_text(path, text.getvalue())


def write_records(path: PathLike, records: Sequence[dict[str, Any]]) -> None:
    """Write a row for each record, and a column for each key that any of them has."""
    header = dict.fromkeys(key for record in records for key in record)
    write_csv(path, header, (map(record.get, header) for record in records))
