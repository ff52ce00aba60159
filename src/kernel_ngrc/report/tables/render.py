"""One table in three formats. Whatever a user named stays text in each."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import pandas as pd
from tabulate import tabulate

from kernel_ngrc.display import number
from kernel_ngrc.report.rows import Row
from kernel_ngrc.storage.files import PathLike, write_csv, write_text

_WORD = re.compile("[^\\W\\d]{2}|\x02")  # a cell that has none is a number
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


BOLD = "\x01"  # starts a cell that is set in bold
MATH = "\x02"  # and one that is mathematics already

Line = dict[str, Any]  # text, a number or None, under each heading


def names(row: Row, remark: str = "") -> Line:
    """Give the first cells of a row's line, with any remark after the model's label."""
    model = BOLD * row.recommended + row.label + remark
    return {"System": row.system_label, "Model": model, "Selection": row.selection}


def _sides(numeric: list[bool]) -> list[str]:
    return ["right" if own else "left" for own in numeric]


@dataclass
class Table:
    """`records` are the CSV, at full precision. The rest is what people read.

    Each of the `parts` has headings of its own, and drops any column that says nothing.
    """

    records: pd.DataFrame | list[Line]
    parts: Sequence[pd.DataFrame | list[Line]]
    notes: Sequence[str] = ()

    def save(self, csv: PathLike, md: PathLike, tex: PathLike) -> None:
        records = pd.DataFrame(self.records, dtype=object)
        write_csv(csv, records.columns, records.where(records.notna(), None).to_numpy())
        write_text(md, self.markdown())
        write_text(tex, self.latex())

    def _cells(
        self, escape: Callable[[str], str], bold: str
    ) -> Iterator[tuple[list[list[str]], list[bool]]]:
        """Yield each part's lines of text, headings first, and which columns hold numbers."""

        def written(text: str) -> str:
            if text.startswith(MATH):
                return f"${text[1:]}$"
            return bold.format(escape(text[1:])) if text.startswith(BOLD) else escape(text)

        for lines in filter(len, self.parts):
            part = pd.DataFrame(lines, dtype=object).dropna(axis="columns", how="all")
            if "Selection" in part and part["Selection"].nunique() == 1:
                part = part.drop(columns="Selection")
            texts = part.map(lambda cell: cell if isinstance(cell, str) else number(cell))
            numeric = [not any(map(_WORD.search, texts[heading])) for heading in texts]
            numeric[0] = False
            yield [list(map(written, line)) for line in [texts.columns, *texts.values]], numeric

    def text(self) -> str:
        """Lay the table out for a terminal, where a star stands in for bold."""
        parts = [
            tabulate(lines, (), "plain", disable_numparse=True, colalign=_sides(numeric))
            for lines, numeric in self._cells(str, "{} *")
        ]
        return "\n".join(["", "\n\n".join(parts), *self.notes])

    def markdown(self) -> str:
        parts = []
        for (headings, *lines), numeric in self._cells(markdown, "**{}**"):
            rule = ["---:" if right else "---" for right in numeric]
            parts.append("\n".join(f"| {' | '.join(line)} |" for line in [headings, rule, *lines]))
        return "\n\n".join([*parts, *map(markdown, self.notes)]) + "\n"

    def latex(self) -> str:
        text = [r"% Needs \usepackage{booktabs}."]
        for lines, numeric in self._cells(latex, r"\textbf{{{}}}"):
            columns = "".join(side[0] for side in _sides(numeric))
            text += [rf"\begin{{tabular}}{{{columns}}}", r"\toprule"]
            for _, alike in groupby(lines, key=lambda line: line[0]):  # the headings, or a system
                text += [*(" & ".join(line) + r" \\" for line in alike), r"\midrule"]
            text[-1:] = [r"\bottomrule", r"\end{tabular}\par\medskip"]
        text += [rf"{{\footnotesize {latex(note)}\par}}" for note in self.notes]
        return "\n".join(text) + "\n"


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
