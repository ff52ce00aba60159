"""What the rows above a table say: the columns' names, and any step in time."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from kernel_ngrc.data.labels import numbered
from kernel_ngrc.data.timeline import are_years
from kernel_ngrc.errors import InputError
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.sheet import Sheet, is_date, is_missing, is_value, to_number

Cells = list[str]

COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+!|N/?A\b)|%|//)+\s*")

_UNIT = re.compile(r"[(\[].*[)\]]|\S{0,4}[/%°^]\S{0,4}|-|\d+[sdn]|deg.{0,4}", re.IGNORECASE)
_SETTING = re.compile(
    r"(?:^|[\s#%])(?:(?P<step>dt|delta[ _]?[tx]|x?[ _]?incr(?:ement)?|time[ _]?step"
    r"|sampl(?:e|ing)[ _]?(?:interval|period))"
    r"|(?P<rate>fs|(?:sampl(?:e|ing)|scan|acquisition)[ _]?(?:rate|frequency))"
    r"|(?P<start>start|t0|x0|x[ _]?(?:origin|zero)))"
    r"(?:[ _]*[(\[]?(?P<before>[nuµmkg]?)(?:s|sec|hz|sa?/s)[)\]]?)?[ \t=:]+"
    r"(?P<number>[-+]?[\d.,]*\d(?:e[-+]?\d+)?)[ \t]*(?:(?P<after>[nuµmkg]?)(?:s|hz)|$|(?=\s))",
    re.IGNORECASE | re.MULTILINE,
)
_PREFIXES = {"n": 1e-9, "u": 1e-6, "µ": 1e-6, "m": 1e-3, "k": 1e3, "g": 1e9}


def _filled_width(cells: Cells) -> int:
    return max((place + 1 for place, cell in enumerate(cells) if cell), default=0)


def _may_be_names(cells: Cells, width: int, valued: list[int], spaced: bool) -> bool:
    """Tell whether a row has about a cell for each column, and is no setting such as `dt = 0.1`."""
    is_setting = (
        "=" in cells or all("=" in cell for cell in cells) or (spaced and cells[0].endswith(":"))
    )
    # The first column may lack a name, and a logger may name a last one that no row has.
    widest = width if spaced else width + 1
    return (
        not is_setting and len(cells) >= width - 1 and valued[-1] <= _filled_width(cells) <= widest
    )


def _merit(cells: Cells) -> int:
    """Names differ from each other, and are neither values nor units."""
    return len({cell for cell in cells if cell and not is_value(cell)}) - 2 * any(
        map(_UNIT.fullmatch, cells)
    )


def find_names(
    above: dict[int, Cells], width: int, valued: list[int], spaced: bool
) -> tuple[int | None, Cells]:
    """Find the row of names among the last rows above the data, and return its number too."""
    rows: dict[int, Cells] = {}
    index_name = []
    # Below the names may lie such as units, and kinds of sampling.
    for row in list(reversed(above))[:4]:
        cells = above[row]
        if not rows and len(cells) == width > 1 == _filled_width(cells) and len(above) > 2:
            index_name = cells[:1]  # pandas writes that in a row of its own, below stacked names
            continue
        if COMMENT.match(cells[0]):
            bare = COMMENT.sub("", cells[0], count=1)
            cells = [bare, *cells[1:]] if bare or not spaced else cells[1:]
            if len(cells) < width - (not bare) or not any(cells):
                continue
        if _may_be_names(cells, width, valued, spaced):
            rows[row] = cells
        elif rows and not spaced:
            break
    if not rows:
        return None, []
    order = sorted(rows, reverse=not index_name)
    best = max(order, key=lambda row: (len(rows[row]) >= width, _merit(rows[row][:width])))
    names = rows[best]
    if index_name and len(set(names)) < len(names) and len(rows) > 1:
        names = list(map(" ".join, zip(*map(rows.__getitem__, order), strict=False)))
    return best, index_name + names[len(index_name) : max(width, _filled_width(names))]


def are_names(first: Cells, below: list[Cells], line: int) -> bool:
    """Tell whether a first row of values names the columns, or raise if that is in doubt."""
    places = [place for place, cell in enumerate(first) if is_value(cell)]
    if (
        len(places) > 2
        and all(is_date(first[k]) for k in places)
        and not any(is_date(row[places[-1]]) for row in below)
    ):
        return True
    values = np.array([to_number(first[place]) for place in places])
    rest = np.array(
        [[to_number(row[k].replace(",", ".")) for k in places if k < len(row)] for row in below]
    )
    if not len(below) or rest.shape[1] != len(values) or np.isnan(values).any():
        return False
    rises = len(values) > 1 and all(a < b for a, b in pairwise(values))
    counts = rises and (np.diff(values) == 1).all()
    respelt = all(first[k].isdigit() and not any(row[k].isdigit() for row in below) for k in places)
    numbering = (counts or len(values) == 1) and values[0] in (0, 1)
    if (
        (counts and len(values) > 2 and are_years(values))
        or (numbering and not first[0])
        or (counts and numbering and respelt)
    ):
        return True
    low = np.fmin.reduce(rest)
    high = np.fmax.reduce(rest)
    apart = len(below) > 5 and (np.abs(values - (low + high) / 2) > 1.5 * (high - low)).all()
    if (counts and numbering) or (rises and respelt) or apart:
        raise InputError(
            f"line {line} ({', '.join(first[:5])}) may be the columns' names or their first "
            "values. Set `header` to true or false."
        )
    return False


def stated_sampling(above: list[Cells], spaced: bool) -> tuple[float, float] | None:
    """Find the first time and the step in seconds. A value may lie beside its key, or below it."""
    lines = list(map(" ".join, above))
    if len(above) == 2 and not spaced:
        lines += map(" ".join, zip(*above, strict=False))
    found = {"start": 0.0}
    for setting in _SETTING.finditer("\n".join(lines)):
        kind = next(kind for kind in ("step", "rate", "start") if setting[kind])
        prefix = (setting["after"] or setting["before"] or "").lower()
        factor = 1e6 if (kind, prefix) == ("rate", "m") else _PREFIXES.get(prefix, 1)
        found[kind] = factor * to_number(
            setting["number"], "," if re.search(r",(?!\d{3}$)", setting["number"]) else "."
        )
    step = 1 / found["rate"] if found.get("rate") else found.get("step", 0)
    return (found["start"], float(f"{step:.12g}")) if 0 < step < np.inf else None


# Finds the table among rows of text: below the titles, under its header, above the footnotes.


_SAMPLED = 300  # rows, which show what a row of the table is like
_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)


def sampled(rows: range) -> range:
    return rows[:: 1 + len(rows) // _SAMPLED]


class Shape(NamedTuple):
    """What most rows are like."""

    width: int
    valued: list[int]  # the columns that hold numbers or dates
    sample: list[Cells]

    @classmethod
    def of(cls, rows: list[Cells]) -> Self:
        rows = [
            cells for cells in rows if any(map(is_value, cells)) and not COMMENT.match(cells[0])
        ]
        counts = Counter(map(len, rows))
        width = max(counts, key=lambda width: (counts[width], width), default=0)
        rows = [cells for cells in rows if len(cells) == width]
        valued = [k for k in range(width) if sum(is_value(row[k]) for row in rows) > len(rows) / 2]
        if not valued:
            raise InputError("no rows of numbers were found. Check the file, or set `delimiter`.")
        return cls(width, valued, rows)

    def tally(self, cells: Cells) -> tuple[int, int]:
        """Count a row's values, and its words where values belong."""
        own = [cells[k] for k in self.valued if k < len(cells) and not is_missing(cells[k])]
        values = sum(map(is_value, own))
        return values, len(own) - values

    def is_sound(self, cells: Cells) -> bool:
        values, words = self.tally(cells)
        return not words and values > len(self.valued) / 2

    def is_sparse(self, cells: Cells) -> bool:
        """Tell whether a row has nothing but values and marks of missing ones."""
        values, words = self.tally(cells)
        return not words and bool(
            values or (len(cells) == self.width and all(cells) and all(map(is_missing, cells)))
        )

    def is_damaged(self, cells: Cells) -> bool:
        """Tell a row of the table that has a fault from a footnote: it starts as the others do."""
        first = "".join(cells[self.valued[0] :][:1])
        return (
            len(cells) <= self.width
            and bool(re.match(r"\W*\d", first))
            and not COMMENT.match(cells[0])
        )


class Layout(NamedTuple):
    """Where the table lies."""

    rows: range
    names: Cells
    sheet: Sheet  # with all that is known but the frame


def find_layout(
    cells_of: Callable[[int], Cells],
    rows: range,
    shape: Shape,
    options: Options,
    spaced: bool = False,
) -> Layout:
    """Look at the rows at either end only.

    Parameters
    ----------
    cells_of
        Splits the row of that number, counted from 0.
    rows
        Those that are not skipped.
    shape
        What most of them are like.
    options
        The file's keys.
    spaced
        Whether white space parts the cells, so that an empty one cannot be seen.
    """
    start = next((row for row in rows if shape.is_sound(cells_of(row))), rows.start)
    stop = 1 + next((row for row in reversed(rows) if shape.is_sound(cells_of(row))), rows[-1])
    while start > rows.start and shape.is_sparse(cells_of(start - 1)):
        start -= 1
    while stop < rows.stop and (
        shape.is_sparse(cells_of(stop)) or shape.is_damaged(cells_of(stop))
    ):
        stop += 1
    firsts = [cells_of(row)[:1] for row in range(start, stop)[-_SAMPLED:]]
    if _TOTAL.fullmatch("".join(firsts[-1])) and firsts.count(firsts[-1]) == 1:
        stop -= 1

    above = {row: cells_of(row) for row in range(rows.start, start) if any(cells_of(row))}
    header: Any = None
    names: Cells = []
    if options.header is not False:
        header, names = find_names(above, shape.width, shape.valued, spaced)
    if header is not None:  # a row below it that has values is data, even if it has faults too
        start = next(
            (
                row
                for row in above
                if row > header and shape.tally(above[row])[0] and not COMMENT.match(above[row][0])
            ),
            start,
        )
    elif options.header or (
        options.header is None and are_names(cells_of(start), shape.sample[1:], start + 1)
    ):
        header = start
        names = cells_of(start)
        start = start + 1
    if 0 < len(names) == shape.width - 1 and any(cells[-1] for cells in shape.sample):
        # R writes no name over its row names. Anything else with a name too few is in doubt.
        first = cells_of(start)[0]
        if first == "1" or is_date(first):
            names = ["", *names]
        elif shape.width == 2 or options.names or COMMENT.match(above[header][0]):
            header = None
            names = []
        else:
            raise InputError(
                f"it has {len(names)} names for {shape.width} columns. Give all {shape.width} as "
                "`names`, or set `header: false` if they are a title."
            )

    sheet = Sheet(pd.DataFrame(), last_line=rows.stop + options.skip_footer)
    sheet.sampling = stated_sampling(list(above.values()), spaced)
    outside = [row for row in above if row < start] + [
        row for row in range(stop, rows.stop) if any(cells_of(row))
    ]
    if skipped := [
        str(row + 1) for row in outside if row != header and not COMMENT.match(cells_of(row)[0])
    ]:
        sheet.notes.append(f"titles and footnotes are skipped: line {', '.join(skipped[:9])}.")
    return Layout(range(start, stop), names, sheet)


def named(layout: Layout, frame: pd.DataFrame) -> Sheet:
    """Name the columns of the layout's rows. Those that are empty and have no name are dropped."""
    given = dict(enumerate(" ".join(name.split()) for name in layout.names))
    frame = frame[[k for k, column in frame.items() if given.get(k) or column.notna().any()]]
    names = []
    seen = Counter[str]()
    for column, default in zip(frame, numbered("x", frame.shape[1]), strict=True):
        name = given.get(column) or default
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name}_{seen[name]}")
    layout.sheet.frame = frame.set_axis(names, axis=1)
    return layout.sheet
