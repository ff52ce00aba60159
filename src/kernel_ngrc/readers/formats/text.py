"""Delimited text: from bytes to rows of cells."""

import codecs
import csv
import re
from collections.abc import Iterator
from contextlib import suppress

from kernel_ngrc.errors import InputError
from kernel_ngrc.readers.formats.dataframes import parse_json, read_records
from kernel_ngrc.readers.formats.dialects import (
    refuse_foreign,
    without_brackets,
    without_directives,
)
from kernel_ngrc.readers.inference.cells import COMMENT, is_missing, is_number, is_value
from kernel_ngrc.readers.inference.layout import to_table, usual_width
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.table import Row, Table

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, with which it begins
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CONTROL = re.compile(r"[\0-\x08\x0e-\x1a\x1c-\x1f]")
_BINARY = (
    "it is not text, nor .xlsx, .npy, .npz, .mat, HDF5, netCDF or Parquet. Save it as one of those."
)
_DELIMITERS = "\t;|, "
# Between spaces, a cell is a quotation, a date with its time of day, or one word.
_WORD = re.compile(r'"([^"]*)"|(\d+[-/.]\d+[-/.]\d+ \d\d?:\d\d\S*(?: [AP]M)?|[^ \t]+)')


def _decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if not (encoding or marked) and data[:2000].count(0) > len(data[:2000]) / 4:
        even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
        if min(even, odd) < max(even, odd) / 10:  # in UTF-16, every other byte of a digit is zero
            marked = "utf-16-le" if odd > even else "utf-16-be"
    with suppress(LookupError, UnicodeError):  # the encoding's own faults are reported below
        start = data[:4000].decode(marked or encoding or "latin-1", "ignore").rstrip("\0\x1a")
        if len(_CONTROL.findall(start)) > len(start) / 100:
            raise InputError(_BINARY)
    try:
        text = data.decode(marked or encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"'{encoding}' is no encoding. Set `encoding` to one like cp1252."
        ) from None
    except UnicodeError as error:
        # Every code page gives the same numbers, so a guess can only misspell names. Western text
        # has its accents one or two at a time, which other scripts read as cp1252 do not.
        text = data.decode("cp1252", errors="replace")
        if marked or encoding or re.search(r"[^\0-\x7f]{3}|\ufffd", text):
            line = data[: getattr(error, "start", 0)].count(b"\n") + 1
            raise InputError(
                f"line {line} is not {marked or encoding or 'UTF-8'} text. "
                "Set `encoding` to the file's code page, such as cp1251 or shift_jis."
            ) from None
        notes.append("it is not UTF-8, and is read as cp1252. If names look wrong, set `encoding`.")
    if "\0" in (text := text.rstrip("\0\x1a")):
        raise InputError(_BINARY)
    return text.lstrip("\ufeff")


def _swallows(cells: list[str], delimiter: str) -> bool:
    """Tell whether a cell of several lines holds rows of the table, and not just text."""
    inner = (line.split(delimiter) for cell in cells for line in cell.split("\n")[1:])
    return any(len(row) >= len(cells) and any(is_value(c.strip()) for c in row) for row in inner)


def _split(lines: list[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        for number, line in lines:
            yield number, [quoted.strip() or word for quoted, word in _WORD.findall(line.strip())]
        return
    reader = csv.reader(
        (f"{line}\n" for _, line in lines), delimiter=delimiter, skipinitialspace=True
    )
    begin = 0
    try:
        for cells in reader:
            if reader.line_num - begin > 1:
                if _swallows(cells, delimiter):
                    raise csv.Error("it swallows the rows below")
                cells = [cell.replace("\n", " ") for cell in cells]
            yield lines[begin][0], list(map(str.strip, cells))
            begin = reader.line_num
    except csv.Error as error:
        raise InputError(f"line {lines[begin][0]} opens a quote and {error}. Close it.") from None


def _choose_delimiter(lines: list[tuple[int, str]]) -> str:
    """Choose the delimiter that turns the most text into numbers and dates."""
    filled = [line for line in lines if line[1].strip() and not COMMENT.match(line[1])]
    sample = filled[:: max(1, len(filled) // 300)]
    rows = {d: [row for line in sample for row in _split([line], d)] for d in _DELIMITERS}

    def merit(delimiter: str) -> float:
        cells = [cell for _, row in rows[delimiter] for cell in row if not is_missing(cell)]
        # `7,` is a number with a decimal comma, but far more often a cell and its delimiter.
        return sum(is_value(cell) and cell[-1] != "," for cell in cells) / max(1, len(cells))

    def valued(delimiter: str) -> int:
        return sum(len(row) > 1 and any(map(is_value, row)) for _, row in rows[delimiter])

    most = max(map(valued, _DELIMITERS))  # a stray line or two say nothing of the table
    splitting = [d for d in _DELIMITERS if usual_width(rows[d]) > 1 and merit(d) > 0]
    splitting = [d for d in splitting if valued(d) > most / 4]
    if not splitting:
        return "\t"
    best = splitting[0] if splitting[0] in "\t;|" else max(splitting, key=merit)
    whole = [cells[0] for _, cells in rows["\t"] if cells]
    firsts = sum(is_value(cells[0]) for _, cells in rows[best] if cells)
    if best in ", " and sum(map(is_number, whole)) >= max(firsts, len(whole) / 4):
        # Every line is also one number, such as 1,5 or 1 234. Only a header tells which is meant.
        heads = [line for line in filled[:20] if not is_number(line[1].strip())]
        if heads:
            cells = next(_split(heads[-1:], best))[1]
            if best == "," or len(cells) == 1:
                return best if len(cells) > 1 else "\t"
        raise InputError(
            f"'{whole[-1]}' may be one number or several. Set `delimiter` to '{best}' if it is "
            "several, or to ';' if it is one."
        )
    return best


def read_text(data: bytes, options: Options) -> Table:
    notes: list[str] = []
    text = _decode(data, options.encoding, notes)
    if (parsed := parse_json(text)) is not None:
        return read_records(parsed, options)
    refuse_foreign(text)
    lines = options.unskipped(
        list(enumerate(re.split(r"\r*\n|\r", text), 1)), lambda line: line[1].strip()
    )
    lines = without_brackets(without_directives(lines, notes), notes)
    delimiter = options.delimiter
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?', lines[0][1])):  # as Excel writes it
        delimiter, lines = delimiter or declared[1], lines[1:]
    if delimiter is not None and delimiter in '"\r\n':
        raise InputError("a quote or a line break cannot be the `delimiter`.")
    delimiter = delimiter or _choose_delimiter(lines)
    # A line of just "" is how pandas writes a missing value in a single column.
    rows = list(_split([(n, "NA" if line == '""' else line) for n, line in lines], delimiter))
    if delimiter == " ":  # padded names may hold single spaces
        width, texts = usual_width(rows), dict(lines[:100])
        for number, cells in rows[:100]:
            padded = re.split(r"\s{2,}", COMMENT.sub("", texts[number]).strip())
            if len(padded) == width < len(cells) and not any(map(is_value, padded)):
                cells[:] = padded
    table = to_table(rows, options, spaced=delimiter == " ")
    table.notes[:0], table.semicolons = notes, delimiter == ";"
    return table
