"""Finds the table among rows of text: below the titles, under its header, above the footnotes."""

import re
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import pandas as pd

from kernel_ngrc.data.labels import numbered
from kernel_ngrc.errors import InputError
from kernel_ngrc.readers.formats.header import COMMENT, are_names, find_names, stated_sampling
from kernel_ngrc.readers.inference.cells import is_date, is_missing, is_value
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.sheet import Sheet

Cells = list[str]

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
