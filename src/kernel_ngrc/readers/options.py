"""The keys that settle how a file is read."""

from os.path import normpath
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, NonNegativeInt

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.gaps import measured_span
from kernel_ngrc.schema import Name, OneOrMore, Section, listed

UNFOLDED = "value"  # the name of the one series of a year-by-month table

Code = Annotated[float | str, Field(union_mode="left_to_right")]


class Options(Section):
    time: str | Annotated[list[str], Field(min_length=1)] | Literal[False] | None = None
    """The time column, or several such as [year, month], or false for none. Default: detected."""
    time_units: str | None = None
    """Makes dates of a time column of numbers, as in `days since 1970-01-01`."""
    timezone: str | None = None
    """Such as Europe/Rome, for local times across a change of clocks."""
    uneven: bool = False
    """Keep times that are not evenly spaced. Only `continuous` and `auto` can use them."""
    group: OneOrMore[str] | Literal[False] | None = None
    """The column or columns that name each row's trajectory, or false. Default: detected."""
    layout: Literal["columns", "year_by_month"] | None = None
    """Whether each column is a variable, or each row a year of one series. Default: detected."""
    missing: Literal["error", "interpolate"] = "error"
    """What to do about missing values and gaps in time."""
    missing_values: list[Code] | dict[str, OneOrMore[Code]] | None = None
    """Numbers or words that mean missing, or those of each column. Default: such as -999."""
    empty_rows: Literal["missing", "skip"] = "missing"
    """What an empty row among the data is, in a file with no time column to tell."""
    header: bool | None = None
    """Whether the first row holds the names. Default: detected."""
    names: list[Name] | None = None
    """A name for every column, in place of any in the file."""
    skip: NonNegativeInt = 0
    """Lines to skip at the top, where titles are not detected."""
    skip_footer: NonNegativeInt = 0
    """Lines to skip at the end, where footnotes are not detected."""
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
    """The arrays to read from a binary file. Default: all of the greatest length."""
    transpose: bool | None = None
    """Whether time runs along the rows, and not down the columns."""

    def codes(self, *names: str) -> list[Any]:
        """List the missing values of the column that goes by any of these names."""
        if not isinstance(self.missing_values, dict):
            return self.missing_values or []
        return [code for name in names for code in listed(self.missing_values.get(name, []))]


class TrainingRows(NamedTuple):
    """The rows by which a column is judged. Otherwise the test rows could change what is fitted."""

    train: float = 1.0  # the first rows of each trajectory: a count, or a fraction up to 1
    held_out: tuple[str, ...] = ()  # the trajectories that have none

    def rows_of(self, name: str, values: Array) -> int:
        """A fraction is of the rows up to the last that has every value, as planned rows do not."""
        if self.held_out:
            return 0 if name in {*self.held_out, *map(normpath, self.held_out)} else len(values)
        rows = max(measured_span(values)[1], len(values) // 2)
        return int(self.train if self.train > 1 else self.train * rows)
