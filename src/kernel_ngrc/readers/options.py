"""The keys that settle how a file is read."""

from collections.abc import Callable
from typing import Annotated, Literal, TypeVar

from pydantic import Field, NonNegativeInt

from kernel_ngrc.schema.sections import Name, OneOrMore, Section

Line = TypeVar("Line")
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
    group: str | Literal[False] | None = None
    """The column that names each row's trajectory, or false for none. Default: detected."""
    layout: Literal["columns", "year_by_month"] | None = None
    """Whether each column is a variable, or each row a year of one series. Default: detected."""
    missing: Literal["error", "interpolate"] = "error"
    """What to do about missing values and gaps in time."""
    missing_values: list[Code] | dict[str, OneOrMore[Code]] = Field(default_factory=list[Code])
    """Numbers or words that stand for a missing value, such as -999, or those of each column."""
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

    def codes(self, *names: str) -> list[float | str]:
        """List the missing values of the column that goes by these names, or else of them all."""
        if isinstance(given := self.missing_values, list):
            return given
        each = (given.get(name, []) for name in names or given)
        return [code for own in each for code in (own if isinstance(own, list) else [own])]

    def unskipped(self, lines: list[Line], filled: Callable[[Line], object]) -> list[Line]:
        """Drop the lines of `skip` and `skip_footer`.

        The footer counts from the last line that is `filled`.
        """
        end = next((i for i in range(len(lines), 0, -1) if filled(lines[i - 1])), 0)
        return lines[self.skip : max(0, end - self.skip_footer)]
