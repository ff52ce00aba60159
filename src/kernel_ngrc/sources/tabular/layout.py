"""Finds the table among rows of cells: below the titles, under its header, above the footnotes."""

import re
from collections import Counter
from itertools import pairwise

from kernel_ngrc.data.labels import numbered
from kernel_ngrc.errors import InputError
from kernel_ngrc.sources.tabular.cells import is_date, is_missing, is_number, is_value, to_numbers
from kernel_ngrc.sources.tabular.options import Options, Row, Table

COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+!|N/?A\b)|%|//)+\s*")
_UNIT = re.compile(r"[(\[].*[)\]]|\S{0,5}")
_NEARLY_A_NUMBER = re.compile(r"[\W\d]*\d[\W\d]*|(\w+ )?\W{0,2}\d+[.,]\d+ ?\S{0,4}")
_INTEGER = re.compile(r"[-+]?[0-9]+")


def _filled_width(cells: list[str]) -> int:
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1]), 0)


def _sample(rows: list[Row]) -> list[list[str]]:
    return [cells for _, cells in rows[:: max(1, len(rows) // 300)] if any(map(is_value, cells))]


def usual_width(rows: list[Row]) -> int:
    """The commonest number of cells among the rows that hold values."""
    return max(Counter(map(len, _sample(rows))).items(), key=lambda i: i[::-1], default=(0, 0))[0]


def _extent(rows: list[Row]) -> tuple[int, int]:
    """Where the data start and stop among `rows`. A damaged row at either end counts as data."""
    sample = _sample(rows)
    kinds = {
        column: kind
        for column in range(max(map(len, sample)))
        for kind in (is_number, is_date)
        if sum(kind(cells[column]) for cells in sample if column < len(cells)) > len(sample) / 2
    }

    def is_sound(cells: list[str]) -> bool:
        present = [(cells[c], kind) for c, kind in kinds.items() if c < len(cells)]
        complete = all(kind(cell) or is_missing(cell) for cell, kind in present)
        return complete and any(kind(cell) for cell, kind in present)

    def is_numeric(cells: list[str]) -> bool:
        if len(cells) == 1 and is_missing(cells[0]):
            return True
        return any(is_value(cell) or _NEARLY_A_NUMBER.fullmatch(cell) for cell in cells)

    def is_header(cells: list[str]) -> bool:
        return _filled_width(cells) > max(kinds, default=0) and all(
            cells[c] for c in list(kinds)[1:]
        )

    start = next((i for i, (_, cells) in enumerate(rows) if is_sound(cells)), len(rows))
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
    return start, stop


def _is_numeric_header(first: Row, below: list[Row]) -> bool:
    """Whether a first row of numbers names the columns. Raises if it may or may not."""
    (line, cells), rest = first, [c for _, c in below[:1000] if len(c) == len(first[1])]
    if not rest or any(map(is_date, cells)):
        return False
    indexed = len(cells) > 1 and not cells[0] and all(row[0] for row in rest)
    names, columns = cells[indexed:], [list(c) for c in zip(*rest, strict=True)][indexed:]
    if not all(map(is_number, names)):
        return False
    counting = names in ([str(i + base) for i in range(len(names))] for base in (0, 1))
    if counting and indexed:
        return True  # as pandas writes an array
    integers = all(map(_INTEGER.fullmatch, names))
    respelt = integers and not any(_INTEGER.fullmatch(c) for column in columns for c in column[:20])
    apart = []
    for name, column in zip(names, columns, strict=True):
        value, *others = to_numbers([name, *column], "," if "," in "".join(column) else ".")
        others = [other for other in others if other == other] or [value]
        reach = max(others) - min(others)
        apart.append(not min(others) - reach <= value <= max(others) + reach)
    if counting and len(names) > 1 and respelt:
        return True
    values = to_numbers(names, ".")
    rising = all(a < b for a, b in pairwise(values))
    if (counting and len(names) > 1) or (rising and respelt) or (len(rest) > 5 and all(apart)):
        raise InputError(
            f"line {line} ({', '.join(cells[:5])}) may be the columns' names or their first "
            "values. Set `header` to true or false."
        )
    return False


def _header(above: list[Row], width: int, last_valued: int) -> Row | None:
    """The row of names: the lowest that is wide enough, unless that holds their units."""
    wide = []
    for line, cells in above[-2:]:
        if COMMENT.match(cells[0]):
            bare = COMMENT.sub("", cells[0], count=1)
            cells = ([bare] if bare or len(cells) <= width else []) + cells[1:]
        if width - 1 <= len(cells) and last_valued - 1 <= _filled_width(cells) <= max(width, 1):
            wide.append((line, cells))
    if len(wide) == 2 and width > 1 and all(wide[0][1][1:width]):
        units = wide[1][1]
        if all(map(_UNIT.fullmatch, units)) and re.search(r"[-(\[/%°]", "".join(units)):
            return wide[0]
    return wide[-1] if wide and any(wide[-1][1]) else None


def _unique(names: list[str]) -> list[str]:
    seen: set[str] = set()
    unique = []
    for name in names:
        candidates = (name if k == 1 else f"{name}_{k}" for k in range(1, len(names) + 2))
        unique.append(
            next(c for c in candidates if c not in seen and (c == name or c not in names))
        )
        seen.add(unique[-1])
    return unique


def to_table(all_rows: list[Row], options: Options) -> Table:
    filled = [row for row in all_rows if any(row[1])]
    rows = [row for row in filled if not COMMENT.match(row[1][0])]
    if not _sample(rows):
        raise InputError("no rows of numbers were found. Check the file, or set `delimiter`.")
    start, stop = _extent(rows)
    body = rows[start:stop]
    if not body:
        raise InputError("no rows of numbers were found. Check the file, or set `delimiter`.")
    width = usual_width(body)
    above = [row for row in filled if row[0] < body[0][0]]
    header = _header(above, width, min(width, max(_filled_width(c) for _, c in body[:50])))
    if options.header is False:
        header = None
    elif header is None and (options.header or _is_numeric_header(body[0], body[1:])):
        header, body = body[0], body[1:]
    if len(body) < 3:
        raise InputError("it has fewer than three rows of numbers. Check it, or set `delimiter`.")

    cells = list(header[1]) if header else []
    if header and len(cells) == width - 1 and not all(row[-1] == "" for _, row in body):
        # R writes no name over its row names. Anything else with a name too few is in doubt.
        if not all(is_date(r[0]) or r[0] == str(i) for i, (_, r) in enumerate(body, 1)):
            if width > 2:
                raise InputError(
                    f"line {header[0]} has {len(cells)} names for {width} columns. Add the missing "
                    "name, set `delimiter`, or set `header: false` if it is a title."
                )
            header, cells = None, []
        cells.insert(0, "")
    usual, width = width, max(width, _filled_width(cells))
    least = min(usual, max(_filled_width(row) for _, row in body))
    for line, row in body:
        # In a short row nothing says which cell is the missing one.
        if _filled_width(row) > width or len(row) < least:
            raise InputError(
                f"line {line} has {len(row)} cells, and the table has {width} columns. Mend "
                "that line or, if it is a title, pass over it with `skip`."
            )
    columns = [[row[i] if i < len(row) else "" for _, row in body] for i in range(width)]
    cells += [""] * (width - len(cells))
    kept = [i for i in range(width) if any(columns[i])]
    defaults = dict(zip(kept, numbered("x", len(kept)), strict=True))
    table = Table(
        _unique([" ".join(cells[i].split()) or defaults[i] for i in kept]),
        [columns[i] for i in kept],
        [line for line, _ in body],
    )
    if titles := [
        row[0] for row in [*rows[:start], *rows[stop:]] if not header or row[0] != header[0]
    ]:
        table.notes.append(
            f"titles and footnotes are skipped: line {', '.join(map(str, titles[:9]))}."
        )
    if unused := [cells[i] for i in range(width) if cells[i] and i not in kept]:
        table.notes.append(f"empty columns are left out: {', '.join(unused)}.")
    if empty := [b for a, b in pairwise(table.lines) if b - a > 1]:
        table.notes.append(f"rows without data are skipped, the first above line {empty[0]}.")
    return table
