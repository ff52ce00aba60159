"""Finds the columns' names among the rows above a table's data."""

import re
from itertools import pairwise

import numpy as np

from kernel_ngrc.data.clock import are_years
from kernel_ngrc.errors import InputError
from kernel_ngrc.readers.inference.cells import (
    COMMENT,
    filled_width,
    is_date,
    is_number,
    is_value,
    to_numbers,
)
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.table import Row

_UNIT = re.compile(r"[(\[].*[)\]]|\S{0,5}")
_HAS_UNIT = re.compile(r"[/%°^]|^deg", re.IGNORECASE)
_TYPE_CODE = re.compile(r"\d*[sdn]")  # of a column, in the second header of an RDB file
_HEADER_ROWS = 4  # at most: names, and then such as units and kinds of sampling
_INTEGER = re.compile(r"[-+]?[0-9]+")


def _is_numeric_header(first: Row, below: list[Row]) -> bool:
    """Tell whether a first row of numbers names the columns, or raise if that is in doubt."""
    (line, cells), rest = first, [c for _, c in below[:1000] if len(c) == len(first[1])]
    if not rest or any(map(is_date, cells)):
        return False
    years = to_numbers(list(filter(is_number, cells)), ".")
    if len(years) > 2 and are_years(years) and (np.diff(years) == 1).all():
        return True
    indexed = len(cells) > 1 and not cells[0] and all(row[0] for row in rest)
    first_named = 1 if indexed else 0
    names = cells[first_named:]
    columns = [list(column) for column in zip(*rest, strict=True)][first_named:]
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
        others = [other for other in others if not np.isnan(other)] or [value]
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


def _indexed(body: list[Row]) -> bool:
    """Tell whether the first column may go without a name: it has dates, or it only rises."""
    cells = [row[0] for _, row in body[:1000]]
    return all(map(is_date, cells)) or bool((np.diff(to_numbers(cells, ".")) > 0).all())


def _is_setting(cells: list[str], spaced: bool) -> bool:
    """Tell a line such as `dt = 0.1`, `sigma=10 rho=28` or `Units: m s` from a row of names."""
    keys = [cell.partition("=")[0] for cell in cells if "=" in cell]
    assignments = len(set(keys)) == len(cells) > 1  # unlike `x=0.1 x=0.2`, which are names
    labels = sum(cell.endswith(":") for cell in cells)
    return "=" in cells or assignments or (spaced and 0 < labels < len(cells))


def _wide_rows(above: list[Row], body: list[Row], width: int, spaced: bool) -> list[Row]:
    """Pick, from the last few rows above the data, those with about a cell for each column."""
    wide, valued = [], min(width, max(filled_width(cells) for _, cells in body[:50]))
    for line, cells in above[-_HEADER_ROWS:]:
        if COMMENT.match(cells[0]):
            bare = COMMENT.sub("", cells[0], count=1)
            cells = ([bare] if bare else []) + cells[1:]
            # It may lack the index's name, unless plain rows lie below it.
            short = _indexed(body) and COMMENT.match(above[-1][1][0])
            if len(cells) < (width - 1 if short else width):
                continue  # it is only a comment
            if not bare and len(cells) < width:
                cells = ["", *cells]
        if _is_setting(cells, spaced):
            continue
        # A logger may name a last column, for remarks, that no row has.
        spare = not spaced and width > 2 and all(cells) and not any(map(is_value, cells))
        widest = width + 1 if spare else max(width, 1)
        if width - 1 <= len(cells) and valued - 1 <= filled_width(cells) <= widest:
            wide.append((line, cells[: max(width, 1)]))
    # A title further up may be as wide by chance, so no row between may be missing.
    lines = [line for line, _ in above[-_HEADER_ROWS:]]
    whole = [line for line, _ in wide] == lines[len(lines) - len(wide) :]
    return wide if whole else [row for row in wide if row[0] in lines[-2:]]


def _are_units(cells: list[str]) -> bool:
    if all(map(_TYPE_CODE.fullmatch, cells)):
        return True
    return all(map(_UNIT.fullmatch, cells)) and bool(re.search(r"[-(\[/%°]", "".join(cells)))


def _only_qualifies(cells: list[str]) -> bool:
    """Tell whether a row cannot be the names: it repeats itself, or has units."""
    return len(set(cells)) < len(cells) or _are_units(cells) or any(map(_HAS_UNIT.search, cells))


def _names(above: list[Row], body: list[Row], width: int, spaced: bool) -> Row | None:
    """Find the row of names.

    It is the lowest that is wide enough, unless that one holds units or only qualifies the names.
    """
    # pandas writes the name of the index in a row of its own, below several rows of names.
    alone = len(above) > 2 and len(above[-1][1]) == width > 1 == filled_width(above[-1][1])
    stacked = alone and all(filled_width(cells) == width for _, cells in above[-3:-1])
    wide = _wide_rows(above[:-1] if stacked else above, body, width, spaced)
    while len(wide) > 2 and _only_qualifies(wide[-1][1]) and _only_qualifies(wide[-2][1]):
        wide = [*wide[:-2], (wide[-1][0], ["-"] * width)]  # they count as one row of units
    wide = wide[-2:]
    if not wide or not any(wide[-1][1]):
        return None
    line, cells = wide[-1]
    if len(wide) == 2 and width > 1 and all((upper := wide[0][1])[1:width]):
        units = _are_units(cells)
        given = list(filter(None, cells))
        if units or len(set(given)) < len(given) or (stacked and width == 2):
            joined = [f"{a} {b}" for a, b in zip(upper, cells, strict=False)]
            line = wide[0][0]
            cells = upper if units or len(set(upper)) == len(upper) else joined
    if stacked:
        cells = [above[-1][1][0], *cells[1:]]
    return line, cells


def find_header(
    above: list[Row], body: list[Row], width: int, options: Options, spaced: bool
) -> tuple[Row | None, list[Row]]:
    """Return the row of names, if there is one, and the rows of data.

    `spaced` says that white space parted the cells.
    """
    header = None if options.header is False else _names(above, body, width, spaced)
    undecided = header is None and options.header is not False
    if undecided and (options.header or _is_numeric_header(body[0], body[1:])):
        header, body = body[0], body[1:]
    if header is None or len(header[1]) != width - 1 or all(row[-1] == "" for _, row in body):
        return header, body
    # R writes no name over its row names. Anything else with a name too few is in doubt.
    if all(is_date(row[0]) or row[0] == str(i) for i, (_, row) in enumerate(body, 1)):
        return (header[0], ["", *header[1]]), body
    if width > 2 and not options.names:
        raise InputError(
            f"line {header[0]} has {width - 1} names for {width} columns. Give all {width} as "
            "`names`, or set `header: false` if it is a title."
        )
    return None, body


def unique(names: list[str]) -> list[str]:
    seen: set[str] = set()
    unique = []
    for name in names:
        candidates = (name if k == 1 else f"{name}_{k}" for k in range(1, len(names) + 2))
        unique.append(
            next(c for c in candidates if c not in seen and (c == name or c not in names))
        )
        seen.add(unique[-1])
    return unique
