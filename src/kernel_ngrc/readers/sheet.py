"""What every format is read into."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from kernel_ngrc import limits
from kernel_ngrc.errors import InputError

_FOOTER = 30  # a fault so few lines from the end may be the start of a footer


@dataclass
class Sheet:
    """A file's table. Its cells keep the file's types, and its index numbers their lines."""

    frame: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    bundles: dict[str, list[str]] = field(default_factory=dict)  # one name for several columns
    aside: dict[str, str] = field(default_factory=dict)  # why a column is not forecast
    time_units: dict[str, dict[str, str]] = field(default_factory=dict)  # with their calendar
    last_line: int = 0  # of a text or a worksheet. Other files have rows, and no footer
    semicolons: bool = False  # which hint at a decimal comma
    sampling: tuple[float, float] | None = None  # the first time and the step, from a header
    maps: Any = None  # a DataArray, with a map for each row
    by_month: bool = False  # whether the file has a row for each year

    def where(self, line: int) -> str:
        return f"{'line' if self.last_line else 'row'} {line}"

    def fault(self, line: int, message: str) -> InputError:
        """Make the error of one line. If a footer may be to blame, say how to drop it."""
        lines = self.frame.index
        message = f"{self.where(line)} {message}"
        dropped = (lines >= line).sum()
        if self.last_line and dropped <= min(_FOOTER, 1 + len(lines) / 4):
            message += (
                f" If the data end above that line, set `skip_footer: "
                f"{self.last_line - line + 1}`, which drops the last {dropped} of the table's "
                f"{len(lines):,} rows."
            )
        return InputError(message)


def require_small(size: float) -> None:
    if size > limits.FILE_BYTES:
        raise InputError(
            f"it unpacks to over {limits.FILE_BYTES // 2**20} MB, which is the limit. "
            "Keep only the rows and columns that you need, or load it in a `python` source."
        )
