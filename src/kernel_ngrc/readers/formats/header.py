"""What the rows above a table say: the columns' names, and any step in time."""

import re
from itertools import pairwise

import numpy as np

from kernel_ngrc.data.timeline import are_years
from kernel_ngrc.errors import InputError
from kernel_ngrc.readers.inference.cells import is_date, is_value, to_number

Cells = list[str]

COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+!|N/?A\b)|%|//)+\s*")

_HEADER_ROWS = 4  # at most: names, and then such as units and kinds of sampling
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
    for row in list(reversed(above))[:_HEADER_ROWS]:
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
