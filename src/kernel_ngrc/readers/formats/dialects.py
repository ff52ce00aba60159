"""Text that is nearly a plain table, and text that only looks like one."""

import re

from kernel_ngrc.errors import InputError
from kernel_ngrc.readers.inference.cells import COMMENT

Line = tuple[int, str]  # its number and its text

_LOOKED_AT = 100_000  # characters at the start
_FOREIGN = {
    r"(?im)^@data\s*\n[^\n,]*:[^\n]*,": (
        "a .tsf or .ts file, with a whole series on each line. Save it as CSV, with columns for "
        "the series' name, the time and the value"
    ),
    r"(?i)\A\s*<(\?xml|!doctype|html)": "XML or a web page. Save its table as CSV",
}
_NUMBER = r"[-+]?[\d.]+(?:[eE][-+]?\d+)?"
_VECTOR = re.compile(rf"\(\s*({_NUMBER}(?:\s+{_NUMBER}){{2,}})\s*\)")


def refuse_foreign(text: str) -> None:
    for pattern, what in _FOREIGN.items():
        if re.search(pattern, text[:_LOOKED_AT]):
            raise InputError(f"this seems to be {what}.")


def without_directives(lines: list[Line], notes: list[str]) -> list[Line]:
    """Drop the settings that start with @, and the comments above them."""
    directives = {number for number, text in lines if text.startswith("@")}
    if len(directives) < 2:  # a single one may be a header
        return lines
    notes.append("lines that start with @ are taken as settings, and skipped.")
    last = max(directives)
    return [
        (number, text)
        for number, text in lines
        if number not in directives and not (number < last and COMMENT.match(text))
    ]


def without_brackets(lines: list[Line], notes: list[str]) -> list[Line]:
    """Open the brackets around vectors, such as (1 0 0.5), if most lines have them."""
    sample = [text for _, text in lines[:: 1 + len(lines) // 100] if text.strip()]
    if sum(bool(_VECTOR.search(text)) for text in sample) <= len(sample) / 2:
        return lines
    notes.append("each number between brackets is taken as a column.")
    opened = ((number, " ".join(_VECTOR.sub(r" \1 ", text).split())) for number, text in lines)
    return [line for line in opened if not COMMENT.match(line[1])]  # those name whole vectors
