"""Tables whose time runs across their columns, above all with a month in each and a year a row."""

import re
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.clock import are_years
from kernel_ngrc.data.labels import numbered
from kernel_ngrc.errors import InputError
from kernel_ngrc.readers.inference.cells import is_date, is_missing, is_number, to_numbers
from kernel_ngrc.readers.inference.codes import is_coded
from kernel_ngrc.readers.inference.parts import month_of
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.table import Row, Table, is_unnamed

UNFOLDED = "value"  # the name of the one series
_TWELVE = list(range(1, 13))


def announced_years(rows: list[Row]) -> list[Row]:
    """Return the years of a file in the layout of NOAA's climate indices, or else nothing.

    Its first line has the first and the last year, and the line below them the missing value.
    """
    if not rows or not (span := re.fullmatch(r"\s*(\d{4})\s+(\d{4})\s*", " ".join(rows[0][1]))):
        return []
    first, last = map(int, span.groups())
    years, below = rows[1 : last - first + 2], rows[last - first + 2 :]
    announced = [cells[0] for _, cells in years] == list(map(str, range(first, last + 1)))
    if not (years and announced and len(years[0][1]) == 13):
        return []
    code = to_numbers(below[0][1][:1] if below else [""], ".")[0]

    def without_the_code(cells: list[str]) -> list[str]:
        values = to_numbers(cells, ".")
        return ["" if value == code else cell for cell, value in zip(cells, values, strict=True)]

    return [(line, without_the_code(cells)) for line, cells in years]


def names_the_months(names: list[str]) -> list[str]:
    """Return the twelve of `names` that are the months, in words or in numbers, from January on."""
    numbers = [int(n) if re.fullmatch("[0-9]{1,2}", n) else month_of(n) for n in names]
    if 13 in numbers or not set(numbers) >= set(_TWELVE):
        return []
    return [names[numbers.index(month)] for month in _TWELVE]  # a season may follow, such as DJF


def _as_numbers(column: Array | list[str]) -> Array:
    return to_numbers(column, ".") if isinstance(column, list) else column


def _transposed(table: Table, options: Options) -> Table:
    """Turn a table that has a column for each time into one with a row for each."""
    timed = [n for n in table.names if is_date(n) or are_years(to_numbers([n], "."))]
    labels = (c for n, c in table.columns.items() if n not in timed and _are_words(c))
    names = next((list(map(str, c)) for c in labels if len(set(c)) == len(c)), [])
    monthly = len(names) == 12 and names_the_months(names)
    if len(timed) < 3 or options.transpose is False:
        return table
    if not (monthly or options.transpose):
        raise InputError(
            f"its columns are named by times, from {timed[0]} to {timed[-1]}. If each row is a "
            "variable, set `transpose: true`. If each is a step in time, set `transpose: false`."
        )
    rows = zip(*(map(str, table.columns[name]) for name in timed), strict=True)
    turned: dict[str, Array | list[str]] = {"year" if monthly else "time": timed}
    turned |= zip(names or numbered("x", len(table.lines)), map(list, rows), strict=True)
    table.notes.append("each column is taken as a time. Faults give its place among those.")
    return Table(turned, range(1, len(timed) + 1), notes=table.notes)


def _find(table: Table, options: Options) -> tuple[str, list[str]] | None:
    """Return the column of years and the twelve of months, if the table has that layout."""
    names, told = table.names, options.layout or table.by_month
    months = names_the_months(names)
    others = [name for name in names if name not in months] if months else names[:-12]
    if not months and sum(month_of(name) > 0 for name in names) > 3:
        table.notes.append("it has columns for some months but not all, so each is a variable.")
    year = next((name for name in others[:3] if are_years(_as_numbers(table.columns[name]))), None)
    if year is None:
        if told:
            raise InputError("`layout: year_by_month` needs a column of years, and 12 after it.")
        return None
    if months or told:
        return year, months or names[names.index(year) + 1 :][:12]
    yearly = (np.abs(np.diff(_as_numbers(table.columns[year]))) == 1).all()
    if yearly and len(names) - names.index(year) in (13, 14) and all(map(is_unnamed, names)):
        raise InputError(
            "its rows are years, and may each hold twelve months of one series. If so, set "
            "`layout: year_by_month`. If its columns are variables, set `layout: columns`."
        )
    return None


def unfold(table: Table, options: Options) -> Table:
    """Turn a table that has a row for each year into one with a row for each month."""
    if table.last_line and (options.transpose or options.layout != "columns"):
        table = _transposed(table, options)
    if options.layout == "columns" or (found := _find(table, options)) is None:
        return table
    year, months = found
    years, count = _as_numbers(table.columns[year]), len(table.lines)
    newest_first = (np.diff(years) < 0).all()
    order = np.arange(count)[::-1] if newest_first else np.arange(count)
    cells: list[Any] = [table.columns[month][row] for row in order for month in months]
    values = cells if isinstance(cells[0], str) else np.array(cells)
    blank = is_coded(_as_numbers(values), options.codes(UNFOLDED))
    (known,) = np.nonzero(~(blank | [is_missing(str(cell)) for cell in cells]))

    others = {name: c for name, c in table.columns.items() if name not in (year, *months)}
    labels = [n for n, c in others.items() if n == options.group or _are_words(c)]
    repeated = table.take(np.repeat(order, 12).tolist())
    repeated.columns = {name: repeated.columns[name] for name in labels} | {
        year: np.repeat(years[order], 12),
        "month": np.tile(np.arange(1.0, 13), count),
        UNFOLDED: values,
    }
    repeated.bundles, repeated.aside, repeated.by_month = {}, {}, True
    table.notes.append("each row is taken as a year of one series. If not, set `layout: columns`.")
    if unused := [name for name in others if name not in labels]:
        table.notes.append(f"these are no months, and are left out: {', '.join(unused)}.")
    # The first year may start late, and the last one end early.
    return repeated.take(range(known[0], known[-1] + 1) if len(known) else range(len(cells)))


def _are_words(column: Array | list[str]) -> bool:
    return isinstance(column, list) and not any(is_number(c) or is_missing(c) for c in column)
