"""Finds the table among rows of cells: below the titles, under its header, above the footnotes."""

import re
from collections import Counter
from collections.abc import Callable

from kernel_ngrc.data.labels import numbered
from kernel_ngrc.errors import InputError, LineError
from kernel_ngrc.readers.inference.cells import (
    COMMENT,
    filled_width,
    is_date,
    is_missing,
    is_number,
    is_value,
)
from kernel_ngrc.readers.inference.flags import without_flags
from kernel_ngrc.readers.inference.header import find_header, unique
from kernel_ngrc.readers.inference.months import announced_years, names_the_months
from kernel_ngrc.readers.inference.sampling import stated_sampling, without_sampling_columns
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.table import Row, Table

_NEARLY_A_NUMBER = re.compile(r"[\W\d]*\d[\W\d]*|(\w+ )?\W{0,2}\d+[.,]\d+ ?\S{0,4}")
_PREAMBLE = 100  # the most rows of settings above the data, or beside them
_WIDE = 20  # columns, past which a table of a row or two may have a time in each
_NOTHING = "no rows of numbers were found. Check the file, or set `delimiter`."

Kinds = dict[int, Callable[[str], bool]]  # for each column of values, what they are


def _sample(rows: list[Row]) -> list[list[str]]:
    return [cells for _, cells in rows[:: max(1, len(rows) // 300)] if any(map(is_value, cells))]


def usual_width(rows: list[Row]) -> int:
    """Return the commonest number of cells among the rows that hold values."""
    return max(Counter(map(len, _sample(rows))).items(), key=lambda i: i[::-1], default=(0, 0))[0]


def _kinds(rows: list[Row]) -> Kinds:
    if not (sample := _sample(rows)):
        raise InputError(_NOTHING)
    return {
        column: kind
        for column in range(max(map(len, sample)))
        for kind in (is_number, is_date)
        if sum(kind(cells[column]) for cells in sample if column < len(cells)) > len(sample) / 2
    }


def _is_sound(cells: list[str], kinds: Kinds) -> bool:
    present = [(cells[c], kind) for c, kind in kinds.items() if c < len(cells)]
    complete = all(kind(cell) or is_missing(cell) for cell, kind in present)
    return complete and any(kind(cell) for cell, kind in present)


def _is_word(cell: str) -> bool:
    return not (is_value(cell) or is_missing(cell))


def _is_prose(cells: list[str], kinds: Kinds, width: int) -> bool:
    """Tell a sentence from a damaged row: it has another width, and two words where values go."""
    words = [cells[c] for c in kinds if c < len(cells) and not any(map(str.isdigit, cells[c]))]
    return len(cells) != width and sum(map(_is_word, words)) > 1


def _without_comments(filled: list[Row]) -> tuple[list[Row], Kinds]:
    """Drop the comments, and find each column's kind.

    A sound row stays if its first cell only looks like a comment, in a column of words.
    """
    rows = [row for row in filled if not COMMENT.match(row[1][0])]
    kinds, width = _kinds(rows), usual_width(rows)
    if 0 not in kinds and len(rows) < len(filled):
        rows = [
            (line, cells)
            for line, cells in filled
            if not COMMENT.match(cells[0])
            or (len(cells) == width and _is_sound(cells, kinds) and COMMENT.sub("", cells[0]))
        ]
    return rows, kinds


def _extent(rows: list[Row], kinds: Kinds) -> tuple[int, int]:
    """Find where the data start and stop among `rows`.

    A damaged row at either end counts as data.
    """

    def is_numeric(cells: list[str]) -> bool:
        if len(cells) == 1 and is_missing(cells[0]):
            return True
        return any(is_value(cell) or _NEARLY_A_NUMBER.fullmatch(cell) for cell in cells)

    def is_header(cells: list[str]) -> bool:
        wide = filled_width(cells) > max(kinds, default=0)
        return wide and all(cells[c] for c in list(kinds)[1:])

    # Settings such as "Channels, 2" can pass for data, until a row of names comes below them.
    first = 0
    if not _is_word(rows[len(rows) // 2][1][0]):
        for index, (_, cells) in enumerate(rows[: min(_PREAMBLE, len(rows) // 2)]):
            if not _is_word(cells[0]) and _is_sound(cells, kinds):
                break
            if is_header(cells) and all(_is_word(cells[c]) for c in kinds):
                first = index
    start = next((i for i in range(first, len(rows)) if _is_sound(rows[i][1], kinds)), len(rows))
    damaged = start
    while damaged and is_numeric(rows[damaged - 1][1]):
        damaged -= 1
    # Without a header above them, such rows are titles or names if they hold any letters.
    words = (cell for _, cells in rows[damaged:start] for cell in cells if not is_missing(cell))
    wordless = not any(map(str.isalpha, "".join(words)))
    if wordless or (damaged and is_header(rows[damaged - 1][1])):
        start = damaged
    stop = len(rows)
    while stop > start and not is_numeric(rows[stop - 1][1]):
        stop -= 1
    # A log goes on below its table, in lines that have numbers too.
    width = usual_width(rows)
    whole = (i for i in range(stop, start, -1) if len(rows[i - 1][1]) >= width)
    end = next((i for i in whole if _is_sound(rows[i - 1][1], kinds)), stop)
    prose = (i for i in range(end, stop) if _is_prose(rows[i][1], kinds, width))
    return start, next(prose, stop)


def _columns(body: list[Row], usual: int, width: int, headed: bool) -> list[list[str]]:
    least = min(usual, max(filled_width(row) for _, row in body))
    for index, (line, row) in enumerate(body):
        # In a short row nothing says which cell is the missing one.
        if len(row) < least or (len(row) > width and filled_width(row) > width):
            remedy = "Mend that line."
            if index < 3 and not headed:
                remedy += f" If it is a title, set `skip: {line}`, which drops all down to it."
            raise LineError(
                line, f" has {len(row)} cells, and the table has {width} columns. {remedy}"
            )
    return [[row[i] if i < len(row) else "" for _, row in body] for i in range(width)]


def _settings_beside(columns: dict[str, list[str]], headed: bool) -> list[str]:
    """List the columns that end within the first rows.

    Those hold an oscilloscope's settings, or a lone constant.
    """
    short = [n for n, c in columns.items() if filled_width(c) <= min(_PREAMBLE, len(c) // 2)]
    if not headed and any(any(map(_is_word, columns[name][:_PREAMBLE])) for name in short):
        return short
    return [name for name in short if filled_width(columns[name]) == 1]


def to_table(all_rows: list[Row], options: Options, spaced: bool = False) -> Table:
    """Find the table among rows of cells. `spaced` says that white space parted the cells."""
    all_rows, sampling = without_sampling_columns(all_rows)
    all_rows, flags = without_flags(all_rows, spaced)
    as_written = all_rows  # a word for a missing value may be a name, or another column's value
    if coded := {code.strip() for code in options.codes() if isinstance(code, str)} - {""}:
        all_rows = [(n, ["NA" if c in coded else c for c in cells]) for n, cells in all_rows]
    filled = [row for row in all_rows if any(row[1])]
    years = announced_years(filled)
    rows, kinds = _without_comments(years or filled)
    start, stop = _extent(rows, kinds)
    if not (body := rows[start:stop]):
        raise InputError(_NOTHING)
    usual = usual_width(body)
    above = [] if years else [row for row in as_written if row[0] < body[0][0] and any(row[1])]
    header, body = find_header(above, body, usual, options, spaced)
    if len(body) < 3 and not (header and len(header[1]) > _WIDE):
        raise InputError("it has fewer than three rows of numbers. Check it, or set `delimiter`.")
    cells = list(header[1]) if header else []
    if coded and not years:
        written = dict(as_written)
        body = [(line, written[line]) for line, _ in body]
    if years or options.layout == "year_by_month" or names_the_months(cells):
        # Such tables repeat their header, and their last year may be unfinished.
        body = [row for row in body if row[1] != cells]
        body[-1] = body[-1][0], body[-1][1] + [""] * (usual - len(body[-1][1]))

    width, lines = max(usual, filled_width(cells)), [line for line, _ in body]
    table = Table({}, lines, notes=flags, last_line=all_rows[-1][0] + options.skip_footer)
    table.sampling = sampling or stated_sampling(above, spaced)
    try:
        columns = _columns(body, usual, width, header is not None)
    except InputError as error:
        raise InputError(table.advise(error)) from None
    cells += [""] * (width - len(cells))
    kept = [i for i in range(width) if any(columns[i])]
    defaults = dict(zip(kept, numbered("x", len(kept)), strict=True))
    names = unique([" ".join(cells[i].split()) or defaults[i] for i in kept])
    named = {name: columns[i] for name, i in zip(names, kept, strict=True)}
    table.columns, table.by_month = dict(named), bool(years)
    table.aside = dict.fromkeys(_settings_beside(named, header is not None), "holds settings")
    if options.names:
        whole = len(options.names) == width
        table.rename([options.names[i] for i in kept] if whole else options.names)

    used = {*lines, header and header[0]}
    inside = [row for row in all_rows if lines[0] < row[0] < lines[-1] and row[0] not in used]
    table.voids = [n for n, row in inside if not any(row) and (len(row) > 1 or len(kept) == 1)]
    if len(table.voids) >= len(lines) - 1:  # the file is double-spaced
        table.voids = []
    titles = [n for n, _ in (filled if years else rows) if not lines[0] < n < lines[-1]]
    for skipped, what in (
        ([line for line in titles if line not in used], "titles and footnotes"),
        ([line for line, row in inside if any(row)], "comments among the data"),
    ):
        if skipped:
            table.notes.append(f"{what} are skipped: line {', '.join(map(str, skipped[:9]))}.")
    if unused := [cells[i] for i in range(width) if cells[i] and i not in kept]:
        table.notes.append(f"empty columns are left out: {', '.join(unused)}.")
    return table
