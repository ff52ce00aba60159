"""Finds the step that an instrument states in its header, as an interval or as a rate."""

import re
from collections.abc import Iterator

from kernel_ngrc.readers.inference.cells import COMMENT, is_number, to_numbers
from kernel_ngrc.readers.table import Row

_UNIT = r"(?:[ _]*[(\[]?(?P<unit>[nuµmk]?s(?:ec(?:onds?)?)?|[kmg]?(?:hz|sa?/s))[)\]]?)?"
_KEYS = {
    "step": r"dt|delta[ _]?[tx]|x?[ _]?incr(ement)?|time[ _]?step"
    r"|sampl(e|ing)[ _]?(interval|period)",
    "rate": r"fs|(sampl(e|ing)|scan|acquisition)[ _]?(rate|frequency)",
    "start": r"start|t0|x0|x[ _]?(origin|zero)",
}
_VALUE = re.compile(rf"(?P<number>\S+?){_UNIT}", re.IGNORECASE)
_PREFIXES = {"n": 1e-9, "u": 1e-6, "µ": 1e-6, "m": 1e-3, "k": 1e3}
_RATE_PREFIXES = {"k": 1e3, "m": 1e6, "g": 1e9}


def _kind_of(key: str) -> tuple[str, str] | None:
    """Return which setting a key names, and any unit that it gives."""
    for kind, pattern in _KEYS.items():
        if found := re.fullmatch(f"(?:{pattern}){_UNIT}", key.strip(), re.IGNORECASE):
            return kind, found["unit"] or ""
    return None


def _setting(key: str, value: str) -> dict[str, float]:
    """Read a key and its value. Any time is in seconds."""
    named, found = _kind_of(key), _VALUE.fullmatch(value.strip())
    if not (named and found and is_number(text := found["number"])):
        return {}
    kind, unit = named[0], (found["unit"] or named[1]).lower()
    factor = (_RATE_PREFIXES if kind == "rate" else _PREFIXES).get(unit[:1], 1.0)
    return {kind: factor * to_numbers([text], "," if re.search(r",(?!\d{3}$)", text) else ".")[0]}


def _pairs(rows: list[Row], spaced: bool) -> Iterator[tuple[str, str]]:
    """Yield what could be a key and its value: in one cell, or side by side."""
    for _, cells in rows:
        for cell in [" ".join(cells)] if spaced else cells:
            text = COMMENT.sub("", cell, count=1) if COMMENT.match(cell) else cell
            parts = re.split(r"\s*[=:]\s*|\s+(?=[\d.])", text, maxsplit=1)
            yield parts[0], parts[-1]
        for place, key in enumerate([] if spaced else cells[:-1]):
            yield key.rstrip(":="), cells[place + 1]
            yield key.rstrip(":="), " ".join(cells[place + 1 : place + 3])


def _sampling(settings: dict[str, float]) -> tuple[float, float] | None:
    step = 1 / settings["rate"] if settings.get("rate") else settings.get("step", 0.0)
    return (settings.get("start", 0.0), float(f"{step:.12g}")) if 0 < step < 1e300 else None


def stated_sampling(rows: list[Row], spaced: bool) -> tuple[float, float] | None:
    """Find the first time and the step in the rows above a table."""
    found = (_setting(key, value) for key, value in _pairs(rows, spaced))
    return _sampling({kind: value for setting in found for kind, value in setting.items()})


def without_sampling_columns(rows: list[Row]) -> tuple[list[Row], tuple[float, float] | None]:
    """Take off an oscilloscope's last columns, which have the start and the step below their names.

    The rest of that second row holds units.
    """
    if len(rows) < 3:
        return rows, None
    (top, names), (second, below), (_, data) = rows[:3]
    settings, places = dict[str, float](), []
    for place, (name, value) in enumerate(zip(names, below, strict=False)):
        if (setting := _setting(name, value)) and not any(data[place:]):
            settings |= setting
            places.append(place)
    if not (sampling := _sampling(settings)):
        return rows, None
    units = [(second, below[: places[0]])] if any(map(is_number, below[: places[0]])) else []
    return [(top, names[: places[0]]), *units, *rows[2:]], sampling
