"""One table in three formats. Whatever a user named stays text in each."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from kernel_ngrc.storage.csv_files import write_records
from kernel_ngrc.storage.files import PathLike, write_text

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[*"},  # a row must not start with these
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "≥": r"$\geq$",
    "∞": r"$\infty$",
    "†": r"\dag{}",
    "±": r"$\pm$",
}


class Cell(NamedTuple):
    text: str
    bold: bool = False
    math: str = ""  # the text as mathematics, for Markdown and LaTeX


@dataclass
class Table:
    """`records` are the CSV, at full precision. The rest is what people read."""

    records: list[dict[str, Any]]
    header: list[str]
    rows: list[list[Cell]]
    left: int  # the columns of text, which come first
    notes: list[str] = field(default_factory=list)

    def save(self, csv: PathLike, md: PathLike, tex: PathLike) -> None:
        write_records(csv, self.records)
        write_text(md, self.markdown())
        write_text(tex, self.latex())

    def text(self) -> str:
        """Lay the table out for a terminal, where a star stands in for bold."""
        starred = ([f"{c.text} *" if c.bold else c.text for c in row] for row in self.rows)
        lines = [self.header, *starred]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        aligned = (
            "  ".join(
                text.ljust(width) if index < self.left else text.rjust(width)
                for index, (text, width) in enumerate(zip(line, widths, strict=True))
            )
            for line in lines
        )
        return "\n".join([*aligned, *self.notes]) + "\n"

    def markdown(self) -> str:
        def line(cells: Sequence[Cell]) -> str:
            texts = (_written(cell, markdown, "**{}**") for cell in cells)
            return f"| {' | '.join(texts)} |"

        rule = "|" + " --- |" * self.left + " ---: |" * (len(self.header) - self.left)
        lines = [line([Cell(text) for text in self.header]), rule, *map(line, self.rows)]
        return "\n\n".join(["\n".join(lines), *map(markdown, self.notes)]) + "\n"

    def latex(self) -> str:
        def line(cells: Sequence[Cell]) -> str:
            texts = (_written(cell, latex, r"\textbf{{{}}}") for cell in cells)
            return " & ".join(texts) + r" \\"

        columns = "l" * self.left + "r" * (len(self.header) - self.left)
        lines = [r"% Needs \usepackage{booktabs}.", rf"\begin{{tabular}}{{{columns}}}", r"\toprule"]
        lines.append(line([Cell(text) for text in self.header]))
        for index, row in enumerate(self.rows):
            if index == 0 or row[0] != self.rows[index - 1][0]:  # a new system begins
                lines.append(r"\midrule")
            lines.append(line(row))
        lines += [r"\bottomrule", r"\end{tabular}"]
        lines += [rf"\par{{\footnotesize {latex(note)}\par}}" for note in self.notes]
        return "\n".join(lines) + "\n"


def _written(cell: Cell, escape: Callable[[str], str], bold: str) -> str:
    if cell.math:
        return f"${cell.math}$"
    return bold.format(escape(cell.text)) if cell.bold else escape(cell.text)


def markdown(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|&$~#]|(?<![^\W_])_|_(?![^\W_])|^[-+]\s", r"\\\g<0>", text)


def latex(text: str) -> str:
    """Escape text for LaTeX, and leave other scripts as they are.

    A lone Greek letter becomes mathematics, which every engine can set.
    """

    def greek(match: re.Match[str]) -> str:
        case, _, name = unicodedata.name(match[0]).lower().replace("lamda", "lambda").split()[1:]
        return rf"$\{name.capitalize() if case == 'capital' else name}$"

    escaped = "".join(_LATEX.get(character, character) for character in text).replace("--", "-{}-")
    return re.sub(r"(?<![Ά-ώ])[α-ξπρσ-ωΓΔΘΛΞΠΣΦΨΩ](?![Ά-ώ])", greek, escaped)


def number(value: float | None, digits: int = 3) -> str:
    """Format a number to `digits` significant digits.

    One below a million keeps all its whole digits.
    """
    if value is None:
        return "\N{EN DASH}"
    if 10**digits - 0.5 <= abs(value) < 1e6 or value == 0:
        return f"{value:.0f}"
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:#.{digits}g}").rstrip(".")
