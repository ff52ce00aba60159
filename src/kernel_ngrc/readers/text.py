"""Delimited text. A few rows show the delimiter and the layout, and pandas reads the rest."""

import csv
import io
import re
import warnings

import numpy as np
import pandas as pd

from kernel_ngrc.errors import InputError
from kernel_ngrc.readers.layout import COMMENT, Cells, Layout, Shape, find_layout, named, sampled
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.sheet import MISSING, Sheet, is_missing, is_number, is_value, to_number

# Between spaces, a cell is a quotation, a date with its time of day, or one word.
_WORD = re.compile(r'"([^"]*)"|(\d+[-/.]\d+[-/.]\d+ \d\d?:\d\d\S*(?: [AP]M)?|[^ \t]+)')
_PLAIN_NUMBER = re.compile(r"[-+]?(0|[1-9]\d*)(\.\d*)?([eE][-+]?\d+)?")
_VECTOR = re.compile(r"\(\s*((?:[-+.\deE]+[ \t]+){2,}[-+.\deE]+)\s*\)")
_SEVERAL_LINES = re.compile(r'(?<![^\n,;\t|])"[^"\n]*(?:""[^"\n]*)*\n(?:[^"]|"")*"(?![^\n,;\t|])')
# From 3.1 on, pandas reads every digit unasked.
_EXACTLY = {"float_precision": "round_trip"} if pd.__version__ < "3.1" else {}
_MISSING = [spelt(word) for word in MISSING for spelt in (str.lower, str.upper)] + ["NaN"]


def _split(line: str, delimiter: str) -> Cells:
    if delimiter == " ":
        return [quoted.strip() or word for quoted, word in _WORD.findall(line.strip())] or [""]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells] or [""]


def _choose_delimiter(sample: list[str]) -> str:
    """Of those that split off values, take the one that leaves the fewest run together."""
    sample = [line.strip(" ") for line in sample if line.strip() and not COMMENT.match(line)]
    split = {
        mark: [
            row for line in sample if len(row := _split(line, mark)) > 1 and any(map(is_value, row))
        ]
        for mark in "\t;|, "
    }

    def muddle(mark: str) -> float:
        cells = [
            cell for row in split[mark] for cell in row if re.fullmatch(r"[\W\deE]*\d\W*", cell)
        ]
        return 1 - sum(map(is_value, cells)) / max(1, len(cells))

    numbers = [line for line in sample if is_number(line)]
    most = max(len(numbers) / 8, *map(len, split.values()))  # a stray line or two say nothing
    best = min(
        (mark for mark in split if len(split[mark]) > most / 2),
        key=lambda mark: round(muddle(mark), 1),
        default="\t",
    )
    if best in ", " and len(numbers) >= 0.9 * len(split[best]):
        # Every line is also one number, such as 1,5 or 1 234. Only a header tells which is meant.
        heads = [_split(line, best) for line in sample[: sample.index(numbers[0])]]
        if heads and (best == "," or len(heads[-1]) == 1):
            return best if len(heads[-1]) > 1 else "\t"
        raise InputError(
            f"'{max(numbers, key=len)}' may be one number or several. Set `delimiter` to '{best}' "
            "if it is several, or to ';' if it is one."
        )
    return best


def _one_line(cell: re.Match[str]) -> str:
    """Join a quoted cell's lines, unless those are rows of the table."""
    if re.search(r"\n[^\n]*\d[,;\t|][^\n]*[,;\t|]", cell[0]):
        line = 1 + cell.string.count("\n", 0, cell.start())
        raise InputError(f"line {line} opens a quote that swallows the rows below. Close it.")
    return cell[0].replace("\n", " ")


def _lines(text: str, notes: list[str]) -> list[str]:
    """Split a text into lines, and blank those at the top that are a program's settings."""
    text = re.sub(r"\r+\n?", "\n", text) if "\r" in text else text
    text = _SEVERAL_LINES.sub(_one_line, text) if '"' in text else text
    if len(_VECTOR.findall(text[-2000:])) > text[-2000:].count("\n") / 2:
        notes.append("each number between brackets is taken as a column.")
        text = _VECTOR.sub(r" \1 ", re.sub(r"(?m)^#.*", "", text)).replace("\t", " ")
    lines = text.rstrip("\n ").split("\n")
    if len(settings := [row for row, line in enumerate(lines[:1000]) if line[:1] == "@"]) > 1:
        notes.append("lines that start with @ are taken as settings, and skipped.")
        lines[: settings[-1] + 1] = [""] * (settings[-1] + 1)
    return lines


def _announced_years(lines: list[str]) -> tuple[range, float] | None:
    """Find the rows of one of NOAA's climate indices, and its code for a missing value.

    Its first line has the first and the last year, and the line below the years has that code.
    """
    if not (span := re.fullmatch(r"\s*(\d{4})\s+(\d{4})[\s,]*", lines[0])):
        return None
    years = list(map(str, range(int(span[1]), int(span[2]) + 1)))
    if not years or [line.strip()[:4] for line in lines[1 : len(years) + 1]] != years:
        return None
    return range(1, len(years) + 1), to_number("".join(lines[len(years) + 1 :][:1]).strip())


def _body(lines: list[str], layout: Layout, shape: Shape, delimiter: str) -> dict[int, str]:
    """Give the table's lines by number, with tabs for white space. Check any that are odd."""
    rows, names, sheet = layout
    body = dict(
        zip(range(rows.start + 1, rows.stop + 1), lines[rows.start : rows.stop], strict=True)
    )
    if spaced := delimiter == " ":
        body = {number: "\t".join(_split(line, " ")) for number, line in body.items()}
        delimiter = "\t"
    width = max(shape.width, len(names))
    header = delimiter.join(names)
    usual = shape.width - 1
    comments = []
    remarks = []
    odd = [
        n
        for n, line in body.items()
        if line.count(delimiter) != usual or line[:1] in "#%/" or line == header
    ]
    for number in odd:
        cells = _split(body[number], delimiter)
        extra = [cell for cell in cells[width:] if cell]
        if cells == names or (cells == [""] and shape.width > 1):
            del body[number]
        elif COMMENT.match(cells[0]) and not (len(cells) == shape.width and shape.is_sound(cells)):
            comments.append(number)
            del body[number]
        elif extra and spaced and shape.is_sparse(cells) and not any(map(is_value, extra)):
            remarks.append(number)
        elif extra or (len(cells) <= shape.valued[-1] and number < rows.stop):
            # In a short row, nothing says which cell is the missing one.
            problem = f"has {len(cells)} cells, and the table has {width} columns. Mend that line."
            if number < rows.start + 4 and not names:
                problem += f" If it is a title, set `skip: {number}`, which drops all down to it."
            sheet.frame = pd.DataFrame(index=list(body))
            raise sheet.fault(number, problem)
    for numbers, what in (
        (comments, "comments among the data"),
        (remarks, "remarks behind the values"),
    ):
        if numbers:
            sheet.notes.append(f"{what} are skipped: line {', '.join(map(str, numbers[:9]))}.")
    return body


def read_text(text: str, options: Options) -> Sheet:
    notes: list[str] = []
    lines = _lines(text, notes)
    delimiter = options.delimiter
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0]):  # as Excel writes it
        delimiter = delimiter or declared[1]
        lines[0] = ""
    if delimiter and delimiter in '"\r\n':
        raise InputError("a quote or a line break cannot be the `delimiter`.")
    years = _announced_years(lines)
    rows = years[0] if years else range(options.skip, len(lines) - options.skip_footer)
    mark = delimiter or _choose_delimiter([lines[row] for row in sampled(rows)])
    shape = Shape.of([_split(lines[row], mark) for row in sampled(rows)])

    def cells_of(row: int) -> Cells:
        """Names that are padded with spaces may have single spaces in them."""
        cells = _split(lines[row], mark)
        padded = re.split(r"\s{2,}", COMMENT.sub("", lines[row], count=1).strip())
        is_padded = (
            mark == " "
            and len(padded) == shape.width < len(cells)
            and not any(map(is_value, padded))
        )
        return padded if is_padded else cells

    layout = find_layout(cells_of, rows, shape, options, spaced=mark == " ")
    body = _body(lines, layout, shape, mark)
    if shape.width == 1 and list(body.values()).count("") >= len(body) // 2:  # it is double-spaced
        body = {number: line for number, line in body.items() if line}
    # pandas reads the plain numbers. Any other column stays text, until its decimal mark is known.
    columns = list(zip(*shape.sample, strict=True))
    has_commas = (
        mark == ";"
        or options.decimal == ","
        or any("," in "".join(own) and is_number(own[0]) for own in columns)
    )
    plain = [
        place
        for place in shape.valued
        if not has_commas
        and all(_PLAIN_NUMBER.fullmatch(cell) or is_missing(cell) for cell in columns[place])
    ]
    places = range(max(shape.width, len(layout.names)))
    empty = mark.replace(" ", "\t") * len(places)
    try:
        # A late word among numbers gives a column of both, as in a spreadsheet.
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            frame = pd.read_csv(
                io.BytesIO("\n".join([empty, *body.values(), ""]).encode()),
                sep=mark.replace(" ", "\t"),
                usecols=places,
                dtype={place: str for place in places if place not in plain},
                na_values={place: _MISSING if place in plain else [""] for place in places},
                keep_default_na=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                index_col=False,
                **_EXACTLY,
            )
        frame = frame.set_axis(np.fromiter(body, int)).set_axis(places, axis=1)
    except ValueError:
        line = next((number for number, line in body.items() if line.count('"') % 2), rows.start)
        raise InputError(
            f"line {line} opens a quote that swallows the rows below. Close it."
        ) from None
    sheet = named(layout, frame.mask(frame == years[1]) if years else frame)
    sheet.notes += notes
    sheet.semicolons = mark == ";"
    sheet.by_month = bool(years) and shape.width == 13
    return sheet
