"""What every format is read into."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.maps import Grid
from kernel_ngrc.errors import InputError, LineError

Row = tuple[int, list[str]]  # a line's number and its cells

_FOOTER = 30  # a fault so few rows from the end may be the start of a footer


@dataclass
class Table:
    """Columns of numbers, or of cells that are still text. `lines` numbers their rows."""

    columns: dict[str, Array | list[str]]
    lines: Sequence[int]
    numbers: dict[str, Array] = field(default_factory=dict)  # the columns that are mostly numbers
    bundles: dict[str, list[str]] = field(default_factory=dict)  # one name for several columns
    aside: dict[str, str] = field(default_factory=dict)  # why a column is not forecast
    time_units: dict[str, tuple[str, str]] = field(default_factory=dict)  # with their calendar
    voids: list[int] = field(default_factory=list)  # the lines among the rows that are all empty
    last_line: int = 0  # of a file of text
    notes: list[str] = field(default_factory=list)
    doubts: dict[str, str] = field(default_factory=dict)  # as in `Recording`
    semicolons: bool = False  # which hint at a decimal comma
    sampling: tuple[float, float] | None = None  # the first time and the step, from a header
    maps: tuple[Grid, Array] | None = None  # a gridded variable, with a row for each of the file's
    by_month: bool = False  # the file has a row for each year

    @property
    def names(self) -> list[str]:
        return list(self.columns)

    @property
    def words(self) -> dict[str, list[str]]:
        """The columns that are not numbers."""
        items = self.columns.items()
        return {n: c for n, c in items if isinstance(c, list) and n not in self.numbers}

    def take(self, rows: Sequence[int], without: str | None = None) -> "Table":
        if rows == range(len(self.lines)) and without is None:
            return self
        return replace(
            self,
            columns={
                name: [column[row] for row in rows] if isinstance(column, list) else column[rows]
                for name, column in self.columns.items()
                if name != without
            },
            lines=[self.lines[row] for row in rows],
            numbers={name: v[rows] for name, v in self.numbers.items() if name != without},
            bundles={key: [n for n in ns if n != without] for key, ns in self.bundles.items()},
        )

    def rename(self, names: list[str]) -> None:
        if len(set(names)) != len(self.columns) or len(names) != len(self.columns):
            raise InputError(
                f"it has {len(self.columns)} columns that are not empty, read as "
                f"{', '.join(self.columns)}. Give as many different `names`."
            )
        new = dict(zip(self.columns, names, strict=True))
        self.columns = {new[name]: column for name, column in self.columns.items()}
        self.time_units = {new[name]: units for name, units in self.time_units.items()}
        self.aside, self.bundles = {new[name]: why for name, why in self.aside.items()}, {}

    def advise(self, error: InputError) -> str:
        """Word an error for this table. If a footer may be to blame, say how to drop it."""
        if not isinstance(error, LineError):
            return str(error)
        if not self.last_line:  # a binary file has rows, and no footer
            return error.describe("row")
        ending = self.lines[max(len(self.lines) - _FOOTER, len(self.lines) * 3 // 4) :]
        if error.before or error.line not in ending:
            return str(error)
        count = self.last_line - error.line + 1
        rows = sum(line >= error.line for line in self.lines)
        return (
            f"{error} If the data end above that line, set `skip_footer: {count}`, which drops "
            f"the last {rows} of the table's {len(self.lines):,} rows."
        )


def is_unnamed(name: str) -> bool:
    return bool(re.fullmatch(r"x\d*", name))
