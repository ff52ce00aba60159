"""Marks and remarks on measurements, such as the * of an estimate or a last word `Provisional`."""

import re
from collections import Counter

from kernel_ngrc.readers.inference.cells import is_missing, is_number, is_value
from kernel_ngrc.readers.table import Row

_MARKS = "*#†‡"
_REMARK = re.compile(r"[^\W\d]{3}.*")


def _unmarked(cell: str) -> str:
    return bare if cell[-1:] in _MARKS and is_number(bare := cell.rstrip(_MARKS)) else cell


def _without_remark(cells: list[str], width: int) -> list[str]:
    """Cut the words that follow a whole row of values."""
    if len(cells) <= width or not _REMARK.fullmatch(cells[width]) or is_missing(cells[width]):
        return cells
    values = all(is_value(cell) or is_missing(cell) for cell in cells[:width])
    return cells[:width] if values and not any(map(is_value, cells[width:])) else cells


def without_flags(rows: list[Row], spaced: bool) -> tuple[list[Row], list[str]]:
    """Return the rows with their values bare, and a note if any were not.

    Only cells that white space parts have remarks. Others would have a column for them.
    """
    bare = rows
    if any(cell[-1:] in _MARKS for _, cells in rows for cell in cells if cell):
        bare = [(line, list(map(_unmarked, cells))) for line, cells in rows]
    widths = Counter(len(cells) for _, cells in bare if cells)
    if spaced and len(widths) > 1 and (width := widths.most_common(1)[0][0]) > 1:
        bare = [(line, _without_remark(cells, width)) for line, cells in bare]
    flagged = [
        (line, cells) for (line, cells), (_, own) in zip(rows, bare, strict=True) if cells != own
    ]
    if not flagged:
        return rows, []
    line, cells = flagged[0]
    return bare, [
        f"{len(flagged):,} of its rows have flags or remarks, as line {line} does "
        f"({' '.join(cells)[-40:]}). Their values are used like any other."
    ]
