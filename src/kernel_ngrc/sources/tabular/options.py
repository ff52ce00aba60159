"""The keys that settle how a file is read, and the table that the formats read it into."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from pydantic import Field, NonNegativeInt

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.sources.sections import Section


class Options(Section):
    time: str | Literal[False] | None = None
    """The time column, or false if there is none. Default: detected."""
    group: str | None = None
    """The column that names each row's trajectory."""
    missing: Literal["error", "interpolate"] = "error"
    """What to do about missing values and gaps in time."""
    missing_values: list[float] = Field(default_factory=list)
    """Numbers that stand for a missing value, such as -999."""
    header: bool | None = None
    """Whether the first row holds the names. Default: detected."""
    skip: NonNegativeInt = 0
    """Lines to skip at the top, where titles are not detected."""
    delimiter: str | None = Field(None, min_length=1, max_length=1)
    """One character. A space stands for any run of white space. Default: detected."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Default: detected."""
    encoding: str | None = None
    """Such as cp1251 or shift_jis. Default: UTF-8, UTF-16, or Western text in cp1252."""
    date_format: str | None = None
    """As for strptime, such as %d/%m/%Y. Default: detected."""
    sheet: str | None = None
    """The worksheet of an .xlsx file, if several hold data."""
    variables: list[str] | None = None
    """The arrays to read from an .npz or .mat file. Default: all of the greatest length."""
    transpose: bool | None = None
    """Whether time runs along the rows of those arrays, and not down their columns."""


Row = tuple[int, list[str]]  # a line's number and its cells


@dataclass
class Table:
    """Columns of numbers, or of cells that are still text. `lines` numbers their rows."""

    names: list[str]
    columns: list[Array | list[str]]
    lines: list[int] | range
    bundles: dict[str, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    semicolons: bool = False  # which hint at a decimal comma

    def take(self, rows: Sequence[int]) -> "Table":
        if rows == range(len(self.lines)):
            return self
        columns = [[c[r] for r in rows] if isinstance(c, list) else c[rows] for c in self.columns]
        return replace(self, columns=columns, lines=[self.lines[row] for row in rows])
